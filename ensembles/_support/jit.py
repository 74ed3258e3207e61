"""One way to compile a kernel: cached on disk, and free of the interpreter lock."""

import getpass
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Lets LLVM reorder sums, and so vectorise them, while NaN and infinity keep their meaning.
_VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz"}


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"neuronal-ensembles-{_user()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # numba runs what it finds in its cache, so the folder must not be someone else's.
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        return Path(tempfile.mkdtemp(prefix="neuronal-ensembles-"))
    return folder


def _user() -> str:
    return str(os.getuid()) if hasattr(os, "getuid") else getpass.getuser()


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    decorate = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
    try:
        return decorate(function)
    except RuntimeError:
        # Neither the install nor the home folder is writable, as on some cluster nodes.
        numba.config.CACHE_DIR = str(_private_temporary_folder())  # type: ignore[attr-defined]
        return decorate(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` with numba, keeping the order of its arithmetic."""
    return _compile(function)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` with numba, allowing the reordering that vector instructions need."""
    return _compile(function, fastmath=_VECTOR_MATH)
