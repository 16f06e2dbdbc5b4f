"""Turns the command's arguments into the list of recordings to analyse."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from leadone.errors import InputError
from leadone.formats.loading.paths import wfdb_header_of

STDIN = Path("-")

# What lies beside recordings in a folder: notes, pictures, PhysioNet's indexes and our own exports.
_NOT_A_RECORDING = re.compile(
    r"(?i:^(?:\.|~\$|readme|licen[sc]e|thumbs\.db$|desktop\.ini$)|\.(?:svg|png|jpe?g|md|html?)$)"
    r"|^(?:RECORDS|REFERENCE|ANNOTATORS|SHA\d*SUMS|MD5SUMS)\b|_layout\.hea$"
    r"|\.(?:beats\.csv|episodes\.csv|leadone)$"
)
_OWN_LAYOUTS = {
    ".csv",
    ".tsv",
    ".txt",
    ".json",
    ".edf",
    ".bdf",
    ".atc",
    ".xlsx",
    ".npy",
    ".npz",
    ".zip",
    ".gz",
    ".jsonl",
    ".ndjson",
    ".wav",
    ".pdf",
    ".xml",
    ".dcm",
    ".scp",
}
# A report has this near its end. An earlier run may have left some beside their recordings.
_OWN_REPORT_MARK = b"/Creator (leadone)"
_REPORT_TAIL_BYTES = 8192


def find_inputs(arguments: Sequence[str]) -> list[Path]:
    """Each recording once, in the order given; folders in the order of their names."""
    found: dict[str, Path] = {}
    for argument in map(Path, arguments):
        is_folder = argument != STDIN and os.path.isdir(argument)  # noqa: PTH112 - never raises
        for path in _walk(argument) if is_folder else [argument]:
            found.setdefault(_identity(path), path)
    if not found:
        raise InputError("The folder holds no recordings.")
    return list(found.values())


def _identity(path: Path) -> str:
    try:
        return str((wfdb_header_of(path) or path).absolute())
    except OSError:
        return str(path)  # Reading it will say what is wrong.


def _walk(folder: Path) -> Iterator[Path]:
    unlisted: list[Path] = []
    for parent, folders, names in os.walk(
        folder, onerror=lambda error: unlisted.append(Path(error.filename))
    ):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        paths = [Path(parent, name) for name in sorted(names) if not _NOT_A_RECORDING.search(name)]
        records = {path.stem for path in paths if path.suffix == ".hea"}
        for path in paths:
            # A WFDB record's signal and annotation files share its header's name.
            is_part = path.stem in records and path.suffix.lower() not in {".hea", *_OWN_LAYOUTS}
            if not is_part and not path.is_fifo() and not _is_stray_pdf(path):
                yield path
    # A folder that cannot be listed must count as a failure, not pass as empty.
    yield from unlisted


def _is_stray_pdf(path: Path) -> bool:
    """One of our own reports, or a file that is a PDF in name only."""
    if path.suffix.lower() != ".pdf":
        return False
    try:
        with path.open("rb") as file:
            if b"%PDF" not in file.read(1024):
                return True
            file.seek(max(path.stat().st_size - _REPORT_TAIL_BYTES, 0))
            return _OWN_REPORT_MARK in file.read()
    except OSError:
        return False  # Reading it will say what is wrong.
