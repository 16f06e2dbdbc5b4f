"""Analyses files in this process, or in one process a core."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path

import leadone
from leadone.errors import InputError
from leadone.recording import MAX_FILE_BYTES, Recording
from leadone.result import Result
from leadone_service.cli.batch.inputs import STDIN

_FLAGS = {
    "sampling_rate_hz": "--sampling-rate-hz",
    "unit": "--unit",
    "lead": "--lead",
    "recording": "--recording",
}


@dataclass(frozen=True, kw_only=True)
class Job:
    path: Path
    model: str
    sampling_rate_hz: float | None
    unit: str | None
    lead: str | None
    recording: int | None
    report_path: Path | None


@dataclass(frozen=True)
class Outcome:
    """Has both a result and an error when only the report could not be written."""

    path: Path
    result: Result | None = None
    error: str | None = None


def run_jobs(jobs: Sequence[Job]) -> Generator[Outcome, None, None]:
    """One outcome a job, in order."""
    # The first runs here, so that kernels are compiled once and forked workers start with them loaded.
    yield _run_job(jobs[0])
    rest = jobs[1:]
    if min(len(rest), _core_count()) < 2 or any(job.path == STDIN for job in rest):
        yield from map(_run_job, rest)
        return
    while rest:
        done = 0
        try:
            for outcome in _run_in_pool(rest):
                done += 1
                yield outcome
        except BrokenProcessPool:
            yield _run_alone(rest[done])
            done += 1
        rest = rest[done:]


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _run_in_pool(jobs: Sequence[Job]) -> Iterator[Outcome]:
    pool = ProcessPoolExecutor(
        min(len(jobs), _core_count()),
        multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn"),
        initializer=_follow_parent,
    )
    try:
        yield from pool.map(_run_job, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def _run_alone(job: Job) -> Outcome:
    """After a worker died, tells the file that killed it from those that were only waiting."""
    try:
        [outcome] = _run_in_pool([job])
    except BrokenProcessPool:
        return Outcome(job.path, error="The analysis crashed, perhaps for lack of memory.")
    return outcome


def _run_job(job: Job) -> Outcome:
    try:
        recording = leadone.read(
            sys.stdin.buffer.read(MAX_FILE_BYTES + 1) if job.path == STDIN else job.path,
            sampling_rate_hz=job.sampling_rate_hz,
            unit=job.unit,
            lead=job.lead,
            recording=job.recording,
        )
        result = leadone.analyze(recording, model=job.model)
        return Outcome(job.path, result, _write_report(job.report_path, recording, result))
    except InputError as error:
        return Outcome(job.path, error=_in_flags(error))
    except Exception as error:
        # One file must not end a batch. The exception's own message could quote samples.
        return Outcome(
            job.path, error=f"The analysis failed with a fault in leadone ({type(error).__name__})."
        )


def _in_flags(error: InputError) -> str:
    """The message, with the library's option spelt as this command's flag."""
    message = str(error)
    if error.field not in _FLAGS:
        return message
    return message.replace(f"Pass {error.field}", f"Pass {_FLAGS[error.field]}")


def _write_report(path: Path | None, recording: Recording, result: Result) -> str | None:
    if path is None:
        return None
    from leadone.reports.context import ReportContext
    from leadone.reports.printable import render_pdf, render_svg

    is_svg = path.suffix.lower() == ".svg"
    context = ReportContext()
    report = (
        render_svg(recording, result, context).encode() if is_svg else render_pdf(recording, result, context)
    )
    try:
        path.write_bytes(report)
    except OSError as error:
        return f"The report cannot be written: {error.strerror}."
    return None
