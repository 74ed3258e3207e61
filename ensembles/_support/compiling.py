"""Ask numba for no more than will be used, since a first call is nearly all compiling.

This reaches below numba's public interface. tests/support/test_jit.py holds it to its promises.
None of LLVM's passes is skipped: without those on single functions, `detect` ran 6% slower.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# numba compiles its own np.zeros, min and so on again for each set of options that calls them.
# These are the options that it gives those, so that all can share one copy. Whatever else a
# kernel needs is set by the two pipelines below, where they do not see it.
SHARED_OPTIONS = {"nopython": True, "no_cpython_wrapper": True}


class ForKernels(Compiler):
    """Compile without the wrappers through which C and Python would call."""

    def define_pipelines(self) -> Any:
        self.state.flags.no_cfunc_wrapper = True
        return super().define_pipelines()


class ForPython(Compiler):
    """Compile with Python's wrapper alone, which lets go of the interpreter lock."""

    def define_pipelines(self) -> Any:
        flags = self.state.flags
        flags.no_cfunc_wrapper, flags.no_cpython_wrapper, flags.release_gil = True, False, True
        return super().define_pipelines()


class _OnDemand(JITCodeLibrary):
    """Make machine code only when it is asked for: most functions are just built into others."""

    _put_off = False

    def _finalize_final_module(self) -> None:
        if self._shared_module is not None:  # It was read from disk, machine code and all.
            return super()._finalize_final_module()
        self._finalize_dynamic_globals()
        # numba stores a pointer in each of these at once, so they cannot wait.
        slots = [v for v in self._final_module.global_variables if v.linkage == llvm.Linkage.common]
        text = [str(self._codegen._create_empty_module(self.name)), *map(str, slots)]
        self._codegen._add_module(llvm.parse_assembly("\n".join(text)))
        self._finalized = self._put_off = True

    def _make_machine_code(self) -> None:
        self._ensure_finalized()
        if self._put_off:
            self._put_off = False
            super()._finalize_final_module()

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if any(function.name == name for function in self._final_module.functions):
            self._make_machine_code()
        return super().get_pointer_to_function(name)

    def serialize_using_object_code(self) -> Any:
        self._make_machine_code()
        return super().serialize_using_object_code()


@contextmanager
def thrift(codegen: Any) -> Iterator[None]:
    """Put off machine code and garbage collection. The caller holds numba's compiler lock."""
    if "create_library" in vars(codegen):
        yield
        return
    collecting = gc.isenabled()
    try:
        gc.disable()
        codegen.create_library = partial(_OnDemand, codegen)
        yield
    finally:
        vars(codegen).pop("create_library", None)
        if collecting:
            gc.enable()
