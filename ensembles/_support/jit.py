"""One way to compile a kernel: cached on disk, and free of the interpreter lock."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from ensembles._support import notice
from ensembles._support.kernel_cache import cache_folder
from ensembles._support.kernel_files import files_of, guarded_compile

# Lets LLVM reorder sums, and so vectorise them, while NaN and infinity keep their meaning.
_VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz"}

_config: Any = numba.config
_borrowing_setting = threading.Lock()


def _compile(function: Callable[..., Any], fastmath: set[str] | bool) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    if _config.DISABLE_JIT:
        return function
    # numba reads CACHE_DIR once, as it wraps a function, so the user's value goes straight back.
    # Either error says that the kernel cannot be cached.
    with _borrowing_setting, suppress(RuntimeError, OSError):
        users_folder = _config.CACHE_DIR
        if folder := cache_folder(function, users_folder):
            try:
                _config.CACHE_DIR = str(folder)
                cached = numba.njit(cache=True, **options)(function)
            finally:
                _config.CACHE_DIR = users_folder
            if Path(cached.stats.cache_path).is_relative_to(folder):  # Other settings can move it.
                files_of(cached).discard_unless_sound()
                cached.compile = guarded_compile(cached)
                return cached
    return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` with numba, keeping the order of its arithmetic whoever calls it."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` with numba, allowing the reordering that vector instructions need."""
    return _compile(function, fastmath=_VECTOR_MATH)


def announce(compiled: Any) -> None:
    """Tell a person who is waiting if a call of this kernel will have to compile it."""
    folder = hasattr(compiled, "stats") and compiled.stats.cache_path
    if folder and not compiled.signatures and not files_of(compiled).are_sound():
        notice.compiling()
