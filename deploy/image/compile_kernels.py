"""Fills the image's cache of kernels: on x86-64 for every v3 processor, and elsewhere for the builder's own."""

import os
import platform
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

from sitecustomize import X86_64_V3

from leadone.analysis import compilation, warmup
from leadone.signal.kernel_cache import cache_folders
from leadone.signal.kernels import KERNELS


def compile_for_v3() -> None:
    """The kernels that have run here. They are not run again, since an old or emulated builder could not."""
    used = [(each.__module__, each.__name__, each.compiled.signatures) for each in KERNELS]
    os.environ.update(X86_64_V3)
    # Numba keeps one target for the life of a process.
    with ProcessPoolExecutor(1, get_context("spawn")) as other_process:
        other_process.submit(_compile, used).result()


def _compile(used: list[tuple[str, str, list]]) -> None:
    compilation.use_compiled_kernels()
    for module, name, signatures in used:
        for signature in signatures:
            getattr(import_module(module), name).compiled.compile(signature)
    (cache_folders()[0] / compilation.COMPLETE).touch()


if __name__ == "__main__":
    warmup.warm_up()
    if platform.machine() == "x86_64":
        compile_for_v3()
