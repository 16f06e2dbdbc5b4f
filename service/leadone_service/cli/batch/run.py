"""Plans a batch from the command's arguments, runs it and prints what comes of it."""

import argparse
import io
import json
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from leadone.errors import InputError
from leadone.models.catalog import check_model_name
from leadone.ranges import check_range
from leadone.recording import checked_rate_hz, checked_unit
from leadone.result import DISCLAIMER, LABELS, Result
from leadone_service.cli.batch import spreadsheet
from leadone_service.cli.batch.inputs import STDIN, find_inputs
from leadone_service.cli.batch.jobs import READING_FLAGS, Job, Outcome, in_flags, run_jobs
from leadone_service.cli.batch.progress import Progress
from leadone_service.cli.batch.summary import printable, summary_text
from leadone_service.supervision.resources import core_count

_REPORT_SUFFIXES = (".pdf", ".svg")
_BEATS_AT_ONCE = 50_000
_FLAGGED = {"urgent": "urgent", "review": "for review"}


def run_batch(args: argparse.Namespace) -> int:
    """The exit code: 1 if any file failed."""
    _check_options(args)
    is_batch = len(args.files) > 1 or (args.files != [str(STDIN)] and Path(args.files[0]).is_dir())
    counts: Counter[str] = Counter()
    with ExitStack() as stack:
        try:
            jobs = _plan(args, is_batch)
            table = None
            if args.csv:
                file = stack.enter_context(args.csv.open("w", encoding=spreadsheet.ENCODING, newline=""))
                table = spreadsheet.Spreadsheet(file)
        except OSError as error:
            raise InputError(f"{printable(str(error.filename))}: {error.strerror}.") from None
        _prepare_terminal()
        progress = stack.enter_context(closing(Progress(len(jobs))))
        for outcome in stack.enter_context(
            closing(run_jobs(jobs, args.cores or core_count(), progress.within_file))
        ):
            counts["failed" if outcome.error or not outcome.result else outcome.result.label] += 1
            if outcome.result and outcome.result.priority:
                counts[outcome.result.priority] += 1
            if table:
                table.add(outcome)
            with progress.step():
                _print_outcome(outcome, as_json=args.json, is_batch=is_batch)
    if not args.json and any(counts[label] for label in LABELS):
        print(DISCLAIMER, flush=True)
    if is_batch:
        tally = ", ".join(f"{counts[name]} {name}" for name in (*LABELS, "failed") if counts[name])
        flagged = ", ".join(f"{counts[name]} {words}" for name, words in _FLAGGED.items() if counts[name])
        print(
            f"Done {len(jobs)}/{len(jobs)}: {tally}.{f' Among them: {flagged}.' if flagged else ''}",
            file=sys.stderr,
        )
    return 1 if counts["failed"] else 0


def _check_options(args: argparse.Namespace) -> None:
    """A wrong option is said once, not once a file."""
    check_model_name(args.model)
    checked_unit(args.unit)
    if args.sampling_rate_hz is not None:
        checked_rate_hz(args.sampling_rate_hz)
    if args.recording is not None and args.recording < 1:
        raise InputError("--recording counts from 1.")
    if args.cores is not None and args.cores < 1:
        raise InputError("--cores must be 1 or more.")
    try:
        check_range(args.start_s, args.duration_s)
    except InputError as error:
        raise InputError(in_flags(error)) from None


def _plan(args: argparse.Namespace, is_batch: bool) -> list[Job]:
    paths = _without_own_table(find_inputs(args.files), args.csv)
    report_paths = _report_paths(paths, args.report, is_batch)
    export_stems = [None] * len(paths) if args.export is None else _paths_in(args.export, paths, "")
    options = {name: getattr(args, name) for name in READING_FLAGS}
    return [
        Job(path=path, model=args.model, options=options, report_path=report_path, export_stem=export_stem)
        for path, report_path, export_stem in zip(paths, report_paths, export_stems, strict=True)
    ]


def _without_own_table(paths: list[Path], table: Path | None) -> list[Path]:
    """A second run over a folder finds the first run's table in it."""
    if table is None or not table.is_file():
        return paths
    others = [path for path in paths if path.resolve() != table.resolve()]
    if len(others) < len(paths) and not (others and spreadsheet.is_spreadsheet_of_results(table)):
        raise InputError(
            "--csv names one of the files to analyse, and would overwrite it. Give another name."
        )
    return others


def _report_paths(paths: list[Path], out: Path | None, is_batch: bool) -> list[Path | None]:
    if out is None:
        return [None] * len(paths)
    if out.suffix.lower() in _REPORT_SUFFIXES:
        if len(paths) > 1:
            raise InputError("With several files, --report must name a folder.")
        return [out]
    if out.suffix and not is_batch and not out.is_dir():
        raise InputError("--report must end in .pdf or .svg, or name a folder.")
    return _paths_in(out, paths, ".pdf")


def _paths_in(folder: Path, paths: list[Path], suffix: str) -> list[Path | None]:
    """A name of its own for each input."""
    folder.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    named: list[Path | None] = []
    for path in paths:
        name = stem = "stdin" if path == STDIN else path.stem
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name.casefold())
        named.append(folder / f"{name}{suffix}")
    return named


def _prepare_terminal() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console with a legacy code page cannot show every file name.
        sys.stdout.reconfigure(errors="backslashreplace")


def _print_outcome(outcome: Outcome, *, as_json: bool, is_batch: bool) -> None:
    name = "standard input" if outcome.path == STDIN else printable(str(outcome.path))
    if outcome.result and as_json:
        sys.stdout.writelines(_json_pieces({"file": name} if is_batch else {}, outcome.result))
        print(flush=True)
    elif outcome.result:
        print(summary_text(name, outcome.result), end="\n\n", flush=True)
    if outcome.error:
        print(f"leadone: {name}: {printable(outcome.error)}", file=sys.stderr)


def _json_pieces(fields: dict[str, str], result: Result) -> Iterator[str]:
    """The beats come last and a block at a time: a fortnight's would take 100 MB as one text."""
    compact = partial(json.dumps, separators=(",", ":"))
    yield compact(fields | result.model_dump(mode="json", exclude={"beats"})).removesuffix("}")
    for index, (name, values) in enumerate(result.beats):
        yield f'],"{name}":[' if index else f',"beats":{{"{name}":['
        for start in range(0, len(values), _BEATS_AT_ONCE):
            yield ("," if start else "") + compact(values[start : start + _BEATS_AT_ONCE])[1:-1]
    yield "]}}"
