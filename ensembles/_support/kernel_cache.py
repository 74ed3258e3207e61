"""Keep a kernel's machine code on disk for as long as all that went into it is unchanged.

numba's own cache watches one file, although a kernel has built into it the constants and kernels
that it takes from others. It also tests folders with `TemporaryFile`, which on Windows hangs
where it may not write (CPython issue 66305).
"""

import dis
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import is_jitted
from numba.misc.appdirs import user_cache_dir

from ensembles._support import compiling, notice
from ensembles._support.files import write_whole

_config: Any = numba.config
# What a kernel takes from these is vouched for by their versions.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
_VERSIONS = (sys.version, llvmlite.__version__, numba.__version__, np.__version__)
_RECIPE = inspect.getsource(compiling)


def _names(code: CodeType, *operations: str) -> set[str]:
    steps = dis.get_instructions(code)
    inner = [_names(part, *operations) for part in code.co_consts if isinstance(part, CodeType)]
    return {step.argval for step in steps if step.opname in operations}.union(*inner)


def _describe(value: Any, seen: list[Any], attributes: set[str]) -> Any:
    """Spell out `value` and all that it refers to, the same way in every process.

    `attributes` are those that the code in hand mentions, and so may look up in a module.
    """

    def each(*values: Any) -> list[Any]:
        return [_describe(item, seen, attributes) for item in values]

    def look_up(names: set[str], space: dict[str, Any]) -> list[Any]:
        return each(*((name, space[name]) for name in sorted(names & space.keys())))

    if is_jitted(value):
        return each(value.py_func, *sorted(value.targetoptions.items()))
    if isinstance(value, FunctionType | ModuleType):
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
        if home.partition(".")[0] in _LIBRARIES or (value, attributes) in seen:
            return home, value.__name__
        seen.append((value, attributes))
        if isinstance(value, ModuleType):
            return look_up(attributes, vars(value))
        attributes = _names(value.__code__, "LOAD_ATTR", "LOAD_METHOD")
        taken = look_up(_names(value.__code__, "LOAD_GLOBAL"), value.__globals__)
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return each(value.__code__, value.__defaults__, *closure), taken
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_varnames, each(*value.co_consts)
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, numba.types.BaseTuple):
        return str(value), getattr(value, "fields", ()), each(*getattr(value, "types", ()))
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), each(*value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, type) and issubclass(value, tuple):
        return repr(value), getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())
    return repr(value)


def _digest(*values: Any) -> str:
    return hashlib.sha256(repr(_describe(values, [], set())).encode()).hexdigest()


def _folders(source: Path) -> Iterator[Path]:
    """Yield the places for the kernels of the file `source`, best first."""
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR)
    else:
        yield source.parent / "__pycache__"
        yield Path(user_cache_dir("neuronal-ensembles", appauthor=False))
    # On some cluster nodes, neither the install nor the home folder is writable.
    user = os.getuid() if hasattr(os, "getuid") else 0  # Windows has a temporary folder for each.
    with suppress(OSError):
        folder = Path(tempfile.gettempdir()) / f"neuronal-ensembles-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        # What is found in the cache is run, so the folder must not be someone else's.
        if folder.lstat().st_uid == user:
            yield folder


class KernelCache(NullCache):
    """One file for each signature of `kernel`, which opens with a digest of its ingredients."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def _paths(self, sig: Any, context: Any) -> Iterator[Path]:
        function = self._kernel.py_func
        source = Path(function.__code__.co_filename)
        # Machines that share a disk may differ in their processors.
        variant = _digest(str(source), sig, context.codegen().magic_tuple(), sys.version_info[:2])
        name = f"{source.stem}.{function.__name__}.{variant[:16]}.nbc"
        return (folder / name for folder in _folders(source) if source.is_file())

    def _stamp(self) -> bytes:
        return _digest(self._kernel, _config.OPT, _config.BOUNDSCHECK, _RECIPE, _VERSIONS).encode()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        stamp = self._stamp()
        for path in self._paths(sig, target_context):
            with suppress(OSError, EOFError, pickle.UnpicklingError), path.open("rb") as file:
                if file.read(len(stamp)) == stamp:
                    return CompileResult._rebuild(target_context, *pickle.load(file))
        notice.compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # It holds addresses that only this process has.
            return
        content = self._stamp() + dumps(cres._reduce())
        for path in self._paths(sig, cres.target_context):
            with suppress(OSError):
                return write_whole(path, content)
