"""Compiles the kernels ahead of the first recording. Importing this module does not load Numba."""

import hashlib
import os
import sys
from pathlib import Path

_PACKAGE_DIR = Path(__file__).parent.parent
_LAST_KERNEL = f"evidence._strongest-*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"


def warm_up() -> None:
    """Runs every path of the default model once: another rate, a gap, and noise."""
    from leadone.analysis.pipeline import analyze
    from leadone.synthetic import example

    samples = example("other", duration_s=10).samples.copy()
    samples[:100] = float("nan")
    analyze(samples, 301)
    analyze(example("noisy", duration_s=10))


def kernels_are_cached() -> bool:
    """A guess for the first-run message, from the places where Numba keeps its cache."""
    source_dir = _PACKAGE_DIR / "analysis"
    hashed = f"analysis_{hashlib.sha1(str(source_dir).encode(), usedforsecurity=False).hexdigest()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen) / hashed]
    else:
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
        folders = [source_dir / "__pycache__", user_cache / "numba" / hashed]
    return any(any(folder.glob(_LAST_KERNEL)) for folder in folders)
