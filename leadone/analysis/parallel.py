"""Shares a long recording's batches between this process and helper processes.

Threads would not do, since two thirds of a window's time is spent holding the GIL. Nor would multiprocessing: a fork
is unsafe beside the caller's threads, and a spawn runs the caller's script again. So a helper is a plain subprocess.
"""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from leadone.analysis.batches import WINDOWS_PER_BATCH, analyze_batch, batches_of
from leadone.analysis.warmup import kernels_are_cached
from leadone.recording import Description, Recording, describe, read_samples, recording_of
from leadone.signal.arrays import Floats
from leadone.signal.resample import RATE_HZ
from leadone.signal.windows import HOP_S, Window

# A helper takes as long to start as an hour or two of signal takes to analyse, and needs memory of its own.
_MIN_S_FOR_A_CORE = 3600
_MAX_CORES = 8
_MAX_BATCH_SAMPLES = 250_000
_MARGIN_S = 10  # More than resampling looks to either side of a window.
_BATCHES_AHEAD = 8  # For each core: enough to go on while a helper starts.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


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


def _analyze_here(task: _Task) -> list[bytes]:
    excerpt, windows, model = task
    return analyze_batch(recording_of(excerpt, excerpt.description), windows, model)


class _Helper:
    """It ends when its input closes, so it cannot outlive this process by more than a batch."""

    def __init__(self) -> None:
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is the caller's to handle.
        )

    def __call__(self, task: _Task) -> list[bytes]:
        """Raises ChildProcessError if it has died."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            pickle.dump(task, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            results: list[bytes] = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise ChildProcessError from None
        return results

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


def serve() -> None:
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as replies, suppress(EOFError):
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a library prints is no part of a reply.
        while True:
            pickle.dump(_analyze_here(pickle.load(sys.stdin.buffer)), replies)
            replies.flush()


def usable_cores(recording: Recording, cores: int) -> int:
    # In a frozen or embedded program, sys.executable is that program.
    if not Path(sys.executable or "").name.lower().startswith(("python", "pypy")):
        return 1
    return max(1, min(cores, _MAX_CORES, int(recording.duration_s // _MIN_S_FOR_A_CORE)))


def analyze_batches(recording: Recording, model: str, cores: int) -> Generator[list[bytes], None, None]:
    """Each batch's serialised results, in order. Close it to stop early."""
    size = max(2, min(WINDOWS_PER_BATCH, int(_MAX_BATCH_SAMPLES / (HOP_S * recording.sampling_rate_hz))))
    idle: SimpleQueue[_Analyst] = SimpleQueue()
    idle.put(_analyze_here)

    def analyze(windows: list[Window]) -> list[bytes]:
        while True:
            analyst, is_alive = idle.get(), True
            try:
                return analyst(_task(recording, windows, model))
            except ChildProcessError:
                is_alive = False  # Another takes the batch, and raises the fault if it lay in the batch.
            finally:
                if is_alive or analyst is _analyze_here:
                    idle.put(analyst)

    pending: deque[Future[list[bytes]]] = deque()
    helpers_wanted = cores - 1
    with ExitStack() as stack:
        threads = ThreadPoolExecutor(cores)
        stack.callback(threads.shutdown, cancel_futures=True)
        for windows in batches_of(recording, size):
            # Until the kernels are cached, the other core is compiling them.
            if helpers_wanted and kernels_are_cached():
                with suppress(OSError):
                    for _ in range(helpers_wanted):
                        idle.put(stack.enter_context(closing(_Helper())))
                helpers_wanted = 0
            pending.append(threads.submit(analyze, windows))
            if len(pending) >= _BATCHES_AHEAD * cores:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
