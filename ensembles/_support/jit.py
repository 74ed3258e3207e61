"""One way to compile a kernel: cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from ensembles._support.compiling import SHARED_OPTIONS, ForKernels, ForPython, thrift
from ensembles._support.kernel_cache import KernelCache

# Lets LLVM reorder sums, and so vectorise them, while NaN and infinity keep their meaning.
_VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz"}


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it. It is built into them, and cached as part of them."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Otherwise f(x, 1) and f(x, 2) are compiled apart.
        plain = numba.types.unliteral
        return super().get_call_template(
            tuple(map(plain, args)), {name: plain(kind) for name, kind in dict(kws).items()}
        )


class _Kernel(CPUDispatcher):
    """A kernel as Python calls it, through a wrapper that can cost more to compile than it does."""

    def __init__(self, py_func: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        self._callee = _Callee(py_func, locals, targetoptions, ForKernels)
        super().__init__(py_func, locals, targetoptions, ForPython)
        self._cache = KernelCache(self)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def compile(self, sig: Any) -> Any:
        context: Any = self.targetctx
        with global_compiler_lock:
            context.refresh()  # numba's own runtime is compiled in the ordinary way.
            with thrift(context.codegen()):
                return super().compile(sig)


def _compile(function: Callable[..., Any], fastmath: set[str] | bool) -> Any:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return _Kernel(function, {}, SHARED_OPTIONS | {"error_model": "numpy", "fastmath": fastmath})


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` with numba, keeping the order of its arithmetic whoever calls it."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` with numba, allowing the reordering that vector instructions need."""
    return _compile(function, fastmath=_VECTOR_MATH)
