"""Reads cells as numbers or clock times, however the locale spells them."""

import math
import re
import unicodedata

import numpy as np

from leadone.errors import InputError
from leadone.formats.content.text import chunks
from leadone.formats.raw_signal import check_sample_count
from leadone.formats.sources import Floats

# `!` is what AD8232 sketches print while a lead is off; `#...` are spreadsheet errors.
MISSING = re.compile(r"(?i)|[-+]?nan|n/?a|null|none|nil|[!?.-]|--+|#[a-z/0]+[!?]?|[-+]?inf(?:inity)?")
CLOCK = re.compile(r"(?<!\d)(?:(\d{1,3}):)?(\d{1,4}):(\d\d?)(?:([.,:])(\d{1,9}))?(?:\s?([AaPp])\.?[Mm])?")

_MAX_CELL_CHARS = 64
_PADDING = " \t\"'"
_MAX_UNREADABLE_FRACTION = 0.2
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
        return self.unreadable_count > _MAX_UNREADABLE_FRACTION * self._cell_count

    def parse(self, cells: list[str]) -> Floats:
        self._cell_count += len(cells)
        text = "\n".join(cells)
        if not text.isascii():
            plain = {cell: _in_ascii(cell) for cell in set(cells)}
            text = "\n".join(map(plain.__getitem__, cells))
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
        distinct = list(set(cells))
        tidied = _tidy("\n".join(cell.strip(_PADDING)[:_MAX_CELL_CHARS] for cell in distinct)).split("\n")
        by_cell = dict(zip(distinct, map(_number, tidied), strict=True))
        values = list(map(by_cell.__getitem__, cells))
        self.unreadable_count += values.count(None)
        return np.array(values, dtype=np.float64)


def _in_ascii(cell: str) -> str:
    """With the usual digits, signs and spaces. Long cells are no numbers, and could grow many times over."""
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell[:_MAX_CELL_CHARS])[:_MAX_CELL_CHARS].translate(_RESPELLINGS)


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


def _tidy(text: str) -> str:
    return _ACCOUNTING_MINUS.sub(r"-\1\2", _GROUPING_SPACE.sub("", _UNIT_SUFFIX.sub("", text)))


def _number(cell: str) -> float | None:
    """NaN for a cell that says "missing"; None for one that cannot be read."""
    try:
        return float(cell)
    except ValueError:
        return math.nan if MISSING.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    plain = _in_ascii(cell.strip(_PADDING)[:_MAX_CELL_CHARS])
    plain = re.sub(r"[.,](?=\d{3}[.,])", "", plain).replace(",", ".")
    value = _number(plain)
    value = _number(_tidy(plain)) if value is None else value
    return value is not None and math.isfinite(value)


def is_clock(cell: str) -> bool:
    """A time of day or an elapsed time, with or without a date."""
    return len(cell) <= _MAX_CELL_CHARS and bool(CLOCK.search(cell)) and not re.search(r"[^\W\d]{11}", cell)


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
