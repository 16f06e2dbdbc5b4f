"""Where compiled kernels are kept: a folder for each state of the source, the compiler and the processor.

Numba alone checks a kernel against its own file, and would keep one whose callee or constant has changed.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

# The packages that may hold kernels. These read no constant from elsewhere, but for the thresholds.
KERNEL_PACKAGES = ("signal", "features", "models", "analysis")

_PACKAGE_DIR = Path(__file__).parent.parent
_NUMBA_SETTINGS = (
    "NUMBA_CPU_NAME",
    "NUMBA_CPU_FEATURES",
    "NUMBA_ENABLE_AVX",
    "NUMBA_BOUNDSCHECK",
    "NUMBA_OPT",
)


def cache_folders() -> list[Path]:
    """The user's cache, and then a temporary folder for when that is read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    roots = [Path(os.environ.get("NUMBA_CACHE_DIR") or Path(user_cache, "leadone"))]
    if sys.platform != "win32":
        spare = Path(os.environ.get("TMPDIR") or "/tmp", f"leadone-{os.getuid()}")
        # Kernels are code, so a folder that another user made is not used.
        if not os.path.lexists(spare) or spare.lstat().st_uid == os.getuid():
            roots.append(spare)
    return [root.absolute() / f"kernels-{cache_key()}" for root in roots]


@cache
def cache_key() -> str:
    sources = [path for name in KERNEL_PACKAGES for path in sorted((_PACKAGE_DIR / name).rglob("*.py"))]
    sources.append(_PACKAGE_DIR / "thresholds.py")
    for library in ("numba", "llvmlite"):  # Their versions, without the second that importing Numba takes.
        if (spec := find_spec(library)) and spec.origin:
            sources += Path(spec.origin).parent.glob("_version.py")
    settings = [os.environ.get(name) for name in _NUMBA_SETTINGS]
    digest = hashlib.sha256(repr((sys.version_info[:2], np.__version__, settings, _processor())).encode())
    for path in sources:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _processor() -> tuple[str, str, str]:
    """What Numba compiles for."""
    from llvmlite import binding

    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if name == "generic" else binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on some systems, and Numba then uses none.
            features = ""
    return binding.get_process_triple(), name or binding.get_host_cpu_name(), features


@contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Functions that are declared to Numba inside this are cached in the folder. The host program's are not."""
    from numba.core import config

    Locator.folder = folder
    before, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
    try:
        yield
    finally:
        config.CACHE_LOCATOR_CLASSES = before


class Locator:
    """Numba's interface for placing a cache. Unlike its own locators, this one reads from a read-only folder."""

    folder: ClassVar[Path]

    def __init__(self, function: Callable[..., Any], source_file: str) -> None:
        self._py_file = source_file  # Numba's warnings read this.
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source_file: str) -> Self:
        return cls(function, source_file)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return cache_key()

    def get_disambiguator(self) -> str:
        return str(self._line)
