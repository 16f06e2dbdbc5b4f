"""Reads cells as numbers or clock times, however the locale spells them."""

import math
import re
import unicodedata

import numpy as np

from leadone.errors import InputError
from leadone.formats.text import chunks
from leadone.formats.trace import Floats, check_sample_count

# `!` is what AD8232 sketches print while a lead is off; `#...` are spreadsheet errors.
MISSING = re.compile(r"(?i)|[-+]?nan|n/?a|null|none|nil|[!?.-]|--+|#[a-z/0]+[!?]?|[-+]?inf(?:inity)?")
CLOCK = re.compile(r"(?<!\d)(?:(\d{1,3}):)?(\d{1,4}):(\d\d?)(?:([.,:])(\d{1,9}))?(?:\s?([AaPp])\.?[Mm])?")

_MAX_CELL_CHARS = 64
_MAX_UNREADABLE_SHARE = 0.2
_RESPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u066b": ".", "\u066c": "", "\u2019": ""})
_UNIT_SUFFIX = re.compile(r"(?im)(?<=\d) ?(?:[muμn]?[vs])$")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")
_ACCOUNTING_MINUS = re.compile(r"(?m)^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_NOT_GROUPING = {
    mark: re.compile(rf"[{mark}](?:(?!\d{{3}}(?![\deE]))|(?<=\d{{4}}.)|(?<![\d][\d].)(?<![1-9].))")
    for mark in ".,"
}
_THREE_DIGITS = re.compile(r"(?m)^ *-?[1-9]\d\d *$")


class NumberParser:
    """Reads one column, a batch of cells at a time. What is not a number becomes NaN."""

    def __init__(self) -> None:
        self.unreadable_count = 0
        self._cell_count = 0
        self._decimal_mark: str | None = None

    @property
    def is_text(self) -> bool:
        return self.unreadable_count > _MAX_UNREADABLE_SHARE * self._cell_count

    def parse(self, cells: list[str]) -> Floats:
        self._cell_count += len(cells)
        text = "\n".join(cells)
        if not text.isascii():
            # Long cells are no numbers, and normalising could make them many times longer.
            text = "\n".join(cell[:_MAX_CELL_CHARS] for cell in cells)
            text = unicodedata.normalize("NFKC", text).translate(_RESPELLINGS)
        self._decimal_mark = self._decimal_mark or _decimal_mark(text)
        if self._decimal_mark == ",":
            # A point that cannot be grouping is a decimal point in a file of mixed origin.
            text = (text if _NOT_GROUPING["."].search(text) else text.replace(".", "")).replace(",", ".")
        elif "," in text:
            text = text.replace(",", "." if _NOT_GROUPING[","].search(text) else "")
        try:
            values = np.array(text.split("\n") if cells else [], dtype=np.float64)
        except ValueError:
            values = self._parse_untidy(text)
        values[np.isinf(values)] = np.nan
        return values

    def _parse_untidy(self, text: str) -> Floats:
        cells = text.split("\n")
        values = {cell: _untidy_number(cell) for cell in set(cells)}
        self.unreadable_count += sum(values[cell] is None for cell in cells)
        return np.array([values[cell] for cell in cells], dtype=np.float64)


def _decimal_mark(text: str) -> str | None:
    """The decimal mark, or None when the cells do not show it: 1,234 alone could be either."""
    marks = [mark for mark in ".," if mark in text]
    for mark in marks:
        if _NOT_GROUPING[mark].search(text):
            return mark
    if len(marks) == 2:
        return "," if re.search(r"\.\d{3},", text) else "."
    if marks and _THREE_DIGITS.search(text):
        # A writer of three fixed decimals would not have left 987 bare beside 1,012.
        return "," if marks == ["."] else "."
    return marks[0] if marks else None


def _untidy_number(cell: str) -> float | None:
    """NaN for a cell that says "missing"; None for one that cannot be read."""
    if len(cell) > _MAX_CELL_CHARS:
        return None if cell.strip() else math.nan
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip(" \t\"'")
    if MISSING.fullmatch(cell):
        return math.nan
    cell = _ACCOUNTING_MINUS.sub(r"-\1\2", _GROUPING_SPACE.sub("", _UNIT_SUFFIX.sub("", cell)))
    try:
        return float(cell)
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    plain = cell if cell.isascii() else unicodedata.normalize("NFKC", cell[:99]).translate(_RESPELLINGS)
    value = _untidy_number(plain.replace(",", "") if "." in plain else plain.replace(",", "."))
    return value is not None and math.isfinite(value)


def is_clock(cell: str) -> bool:
    """A time of day or an elapsed time, with or without a date."""
    return len(cell) <= _MAX_CELL_CHARS and bool(CLOCK.search(cell)) and not re.search(r"[^\W\d]{5}", cell)


def parse_number_list(text: str, separator: str) -> Floats:
    """Samples that are all in one field or on one line."""
    if separator == " ":
        text = text.replace("\n", " ").replace("\t", " ")
    parser, pieces, count = NumberParser(), [np.empty(0)], 0
    for chunk in chunks(text.strip().rstrip(separator), separator):
        cells = chunk.split() if separator == " " else chunk.replace("\n", "").split(separator)
        check_sample_count(count := count + len(cells))
        pieces.append(parser.parse(cells))
        if parser.is_text:
            raise InputError("The list of samples holds text that is not a number. Export the file again.")
    return np.concatenate(pieces)


class ClockParser:
    """Reads one column of clock times as seconds. Dates count only by changing, so their order is moot."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._previous_s = math.nan
        self._carried_s = 0.0

    def parse(self, cells: list[str]) -> Floats:
        return np.array([self._seconds(cell[:_MAX_CELL_CHARS]) for cell in cells], dtype=np.float64)

    def _seconds(self, cell: str) -> float:
        match = CLOCK.search(cell)
        if not match:
            return math.nan
        hour_text, minutes, seconds, mark, fraction, half_of_day = match.groups()
        hours = int(hour_text or 0)
        if half_of_day:
            hours = hours % 12 + (12 if half_of_day in "Pp" else 0)
        hours += 24 * self._days.setdefault(cell[: match.start()].strip(), len(self._days))
        time_s: float = hours * 3600 + int(minutes) * 60 + int(seconds)
        if fraction:
            time_s += int(fraction) / 10 ** (max(len(fraction), 3) if mark == ":" else len(fraction))
        # Without a date the clock starts again at midnight, at noon or, if it shows no hours, every hour.
        for period_s in (86400, 43200) if hour_text else (3600,):
            if 0.95 * period_s < self._previous_s - time_s <= period_s:
                self._carried_s += period_s
        self._previous_s = time_s
        return time_s + self._carried_s
