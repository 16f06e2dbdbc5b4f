"""`leadone analyze`: files in, results out, with no server."""

import argparse
import gc
from pathlib import Path

from leadone.models.catalog import DEFAULT_MODEL


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "analyze",
        help="analyse ECG files, with no server",
        description="Analyses ECG files. Goes on past a file that cannot be used, and then exits with 1.",
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file, a folder, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print one JSON result a line")
    parser.add_argument("--model", default=DEFAULT_MODEL, metavar="M", help="default: %(default)s")
    parser.add_argument(
        "--sampling-rate-hz", type=float, metavar="F", help="the rate, if the file has none or a wrong one"
    )
    parser.add_argument("--unit", metavar="U", help="V, mV or uV, if the file has none or a wrong one")
    parser.add_argument("--lead", metavar="L", help="a lead or column by name or number (default: lead I)")
    parser.add_argument("--recording", type=int, metavar="N", help="which of a file's recordings, from 1")
    parser.add_argument("--start-s", type=float, metavar="S", help="analyse from this second on")
    parser.add_argument("--duration-s", type=float, metavar="S", help="analyse at most this many seconds")
    parser.add_argument(
        "--export", type=Path, metavar="DIR", help="write beats and episodes as CSV and WFDB annotations"
    )
    parser.add_argument(
        "--cores", type=int, metavar="N", help="keep at most this many cores busy (default: all)"
    )
    parser.add_argument(
        "--report", type=Path, metavar="OUT", help="write a printable .pdf or .svg, or a folder of PDFs"
    )
    parser.add_argument("--csv", type=Path, metavar="OUT", help="write a table with one row a file")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    gc.disable()  # Imports leave no garbage, and collecting among them takes a tenth of a short run.
    from leadone.analysis import pipeline  # noqa: F401
    from leadone_service.cli.batch.run import run_batch

    gc.freeze()
    gc.enable()
    return run_batch(args)
