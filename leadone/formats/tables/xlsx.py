"""Excel workbooks, through openpyxl: a sheet becomes tab-separated text, which the text readers take."""

import io
import warnings
from datetime import timedelta
from typing import Any

from leadone.errors import InputError, TooLargeError
from leadone.formats.choices import pick_recording
from leadone.formats.content.compression import Archive
from leadone.formats.raw_signal import damaged

WORKBOOK_PART = "xl/workbook.xml"

# openpyxl builds an object for every XML element, at some microseconds and hundreds of bytes each.
_MAX_ELEMENTS = 1_500_000
_MAX_SETTINGS_ELEMENTS = 100_000
_MAX_CELLS = 4_000_000
_MAX_SHEETS = 100
_MAX_CELL_CHARS = 60
_MIN_DATA_CELLS = 500


def sheet_as_text(data: bytes, archive: Archive, wanted: int | None) -> tuple[str, bool]:
    """The sheet with the data, and whether `wanted` was used to choose it among several."""
    _check_size(archive)
    try:
        # openpyxl warns of styles and extensions that it does not know, none of which hold values.
        with warnings.catch_warnings(action="ignore"):
            sheets = _read_sheets(data)
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its XML happens to break.
        raise damaged("workbook", "it cannot be opened") from None
    filled = [sheet for sheet in sheets if sheet.count("\n") + sheet.count("\t") >= _MIN_DATA_CELLS]
    if len(filled) <= 1:
        return max(filled or sheets, key=len, default=""), False
    descriptions = [f"sheet {number}" for number, sheet in enumerate(sheets, 1) if sheet in filled]
    return filled[pick_recording(descriptions, wanted)], True


def _too_large() -> TooLargeError:
    return TooLargeError(
        "The workbook has too many cells or sheets. Save the ECG's sheet as CSV and send that."
    )


def _check_size(archive: Archive) -> None:
    counts = {name: _element_count(archive.read(name)) for name in archive.all_names}
    settings = [
        count for name, count in counts.items() if "worksheets/" not in name and "Strings" not in name
    ]
    if sum(counts.values()) > _MAX_ELEMENTS or sum(settings) > _MAX_SETTINGS_ELEMENTS:
        raise _too_large()


def _element_count(part: bytes) -> int:
    return (
        part.count(b"<") - part.count(b"</")
        if part[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"<"
        else 0
    )


def _read_sheets(data: bytes) -> list[str]:
    from openpyxl import load_workbook

    workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if len(workbook.worksheets) > _MAX_SHEETS:
        raise _too_large()
    sheets, cell_count = [], 0
    for sheet in workbook.worksheets:
        lines = []
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True) if sheet.sheet_state == "visible" else ():
            cell_count += len(row) + 2
            if cell_count > _MAX_CELLS:
                raise _too_large()
            lines.append("\t".join(map(_cell_text, row)))
        sheets.append("\n".join(lines).rstrip())
    return sheets


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    # One shared string may fill every cell, so its length must be bounded.
    return " ".join(str(value)[:_MAX_CELL_CHARS].split())
