"""Splits a text table into the lines above the data and the data's rows, finding its separator by shape."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from leadone.errors import InputError
from leadone.formats.cells import MISSING, ClockParser, NumberParser, is_clock, is_number
from leadone.formats.text import CHUNK_CHARS, chunks
from leadone.formats.trace import Floats, check_channel_count, check_sample_count

ONE_COLUMN = ""
MAX_LINE_CHARS = 20_000

_MAX_PREAMBLE_LINES = 1000
_SAMPLE_SPOTS = 4
_LINES_PER_SPOT = 12
_CONFIRMING_ROWS = 3
# In a single column a blank line is an empty row or an empty cell. People leave a few; dropouts are longer.
_MAX_SKIPPED_BLANK_LINES = 3
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA_LINE = re.compile(r"\s*([-+−]?\d{1,9})(?:,(\d{1,20})(?:[eE][-+]?\d+)?)?[\s,]*")
_LONG_LINE = re.compile(rf"\n[^\n]{{{MAX_LINE_CHARS}}}")
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')


def split_line(line: str, separator: str) -> list[str]:
    if separator == ONE_COLUMN:
        return [line.strip(' \t",;')]
    if separator == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line[:MAX_LINE_CHARS]], delimiter=separator, skipinitialspace=True))


class Rows:
    """`preamble` has the lines above the data; `sample` has the cells of a few rows from all over it."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        self._text = text = text.rstrip(" \t\n,;|")
        check_sample_count(text.count("\n"))
        lines = _sample_lines(text)
        if not lines:
            raise _no_samples()
        self.separator = _separator(lines) if separator is None else separator
        if self.separator == "," and _has_decimal_commas(text, lines):
            self.separator = ONE_COLUMN
        self.sample = [split_line(line, self.separator) for line in lines]
        self.width = max(map(_filled_width, self.sample))
        check_channel_count(self.width)
        self.value_columns = [index for index in range(self.width) if self._mostly(index, _is_value)]
        if not self.value_columns:
            raise _no_samples()
        self.preamble, self._start = self._find_start()
        self._text = self._without_footer()
        self.unreadable_counts: dict[int, int] = {}
        self._complete_columns: dict[int, Floats] = {}

    def is_clock(self, index: int) -> bool:
        return self._mostly(index, is_clock)

    def _mostly(self, index: int, test: Callable[[str], bool]) -> bool:
        cells = [row[index].strip() for row in self.sample if index < len(row)]
        cells = [cell for cell in cells if not MISSING.fullmatch(cell)]
        return 2 * sum(map(test, cells)) > len(cells)

    def _is_data(self, line: str) -> bool:
        row = split_line(line, self.separator)
        cells = [row[index].strip() for index in self.value_columns if index < len(row)]
        if not cells or _is_comment(line) or not (_is_value(cells[0]) or MISSING.fullmatch(cells[0])):
            return False
        return any(map(_is_value, cells)) or _says_missing(line)

    def _find_start(self) -> tuple[list[str], int]:
        lines = self._text[: _MAX_PREAMBLE_LINES * 200].split("\n", _MAX_PREAMBLE_LINES)[:_MAX_PREAMBLE_LINES]
        first = None
        for number, line in enumerate(lines):
            if self._is_data(line[:MAX_LINE_CHARS]):
                following = (later for later in lines[number + 1 :] if later.strip(' \t,;|"'))
                verdicts = [self._is_data(later) for later in islice(following, _CONFIRMING_ROWS)]
                # A row of text cells and a number is a setting, unless the rows go on like that.
                if all(verdicts) or (self.value_columns[0] == 0 and sum(verdicts) >= 2 and verdicts[0]):
                    first = number
                    break
        if first is None:
            raise _no_samples()
        if _is_pandas_header(lines[first : first + 2], self.separator):
            first += 1
        return lines[:first], sum(len(line) + 1 for line in lines[:first])

    def _without_footer(self) -> str:
        end = len(self._text)
        for _ in range(_MAX_PREAMBLE_LINES):
            start = self._text.rfind("\n", self._start, end) + 1
            if start == 0 or self._is_data(self._text[start:end][:MAX_LINE_CHARS]):
                return self._text[:end]
            end = start - 1
        return self._text

    @cached_property
    def _first_batch(self) -> list[list[str]] | list[str]:
        return self._split(next(chunks(self._text, "\n", self._start), ""))

    def _batches(self) -> Iterator[list[list[str]] | list[str]]:
        yield self._first_batch
        yield from map(self._split, islice(chunks(self._text, "\n", self._start), 1, None))

    def _split(self, chunk: str) -> list[list[str]] | list[str]:
        """Rows of cells, or just the cells when there is one column."""
        if len(chunk) > MAX_LINE_CHARS and _LONG_LINE.search(chunk):
            raise InputError(
                f"A row of the table is over {MAX_LINE_CHARS:,} characters. Put one sample in a row."
            )
        lines = chunk.split("\n")
        if "#" in chunk:
            lines = [line for line in lines if not _is_comment(line)]
        if not all(map(str.strip, lines)):
            lines = _without_empty_rows(lines, self.separator)
        if self.separator == ONE_COLUMN:
            return [line.strip(' \t",;') for line in lines] if re.search('[",;]', chunk) else lines
        if '"' not in chunk:
            return [line.split(self.separator.strip(" ") or None) for line in lines]
        return [split_line(line, self.separator) for line in lines]

    def read_column(self, index: int, limit: int | None = None) -> Floats:
        """A column's numbers, or its clock times in seconds. All NaN if it holds text."""
        if index in self._complete_columns:
            return self._complete_columns[index][:limit]
        numbers = NumberParser()
        parse = ClockParser().parse if self.is_clock(index) else numbers.parse
        pieces = []
        for batch in self._batches():
            cells = [
                row if isinstance(row, str) else row[index] if index < len(row) else ""
                for row in batch[:limit]
            ]
            pieces.append(np.full(len(cells), np.nan) if numbers.is_text else parse(cells))
            if limit is not None:
                break
        values = np.concatenate(pieces)
        if numbers.is_text:
            values[:] = np.nan
        self.unreadable_counts[index] = numbers.unreadable_count
        if limit is None or (len(values) < limit and len(self._text) - self._start <= CHUNK_CHARS):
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


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not MISSING.fullmatch(re.split(r"[,;\t]", line[:20])[0].strip())


