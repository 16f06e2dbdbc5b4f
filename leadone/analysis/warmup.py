"""Fills the kernels' cache by running every one of them. As a program, it is the background compiler."""

import os
import shutil
import sys
import time

import numpy as np

from leadone.analysis.compilation import COMPLETE, kernels_are_cached, use_compiled_kernels, writable_folder
from leadone.analysis.pipeline import analyze
from leadone.features.tq import count_phrases
from leadone.signal import kernels
from leadone.synthetic import example

_LOCK = "compiling"
_KEPT_S = 30 * 24 * 3600  # Another installation may still use an older folder.


def warm_up() -> None:
    """Loads every kernel, and fills the cache with those that it lacks."""
    use_compiled_kernels()
    run_every_kernel()
    folder = writable_folder()
    if folder and kernels.are_compiled() and not kernels_are_cached():
        (folder / COMPLETE).touch()
        for other in folder.parent.glob("kernels-*"):
            if other.stat().st_mtime < time.time() - _KEPT_S:
                shutil.rmtree(other, ignore_errors=True)


def run_every_kernel() -> None:
    """On another rate, a gap, and noise."""
    samples = example("other", duration_s=10).samples.copy()
    samples[:100] = np.nan
    analyze(samples, 301)
    analyze(example("noisy", duration_s=10))
    count_phrases(np.ones(2, np.bool_))  # Only Jekova's models call it.


def _compile_unless_another_does() -> None:
    if (folder := writable_folder()) is None:
        sys.exit(1)
    with (folder / _LOCK).open("a") as lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return
        lock.truncate(0)
        print(os.getpid(), file=lock, flush=True)
        warm_up()


if __name__ == "__main__":
    _compile_unless_another_does()
