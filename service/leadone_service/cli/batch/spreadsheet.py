"""The `--csv` table: one row a file, safe to open in a spreadsheet."""

import csv
from pathlib import Path
from typing import TextIO

from leadone.reports.wording import gravest_first
from leadone.result import LABELS, Measurements, Result
from leadone_service.cli.batch.jobs import Outcome
from leadone_service.cli.batch.summary import finding_lines, printable, sign_lines

# The byte-order mark makes Excel read the file as UTF-8.
ENCODING = "utf-8-sig"

_COLUMNS = [
    "file",
    "label",
    "confident",
    *(f"p_{label}" for label in LABELS),
    *Measurements.model_fields,
    "af_burden",
    "usable_fraction",
    "findings",
    "format",
    "lead",
    "sampling_rate_hz",
    "duration_s",
    "model",
    "model_version",
    "summary",
    "warnings",
    "error",
    # New columns go last, so that a script that counts columns keeps working.
    "priority",
    "finding_details",
    "signs",
    "start_s",
    "start_time",
]
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


class Spreadsheet:
    def __init__(self, file: TextIO) -> None:
        # Quoted text stays one cell even where the spreadsheet splits at semicolons.
        self._writer = csv.DictWriter(file, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC)
        csv.writer(file).writerow(_COLUMNS)

    def add(self, outcome: Outcome) -> None:
        row = {"file": str(outcome.path), "error": outcome.error}
        cells = row | (_result_cells(outcome.result) if outcome.result else {})
        self._writer.writerow(
            {name: _inert(cell) if isinstance(cell, str) else cell for name, cell in cells.items()}
        )


def is_spreadsheet_of_results(path: Path) -> bool:
    with path.open(encoding=ENCODING, errors="replace") as file:
        return file.read(100).startswith(",".join(_COLUMNS[:4]))


def _result_cells(result: Result) -> dict[str, object]:
    return {
        "label": result.label,
        "confident": str(result.confident).lower(),
        **{f"p_{label}": round(result.probabilities[label], 4) for label in LABELS},
        **result.measurements.model_dump(),
        "af_burden": result.af_burden,
        "usable_fraction": result.quality.usable_fraction,
        "findings": " ".join(finding.code for finding in gravest_first(result.findings)),
        **result.recording.model_dump(exclude={"unit"}),
        "model": result.model.name,
        "model_version": result.model.version,
        "summary": result.summary,
        "warnings": " ".join(result.warnings),
        "priority": result.priority,
        "finding_details": " | ".join(finding_lines(result)),
        "signs": " | ".join(sign_lines(result)),
    }


def _inert(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula, also after a split at a semicolon."""
    parts = printable(text).split(";")
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in parts)
