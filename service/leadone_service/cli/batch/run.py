"""Plans a batch from the command's arguments, runs it and prints what comes of it."""

import argparse
import io
import json
import sys
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

from leadone.errors import InputError
from leadone.models.catalog import check_model_name
from leadone.recording import checked_rate_hz, checked_unit
from leadone.result import DISCLAIMER, LABELS
from leadone_service.cli.batch import spreadsheet
from leadone_service.cli.batch.inputs import STDIN, find_inputs
from leadone_service.cli.batch.jobs import Job, Outcome, run_jobs
from leadone_service.cli.batch.progress import Progress
from leadone_service.cli.batch.summary import printable, summary_text

_REPORT_SUFFIXES = (".pdf", ".svg")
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
        for outcome in stack.enter_context(closing(run_jobs(jobs))):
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


def _plan(args: argparse.Namespace, is_batch: bool) -> list[Job]:
    paths = _without_own_table(find_inputs(args.files), args.csv)
    return [
        Job(
            path=path,
            model=args.model,
            sampling_rate_hz=args.sampling_rate_hz,
            unit=args.unit,
            lead=args.lead,
            recording=args.recording,
            report_path=report_path,
        )
        for path, report_path in zip(paths, _report_paths(paths, args.report, is_batch), strict=True)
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
    out.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    reports: list[Path | None] = []
    for path in paths:
        name = stem = "stdin" if path == STDIN else path.stem
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name.casefold())
        reports.append(out / f"{name}.pdf")
    return reports


def _prepare_terminal() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console with a legacy code page cannot show every file name.
        sys.stdout.reconfigure(errors="backslashreplace")


def _print_outcome(outcome: Outcome, *, as_json: bool, is_batch: bool) -> None:
    name = "standard input" if outcome.path == STDIN else printable(str(outcome.path))
    if outcome.result and as_json:
        fields = ({"file": name} if is_batch else {}) | outcome.result.model_dump(mode="json")
        print(json.dumps(fields, separators=(",", ":")), flush=True)
    elif outcome.result:
        print(summary_text(name, outcome.result), end="\n\n", flush=True)
    if outcome.error:
        print(f"leadone: {name}: {printable(outcome.error)}", file=sys.stderr)
