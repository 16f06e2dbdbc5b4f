"""Splits lines of a table into cells."""

import csv
import re
from collections.abc import Callable
from contextlib import suppress

from leadone.errors import InputError, TooLargeError
from leadone.formats.raw_signal import damaged
from leadone.formats.tables.cells import MISSING

# Gives one column's cells, by index, for a run of rows.
Batch = Callable[[int], list[str]]

ONE_COLUMN = ""
MAX_LINE_CHARS = 20_000

_MAX_FIELDS = 200_000
# In a single column a blank line is an empty row or an empty cell. People leave a few; dropouts are longer.
_MAX_SKIPPED_BLANK_LINES = 3
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')
# Decoding removes this character from the text, so it can mark the ends of rows.
_ROW_END = "\0"


def split_line(line: str, separator: str) -> list[str]:
    if separator == ONE_COLUMN:
        return [line.strip(' \t",;')]
    if separator == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line[:MAX_LINE_CHARS]], delimiter=separator, skipinitialspace=True))


def split_rows(chunk: str, separator: str) -> Batch:
    if separator != ONE_COLUMN and (batch := _split_rectangle(chunk, separator)):
        return batch
    lines = chunk.split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARS:
        raise InputError(
            f"A row of the table is over {MAX_LINE_CHARS:,} characters. Put one sample in a row."
        )
    if "#" in chunk:
        lines = [line for line in lines if not is_comment(line)]
    if not all(map(str.strip, lines)):
        lines = _without_empty_rows(lines, separator)
    if separator == ONE_COLUMN:
        cells = [line.strip(' \t",;') for line in lines] if any(mark in chunk for mark in '",;') else lines
        return lambda _: cells
    rows = _split_lines(lines, separator)
    return lambda index: [row[index] if index < len(row) else "" for row in rows]


def _split_lines(lines: list[str], separator: str) -> list[list[str]]:
    if separator != " ":
        with suppress(csv.Error):
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
            # A stray quote would swallow the rows after it.
            if len(rows) == len(lines):
                return rows
    return [split_line(line, separator) for line in lines]


def _split_rectangle(chunk: str, separator: str) -> Batch | None:
    """The usual table, with rows of one width and no separator in quotes, needs no loop."""
    pieces = chunk.split('"')
    quoted = "".join(pieces[1::2])
    if "#" in chunk or separator in quoted or "\n" in quoted or (separator == " " and '""' in chunk):
        return None
    chunk = "".join(pieces)
    row_count = chunk.count("\n") + 1
    marked = f"{chunk}\n".replace("\n", f"{separator}{_ROW_END}{separator}")[:-1]
    cells = marked.split(None if separator == " " else separator)
    stride = cells.index(_ROW_END) + 1
    if (
        stride < 3
        or len(cells) != stride * row_count
        or cells[stride - 1 :: stride].count(_ROW_END) != row_count
    ):
        return None
    return lambda index: cells[index::stride] if index < stride - 1 else [""] * row_count


def is_comment(line: str) -> bool:
    return line.startswith("#") and not MISSING.fullmatch(re.split(r"[,;\t]", line[:20])[0].strip())


def filled_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def _without_empty_rows(lines: list[str], separator: str) -> list[str]:
    kept: list[str] = []
    blank_run = 0
    for line in lines:
        if not line.strip(" " if separator == "\t" else None):
            blank_run += 1
            continue
        if blank_run > _MAX_SKIPPED_BLANK_LINES:
            kept += [""] * blank_run
        blank_run = 0
        kept.append(line)
    return kept + [""] * (blank_run if blank_run > _MAX_SKIPPED_BLANK_LINES else 0)


def split_long_rows(text: str, separator: str, start: int, kind: str) -> list[list[str]]:
    """Rows with a whole recording in one cell. The csv module limits a cell to 128 KiB, for the whole process."""
    field = re.compile(rf' *+(?:"([^"]*+)(?:""[^"]*+)*+")?([^{separator}\n]*+)([{separator}\n]?)')
    rows: list[list[str]] = [[]]
    for count, match in enumerate(field.finditer(text, start)):
        if count > _MAX_FIELDS:
            raise TooLargeError(f"The {kind} has too many rows. Keep the header and one recording's row.")
        if match[2].startswith('"'):
            raise damaged(kind, "a quoted field has no end")
        rows[-1].append(match[1] or match[2])
        if match[3] != separator:
            rows.append([])
    return rows
