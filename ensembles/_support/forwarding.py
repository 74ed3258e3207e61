"""Answer an import of an old path, as `moved.py` lists them, with today's module or name."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

from ensembles._support.moved import MOVED_MODULES, MOVED_NAMES

_MODULES = {f"ensembles.{old}": f"ensembles.{new}" for old, new in MOVED_MODULES.items()}
_NAMES = {f"ensembles.{old}": f"ensembles.{new}" for old, new in MOVED_NAMES.items()}


class _Forwarder(MetaPathFinder, InspectLoader):
    """Answer an old path with the very module that has the new one, so nothing loads twice."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in _MODULES:
            return None
        real = find_spec(_MODULES[name])
        return ModuleSpec(name, self, origin=real.origin) if real else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType | None:
        """Give ``python -m`` the code to run, under the new path so that relative imports hold."""
        run = f"run_module({_MODULES[name]!r}, run_name='__main__', alter_sys=True)"
        return compile(f"from runpy import run_module; {run}", name, "exec")

    def get_source(self, name: str) -> None:
        return None


def install() -> None:
    sys.meta_path.insert(0, _Forwarder())


def moved_names(module: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` for `module` that finds the names and modules which have left it."""

    def find(name: str) -> Any:
        old = f"{module}.{name}"
        if old in _NAMES:
            home, _, new_name = _NAMES[old].rpartition(".")
            return getattr(import_module(home), new_name)
        if old in _MODULES:
            return import_module(_MODULES[old])
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find
