"""Name the folder of a kernel's cache after all the source that can have gone into it.

numba's cache watches one file, although a kernel has built into it the constants and kernels
that it takes from others.
"""

import ast
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ensembles import _support
from ensembles._support.files import check_writable
from ensembles._support.imports import imports_in

_ENDINGS = (".py", "/__init__.py")
_DECORATORS = Path(__file__).with_name("jit.py")  # Its options count, and its imports do not.


@cache
def _imports(source: bytes) -> list[str]:
    """List the dotted names that a module imports as it loads; some are not modules."""
    outside_functions = (s for s in ast.parse(source).body if not isinstance(s, ast.FunctionDef))
    return [name for _, name in imports_in(outside_functions)]


def _sources(file: Path, package: str) -> dict[Path, bytes]:
    """Read `file`, and each file of its package or folder that it imports, directly or not."""
    root = file.parents[len(package.split("."))] if package else file.parent
    found, waiting = {}, [file]
    while waiting:
        if (file := waiting.pop()) in found:
            continue
        found[file] = file.read_bytes()
        if file == _DECORATORS:
            continue
        for name in _imports(found[file]):
            level = len(name) - len(name.lstrip("."))
            if level or not package or name.split(".")[0] == package.split(".")[0]:
                path = (file.parents[level - 1] if level else root).joinpath(*name.split("."))
                homes = [Path(f"{p}{end}") for p in (path, path.parent) for end in _ENDINGS]
                if home := next(filter(Path.is_file, homes), None):
                    waiting.append(home)
    return found


def _places(source: Path, chosen: str) -> Iterator[Path]:
    """Yield the places for the kernels of the file `source`, best first."""
    if chosen:
        yield Path(chosen).absolute() / "neuronal-ensembles"
    yield source.parent / "__pycache__"
    with suppress(RuntimeError):  # This user has no home folder.
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(home or Path.home() / ".cache") / "neuronal-ensembles"
    # On some cluster nodes, neither the install nor the home folder is writable.
    user = os.getuid() if hasattr(os, "getuid") else 0  # Windows has a temporary folder for each.
    folder = Path(tempfile.gettempdir()) / f"neuronal-ensembles-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid == user:  # What is in a cache is run, so it must not be a stranger's.
        yield folder


def _digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def cache_folder(function: Callable[..., Any], chosen: str) -> Path | None:
    """Return a writable folder for `function`, under the `chosen` one if any, or else None."""
    source, config = Path(function.__code__.co_filename).absolute(), vars(numba.config)
    settings = sys.version, numba.__version__, np.__version__, config["OPT"], config["BOUNDSCHECK"]
    with suppress(OSError):
        sources = _sources(source, function.__globals__.get("__package__") or "")
        # A file that was edited since the package was imported may not be the code that runs.
        if any(_support.IMPORTED_AT < path.stat().st_mtime <= time.time() for path in sources):
            return None
        name = Path(f"{source.stem}.{_digest(source, settings)}", _digest(*sources.values()))
        for folder in (place / name for place in _places(source, chosen)):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                check_writable(folder)  # numba's own probe would hang on Windows.
                for outdated in set(folder.parent.iterdir()) - {folder}:
                    shutil.rmtree(outdated, ignore_errors=True)
                return folder
    return None
