"""Hot loops. A kernel runs as plain Python until `use_compiled` is called, and through Numba after that.

Small sums belong in a kernel too: between runs of the networks, any NumPy call costs several microseconds.
Both ways must give one answer, so a kernel sums in float64 and divides by what may be zero with `divide`.
"""

import threading
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from typing import Any, cast

import numpy as np

from leadone.signal import kernel_cache

# Sums may be reordered, but NaN keeps its meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}

KERNELS: list[Kernel] = []
_lock = threading.RLock()
_compile: Callable[[Callable[..., Any]], Any] | None = None


class Kernel:
    # As a slot, `__call__` is each kernel's own, and a compiled one is reached with no Python frame between.
    __slots__ = ("__call__", "__dict__")

    def __init__(self, function: Callable[..., Any], uncompiled: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function, self.uncompiled = function, uncompiled
        self.compiled: Any = None
        self.__call__: Any = np.errstate(all="ignore")(uncompiled)

    def compile_with(self, compile_lazily: Callable[[Callable[..., Any]], Any]) -> None:
        self.__call__ = self.compiled = compile_lazily(self.function)


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    return kernel_or(function)(function)


def kernel_or[Function: Callable[..., Any]](uncompiled: Callable[..., Any]) -> Callable[[Function], Function]:
    """For a loop too long for Python. Until it is compiled, the same sum in NumPy's words stands in for it."""

    def declare(function: Function) -> Function:
        if function.__module__.split(".")[1] not in kernel_cache.KERNEL_PACKAGES:
            raise TypeError(f"a change to {function.__module__} would leave its kernels stale in the cache")
        declared = Kernel(function, uncompiled)
        with _lock:
            KERNELS.append(declared)
            if _compile:
                declared.compile_with(_compile)
        return cast(Function, declared)

    return declare


def are_compiled() -> bool:
    return _compile is not None


def use_compiled(cache_folder: Path | None) -> None:
    """From now on a kernel's first call loads it from the folder, or else compiles it and saves it there."""
    global _compile
    import numba

    def compile_lazily(function: Callable[..., Any]) -> Any:
        if cache_folder is None:
            return numba.njit(**_OPTIONS)(function)
        with kernel_cache.caching_in(cache_folder):
            return numba.njit(cache=True, **_OPTIONS)(function)

    with _lock:
        if _compile is None:
            # This is how Numba knows a kernel that another kernel calls.
            numba.extending.typeof_impl.register(Kernel)(lambda called, _: numba.typeof(_settled(called)))
            for each in KERNELS:
                each.compile_with(compile_lazily)
            _compile = compile_lazily


def _settled(called: Kernel) -> Any:
    """Waits for `use_compiled`, since another thread may reach a compiled kernel before its callees are."""
    with _lock:
        return called.compiled
