"""Shares a long recording's batches between this process and subprocesses.

Threads would not do, since two thirds of a window's time is spent holding the GIL.
"""

import sys
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from leadone.analysis.batches import WINDOWS_PER_BATCH, analyze_batch, batches_of
from leadone.analysis.compilation import kernels_are_cached
from leadone.errors import SubprocessError
from leadone.recording import Description, Recording, describe, read_samples, recording_of
from leadone.signal.arrays import Floats
from leadone.signal.resample import RATE_HZ
from leadone.signal.windows import HOP_S, Window
from leadone.subprocesses import Subprocess

# A subprocess takes as long to start as an hour or two of signal takes to analyse, and needs memory of its own.
_MIN_S_FOR_A_CORE = 3600
_MAX_CORES = 8
_MAX_BATCH_SAMPLES = 250_000
_MARGIN_S = 10  # More than resampling looks to either side of a window.
_BATCHES_AHEAD = 8  # For each core: enough to go on while a subprocess starts.


@dataclass(frozen=True, eq=False)
class _Excerpt:
    """The samples that one batch needs, in their place in the whole."""

    samples: Floats
    first: int
    description: Description

    def __len__(self) -> int:
        return self.description.sample_count

    def read(self, first: int, last: int) -> Floats:
        if first < self.first or last > self.first + len(self.samples):
            raise IndexError("a window reaches past its batch's samples")
        return self.samples[first - self.first : last - self.first].copy()


_Task = tuple[_Excerpt, list[Window], str]
_Analyst = Callable[[_Task], list[bytes]]


def _task(recording: Recording, windows: list[Window], model: str) -> _Task:
    rate_hz = recording.sampling_rate_hz
    first = max(0, int((windows[0].start / RATE_HZ - _MARGIN_S) * rate_hz))
    last = int((windows[-1].end / RATE_HZ + _MARGIN_S) * rate_hz)
    return _Excerpt(read_samples(recording, first, last), first, describe(recording)), windows, model


def _analyze_task(task: _Task) -> list[bytes]:
    excerpt, windows, model = task
    return analyze_batch(recording_of(excerpt, excerpt.description), windows, model)


def _analyze_in(process: Subprocess, task: _Task) -> list[bytes]:
    return process.call(_analyze_task, task)


def usable_cores(recording: Recording, cores: int) -> int:
    # In a frozen or embedded program, sys.executable is that program.
    if not Path(sys.executable or "").name.lower().startswith(("python", "pypy")):
        return 1
    return max(1, min(cores, _MAX_CORES, int(recording.duration_s // _MIN_S_FOR_A_CORE)))


def analyze_batches(recording: Recording, model: str, cores: int) -> Generator[list[bytes]]:
    """Each batch's serialised results, in order. Close it to stop early."""
    size = max(2, min(WINDOWS_PER_BATCH, int(_MAX_BATCH_SAMPLES / (HOP_S * recording.sampling_rate_hz))))
    idle: SimpleQueue[_Analyst] = SimpleQueue()
    idle.put(_analyze_task)

    def analyze(windows: list[Window]) -> list[bytes]:
        while True:
            analyst, is_alive = idle.get(), True
            try:
                return analyst(_task(recording, windows, model))
            except ChildProcessError, SubprocessError:
                is_alive = False  # Another takes the batch, and raises the fault if it lay in the batch.
            finally:
                if is_alive or analyst is _analyze_task:
                    idle.put(analyst)

    pending: deque[Future[list[bytes]]] = deque()
    subprocesses_wanted = cores - 1
    with ExitStack() as stack:
        threads = ThreadPoolExecutor(cores)
        stack.callback(threads.shutdown, cancel_futures=True)
        for windows in batches_of(recording, size):
            # Until the kernels are cached, the other core is compiling them.
            if subprocesses_wanted and kernels_are_cached():
                with suppress(OSError):
                    for _ in range(subprocesses_wanted):
                        idle.put(partial(_analyze_in, stack.enter_context(Subprocess())))
                subprocesses_wanted = 0
            pending.append(threads.submit(analyze, windows))
            if len(pending) >= _BATCHES_AHEAD * cores:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
