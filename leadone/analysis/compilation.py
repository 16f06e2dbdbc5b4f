"""Gets the kernels compiled without making anyone wait.

On a new machine the analysis runs uncompiled while another process fills the cache, and then changes over.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from leadone.recording import Recording
from leadone.signal import kernels
from leadone.signal.kernel_cache import cache_folders
from leadone.signal.windows import LONGEST_STRIP_S

COMPLETE = "complete"
_MAX_UNCOMPILED_SAMPLES = 40_000
_RETRY_S = 30  # Another program's compiler, which ours gave way to, may have been stopped.


class _BackgroundCompiler:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._started_at: float | None = None

    def keep_running(self) -> bool:
        """False once it is plain that it cannot fill the cache."""
        with self._lock:
            if self._started_at is not None:
                if self._process is None or self._process.poll():
                    return False
                if self._process.returncode is None or time.monotonic() < self._started_at + _RETRY_S:
                    return True
            self._started_at, self._process = time.monotonic(), self._start()
            return True

    @staticmethod
    def _start() -> subprocess.Popen[bytes] | None:
        # In a frozen or embedded program, sys.executable is that program.
        if writable_folder() is None or not Path(sys.executable or "").name.lower().startswith("python"):
            return None
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        try:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.warmup"],
                env=os.environ | {"PYTHONPATH": search_path},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # It outlives a command that analyses one file.
            )
        except OSError:
            return None


_compiler = _BackgroundCompiler()
_is_only_strip = ContextVar("is_only_strip", default=False)


@contextmanager
def as_only_work(recording: Recording) -> Iterator[None]:
    """For a process that will analyse nothing else. One strip is done uncompiled sooner than Numba is loaded."""
    is_strip = recording.duration_s <= LONGEST_STRIP_S and recording.sample_count <= _MAX_UNCOMPILED_SAMPLES
    token = _is_only_strip.set(is_strip)
    try:
        yield
    finally:
        _is_only_strip.reset(token)


def use_best_kernels() -> None:
    """Returns at once, unless nothing can be cached: then the second analysis compiles in this process."""
    if kernels.are_compiled() or _is_switched_off():
        return
    folder = _complete_folder()
    may_be_filled = folder is None and _compiler.keep_running()
    if not (may_be_filled or _is_only_strip.get()):
        kernels.use_compiled(folder or writable_folder())


def kernels_are_cached() -> bool:
    return _complete_folder() is not None


def use_compiled_kernels() -> None:
    """For long work: what the cache lacks is compiled in this process, when it is first called."""
    if not _is_switched_off():
        kernels.use_compiled(_complete_folder() or writable_folder())


def _is_switched_off() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def _complete_folder() -> Path | None:
    return next((folder for folder in cache_folders() if os.access(folder / COMPLETE, os.R_OK)), None)


@cache
def writable_folder() -> Path | None:
    for folder in cache_folders():
        with suppress(OSError):
            folder.parent.mkdir(0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
            if os.access(folder, os.W_OK) and folder in cache_folders():  # Still ours, now that it exists.
                return folder
    return None