def _says_missing(line: str) -> bool:
    """NaN, `!` or a quoted empty cell. A dash or bare separators may just be decoration above the data."""
    cells = [cell.strip() for cell in re.split(r"[,;\t ]", line) if cell.strip()]
    return (
        bool(cells)
        and all(MISSING.fullmatch(cell.strip('"')) and cell.strip("-") for cell in cells)
        and (len(cells) == 1 or '""' not in cells)
    )


def _filled_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def _is_pandas_header(lines: list[str], separator: str) -> bool:
    """Columns without names are headed 0, 1, ..., after an empty cell if the index was saved too."""
    rows = [[cell.strip() for cell in split_line(line, separator)] for line in lines]
    numbers = [str(number) for number in range(len(rows[0]))]
    if len(rows) < 2 or len(numbers) < 2:
        return False
    return rows[0] == ["", *numbers[:-1]] or (rows[0] == numbers and rows[1][:1] in (["0"], ["0.0"]))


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


def _sample_lines(text: str) -> list[str]:
    """Lines with digits from several places past the start, where a preamble cannot outvote the data."""
    lines: list[str] = []
    for spot in range(1, _SAMPLE_SPOTS + 1):
        start = text.rfind("\n", 0, len(text) * spot // (_SAMPLE_SPOTS + 1)) + 1
        nearby = text[start : start + 2 * MAX_LINE_CHARS].split("\n", 2000)
        nearby = nearby if len(nearby) <= 2000 and start + 2 * MAX_LINE_CHARS >= len(text) else nearby[:-1]
        with_digits = (line for line in nearby if re.search(r"\d", line) and not _is_comment(line))
        lines += islice(with_digits, _LINES_PER_SPOT)
    return lines


def _separator(lines: list[str]) -> str:
    unquoted = [_QUOTED.sub("0", line).strip(" ") for line in lines]

    def in_most(found: list[bool]) -> bool:
        return 2 * sum(found) > len(found)

    for separator in ";\t|":
        if in_most([separator in line for line in unquoted]):
            return separator
    spaced = [line.split(" ") for line in unquoted]
    spaced = [[cell for cell in cells if cell] for cells in spaced]
    # Spaces between numbers that have decimal commas, as against spaces after commas or inside a date.
    if in_most([len(cells) > 1 and all(map(_stands_alone, cells)) for cells in spaced]):
        return " "
    if any("," in line for line in unquoted) and (
        in_most(["," in line for line in unquoted]) or not in_most([len(cells) > 1 for cells in spaced])
    ):
        return "," if 4 * sum("," in line for line in unquoted) > len(lines) else ONE_COLUMN
    is_spaced = in_most([len(cells) > 1 for cells in spaced]) and not in_most(list(map(is_number, unquoted)))
    return " " if is_spaced else ONE_COLUMN


def _stands_alone(cell: str) -> bool:
    return re.fullmatch(r"[-+−]?\d[\d:]*(?:[.,]\d+)?(?:[eE][-+]?\d+)?", cell) is not None


def _has_decimal_commas(text: str, lines: list[str]) -> bool:
    """Whether lines such as `-160,933` are one number each, not two."""
    matches = [_DECIMAL_COMMA_LINE.fullmatch(line) for line in lines]
    pairs = [(match[1], match[2]) for match in matches if match and match[2]]
    if sum(match is None for match in matches) > 0.2 * len(lines) or not pairs:
        return False
    if any(whole in ("-0", "−0") or (len(part) > 1 and part[0] == "0") for whole, part in pairs):
        return True
    wholes = np.array([float(whole.replace("−", "-")) for whole, _ in pairs])
    if np.all(np.diff(wholes) >= 0) and len(set(wholes)) >= _SAMPLE_SPOTS:
        return False
    heading = re.search(r"(?m)^([^\n]*)\n+(?= *[-+−]?\d+,\d+[ ,]*$)", text[:MAX_LINE_CHARS])
    if heading and re.search(r"[^\W\d]", heading[1]) and _filled_width(split_line(heading[1], ",")) == 1:
        return True
    # Decimals jump about from one sample to the next; a second signal moves smoothly.
    parts = np.array([float(part) for _, part in pairs])
    return bool(len(parts) > 1 and np.median(np.abs(np.diff(parts))) > 0.1 * parts.max())
