"""Splits a text table into the lines above the data and the data's rows."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from leadone.errors import InputError
from leadone.formats.content.text import CHUNK_CHARS, chunks
from leadone.formats.raw_signal import check_channel_count, check_sample_count
from leadone.formats.sources import Floats
from leadone.formats.tables.cells import MISSING, ClockParser, NumberParser, is_clock, is_number
from leadone.formats.tables.dialect import find_separator, sample_lines
from leadone.formats.tables.splitting import (
    MAX_LINE_CHARS,
    Batch,
    filled_width,
    is_comment,
    split_line,
    split_rows,
)
from leadone.recording import MIN_DURATION_S

_MAX_PREAMBLE_LINES = 1000
_MAX_PREAMBLE_CHARS = 200_000
_MAX_SPACING_LINES = 10
_FILLED_LINE = re.compile(r'(?m)^(?:""$|[ \t,;|"]*+[^\n].*)')
_CONFIRMING_ROWS = 3
# Fewer rows than this are likelier a list of settings, whose words must not be taken for column names.
_MIN_ROWS = 20


class Rows:
    """`preamble` has the lines above the data; `sample` has the cells of a few rows from all over it."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        self._text = text = text.rstrip(" \t\n,;|")
        check_sample_count(text.count("\n"))
        lines = sample_lines(text)
        if not lines:
            raise _no_samples()
        self.separator = find_separator(text, lines) if separator is None else separator
        self.sample = [split_line(line, self.separator) for line in lines]
        self.width = max(map(filled_width, self.sample))
        self.usual_width = int(np.median([filled_width(row) for row in self.sample]))
        check_channel_count(self.width)
        self.value_columns = [index for index in range(self.width) if self._mostly(index, _is_value)]
        if not self.value_columns:
            raise _no_samples()
        self._clock_columns = {index for index in self.value_columns if self._mostly(index, is_clock)}
        self.preamble, self.start = self._find_start()
        self._text = self.without_footer(text, self.start)
        if (row_count := self._text.count("\n", self.start) + 1) < _MIN_ROWS:
            raise InputError(
                f"The recording is too short: the table has {row_count} rows of numbers, and the minimum is "
                f"{MIN_DURATION_S:g} s of ECG waveform.",
                "samples",
            )
        self.unreadable_counts: dict[int, int] = {}
        self._complete_columns: dict[int, Floats] = {}

    def is_clock(self, index: int) -> bool:
        return index in self._clock_columns

    def is_text(self, index: int) -> bool:
        return index not in self.value_columns and self._mostly(index, bool)

    def _mostly(self, index: int, test: Callable[[str], bool]) -> bool:
        cells = [row[index].strip() for row in self.sample if index < len(row)]
        cells = [cell for cell in cells if not MISSING.fullmatch(cell)]
        return 2 * sum(map(test, cells)) > len(cells)

    def _is_data(self, line: str) -> bool:
        row = [cell.strip() for cell in split_line(line[:MAX_LINE_CHARS], self.separator)]
        indices = [index for index in self.value_columns if index < len(row)]
        if not indices or is_comment(line):
            return False
        has_value = [(is_clock if self.is_clock(index) else is_number)(row[index]) for index in indices]
        is_aligned = has_value[0] or MISSING.fullmatch(row[indices[0]]) is not None
        return is_aligned and (any(has_value) or _says_missing(line))

    def _find_start(self) -> tuple[list[str], int]:
        """The lines with content above the data, and where the data starts."""
        filled_lines = _FILLED_LINE.finditer(self._text, 0, _MAX_PREAMBLE_CHARS)
        found = list(islice(filled_lines, _MAX_PREAMBLE_LINES))
        lines = [match[0][:MAX_LINE_CHARS] for match in found]
        first = next((number for number in range(len(lines)) if self._starts_data(lines, number)), None)
        if first is None:
            raise _no_samples()
        if _is_pandas_header(lines[first : first + 2], self.separator):
            first += 1
        elif first >= 2 and self._is_spoiled_row(lines[first - 1], lines[first - 2]):
            first -= 1
        start, after_preamble = found[first].start(), found[first - 1].end() + 1 if first else 0
        is_dropout = self._text.count("\n", after_preamble, start) > _MAX_SPACING_LINES
        return lines[:first], after_preamble if is_dropout else start

    def _starts_data(self, lines: list[str], number: int) -> bool:
        if not self._is_data(lines[number]):
            return False
        following = [self._is_data(line) for line in lines[number + 1 : number + 1 + _CONFIRMING_ROWS]]
        # A row of text cells and a number is a setting, unless the rows go on like that.
        return all(following) or (self.value_columns[0] == 0 and sum(following) >= 2 and following[0])

    def _is_spoiled_row(self, line: str, line_above: str) -> bool:
        """A first row with a garbled first cell, which would otherwise hide the header above it."""
        row, above = split_line(line, self.separator), split_line(line_above, self.separator)
        has_digits = all(index < len(row) and re.search(r"\d", row[index]) for index in self.value_columns)
        is_header_above = filled_width(above) >= self.width and not any(map(_is_value, above))
        return has_digits and any(map(is_number, row)) and is_header_above

    def without_footer(self, text: str, first: int = 0) -> str:
        end = len(text)
        for _ in range(_MAX_PREAMBLE_LINES):
            start = text.rfind("\n", first, end) + 1
            if start == 0 or self._is_data(text[start:end]):
                return text[:end]
            end = start - 1
        return text

    def first_row(self) -> list[str]:
        return split_line(
            self._text[self.start : self.start + MAX_LINE_CHARS].partition("\n")[0], self.separator
        )

    @cached_property
    def _first_batch(self) -> Batch:
        return split_rows(next(chunks(self._text, "\n", self.start), ""), self.separator)

    def _batches(self) -> Iterator[Batch]:
        yield self._first_batch
        for chunk in islice(chunks(self._text, "\n", self.start), 1, None):
            yield split_rows(chunk, self.separator)

    def read_column(self, index: int, limit: int | None = None) -> Floats:
        """A column's numbers, or its clock times in seconds. All NaN if it holds text."""
        if index in self._complete_columns:
            return self._complete_columns[index][:limit]
        numbers = NumberParser()
        parse = ClockParser().parse if self.is_clock(index) else numbers.parse
        pieces = []
        for batch in self._batches():
            cells = batch(index)[:limit]
            pieces.append(np.full(len(cells), np.nan) if numbers.is_text else parse(cells))
            if limit is not None:
                break
        values = np.concatenate(pieces)
        if numbers.is_text:
            values[:] = np.nan
        self.unreadable_counts[index] = numbers.unreadable_count
        if limit is None or (len(values) < limit and len(self._text) - self.start <= CHUNK_CHARS):
            self._complete_columns[index] = values
        return values


def _no_samples() -> InputError:
    return InputError(
        "No ECG samples were found: the file is not a known export and has no column of numbers. "
        "Send the waveform, one sample a row.",
        "samples",
    )


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _says_missing(line: str) -> bool:
    """NaN, `!` or a quoted empty cell. A dash or bare separators may just be decoration above the data."""
    cells = [cell.strip() for cell in re.split(r"[,;\t ]", line) if cell.strip()]
    return (
        bool(cells)
        and all(MISSING.fullmatch(cell.strip('"')) and cell.strip("-") for cell in cells)
        and (len(cells) == 1 or '""' not in cells)
    )


def _is_pandas_header(lines: list[str], separator: str) -> bool:
    """Columns without names are headed 0, 1, ..., after an empty cell if the index was saved too."""
    rows = [[cell.strip() for cell in split_line(line, separator)] for line in lines]
    numbers = [str(number) for number in range(len(rows[0]))]
    if len(rows) < 2 or len(numbers) < 2:
        return False
    return rows[0] == ["", *numbers[:-1]] or (rows[0] == numbers and rows[1][:1] in (["0"], ["0.0"]))
