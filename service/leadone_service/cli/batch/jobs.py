"""Analyses files in this process, or in one process a core."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import leadone
from leadone.analysis.compilation import as_only_work
from leadone.errors import InputError, NoRoomError
from leadone.recording import MAX_FILE_BYTES, Recording
from leadone.reports import export
from leadone.result import Result
from leadone.subprocesses import Subprocess
from leadone_service.cli.batch.inputs import STDIN

OnProgress = Callable[[float], None]

READING_FLAGS = {
    "sampling_rate_hz": "--sampling-rate-hz",
    "unit": "--unit",
    "lead": "--lead",
    "recording": "--recording",
    "start_s": "--start-s",
    "duration_s": "--duration-s",
}


@dataclass(frozen=True, kw_only=True)
class Job:
    """`options` are the arguments of `leadone.read`."""

    path: Path
    model: str
    options: dict[str, Any]
    report_path: Path | None
    export_stem: Path | None


@dataclass(frozen=True)
class Outcome:
    """Has both a result and an error when only the report or an export could not be written."""

    path: Path
    result: Result | None = None
    error: str | None = None


def run_jobs(jobs: Sequence[Job], cores: int, on_progress: OnProgress) -> Generator[Outcome]:
    """One outcome a job, in order. A long file that runs alone has all the cores, and tells its progress."""
    rest = jobs[1:]
    is_shared = min(len(rest), cores) > 1 and not any(_is_own_stream(job.path) for job in rest)
    yield _run_job(jobs[0], cores, on_progress, is_only=is_shared or not rest)
    if not is_shared:
        yield from (_run_job(job, cores, on_progress) for job in rest)
        return
    while rest:
        done = 0
        try:
            for outcome in _run_in_pool(rest, cores):
                done += 1
                yield outcome
        except ChildProcessError:
            yield _run_alone(rest[done])
            done += 1
        rest = rest[done:]


def _is_own_stream(path: Path) -> bool:
    """A subprocess has neither our standard input nor the descriptors that a shell's `<(...)` names."""
    return path == STDIN or str(path).startswith(("/dev/stdin", "/dev/fd/", "/proc/self/"))


def _run_in_pool(jobs: Sequence[Job], cores: int) -> Iterator[Outcome]:
    idle: SimpleQueue[Subprocess] = SimpleQueue()

    def run(job: Job) -> Outcome:
        process = idle.get()
        try:
            return process.call(_run_job, job)
        finally:
            idle.put(process)

    with ThreadPoolExecutor(cores) as threads, ExitStack() as processes:
        for _ in range(min(len(jobs), cores)):
            idle.put(processes.enter_context(Subprocess()))
        yield from threads.map(run, jobs)


def _run_alone(job: Job) -> Outcome:
    """After a subprocess died, tells the file that killed it from those that were only waiting."""
    try:
        [outcome] = _run_in_pool([job], 1)
    except ChildProcessError:
        return Outcome(job.path, error="The analysis crashed, perhaps for lack of memory.")
    return outcome


def _run_job(
    job: Job, cores: int = 1, on_progress: OnProgress | None = None, *, is_only: bool = False
) -> Outcome:
    try:
        source = sys.stdin.buffer.read(MAX_FILE_BYTES + 1) if job.path == STDIN else job.path
        recording = leadone.read(source, **job.options)
        with as_only_work(recording) if is_only else nullcontext():
            result = leadone.analyze(recording, model=job.model, cores=cores, on_progress=on_progress)
        errors = (_write_report(job.report_path, recording, result), _write_exports(job.export_stem, result))
        return Outcome(job.path, result, " ".join(filter(None, errors)) or None)
    except NoRoomError as error:
        return Outcome(job.path, error=str(error))
    except InputError as error:
        return Outcome(job.path, error=in_flags(error))
    except Exception as error:
        # One file must not end a batch. The exception's own message could quote samples.
        return Outcome(
            job.path, error=f"The analysis failed with a fault in leadone ({type(error).__name__})."
        )


def in_flags(error: InputError) -> str:
    """The message, with the library's option spelt as this command's flag."""
    message = str(error).replace("start_s", "--start-s").replace("duration_s", "--duration-s")
    if error.field not in READING_FLAGS:
        return message
    return message.replace(f"Pass {error.field}", f"Pass {READING_FLAGS[error.field]}")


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


def _write_exports(stem: Path | None, result: Result) -> str | None:
    """The annotations are not named .atr, which would overwrite a record's reference."""
    if stem is None:
        return None
    try:
        with Path(f"{stem}.beats.csv").open("w", encoding="ascii", newline="") as file:
            file.writelines(export.beats_csv_lines(result))
        Path(f"{stem}.episodes.csv").write_bytes(export.episodes_csv(result).encode())
        Path(f"{stem}.leadone").write_bytes(export.wfdb_annotations(result))
    except OSError as error:
        return f"The exports cannot be written: {error.strerror}."
    return None
