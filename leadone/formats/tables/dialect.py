"""Finds a table's separator from the shape of its data rows."""

import re
from itertools import islice

import numpy as np

from leadone.formats.tables.cells import is_clock, is_number
from leadone.formats.tables.splitting import MAX_LINE_CHARS, ONE_COLUMN, filled_width, is_comment, split_line

_SAMPLE_SPOTS = 4
_LINES_PER_SPOT = 12
_CELLS_COUNTED = 50
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA_LINE = re.compile(r"\s*+([-+−]?\d{1,9})(?:,(\d{1,20})([eE][-+]?\d+)?)?[\s,]*")


def sample_lines(text: str) -> list[str]:
    """Lines with digits from several places past the start, where a preamble cannot outvote the data."""
    lines: list[str] = []
    for spot in range(1, _SAMPLE_SPOTS + 1):
        start = text.rfind("\n", 0, len(text) * spot // (_SAMPLE_SPOTS + 1)) + 1
        nearby = text[start : start + 2 * MAX_LINE_CHARS].split("\n", 2000)
        nearby = nearby if len(nearby) <= 2000 and start + 2 * MAX_LINE_CHARS >= len(text) else nearby[:-1]
        with_digits = (line for line in nearby if re.search(r"\d", line) and not is_comment(line))
        lines += islice(with_digits, _LINES_PER_SPOT)
    return lines


def find_separator(text: str, lines: list[str]) -> str:
    """`lines` are the text's `sample_lines`. The answer may be ONE_COLUMN."""
    separator = _commonest_separator(lines)
    return ONE_COLUMN if separator == "," and _has_decimal_commas(text, lines) else separator


def _commonest_separator(lines: list[str]) -> str:
    unquoted = [_QUOTED.sub("0", line).strip(" ") for line in lines]

    def in_most(found: list[bool]) -> bool:
        return 2 * sum(found) > len(found)

    for separator in ";\t|":
        if in_most([separator in line for line in unquoted]):
            # A note or padding in a comma-separated table may hold one of these too.
            value_count = max(_value_count(line, separator) for line in lines[-3:])
            return (
                "," if value_count < min(2, *(_value_count(line, ",") for line in lines[-3:])) else separator
            )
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


def _value_count(line: str, separator: str) -> int:
    return sum(is_number(cell) or is_clock(cell) for cell in split_line(line, separator)[:_CELLS_COUNTED])


def _stands_alone(cell: str) -> bool:
    return re.fullmatch(r"(?:[\d-]{10}T|[-+−])?\d[\d:]*(?:[.,]\d+)?(?:[eE][-+]?\d+|Z)?", cell) is not None


def _has_decimal_commas(text: str, lines: list[str]) -> bool:
    """Whether lines such as `-160,933` are one number each, not two."""
    matches = [_DECIMAL_COMMA_LINE.fullmatch(line) for line in lines]
    pairs = [(match[1], match[2]) for match in matches if match and match[2]]
    if sum(match is None for match in matches) > 0.2 * len(lines) or not pairs:
        return False
    if any(whole in ("-0", "−0") or (len(decimals) > 1 and decimals[0] == "0") for whole, decimals in pairs):
        return True
    # No writer of scientific notation would give a second column as 30000E+01.
    if all(match[3] and len(match[2]) > 1 for match in matches if match and match[2]):
        return True
    wholes = np.array([float(whole.replace("−", "-")) for whole, _ in pairs])
    if np.all(np.diff(wholes) >= 0) and len(set(wholes)) >= _SAMPLE_SPOTS:
        return False
    heading = re.search(r"(?m)^([^\n]*)\n+(?= *[-+−]?\d+,\d+[ ,]*$)", text[:MAX_LINE_CHARS])
    if heading and re.search(r"[^\W\d]", heading[1]) and not re.match(r"(?i)\W*unit", heading[1]):
        name_count = filled_width(split_line(heading[1], ","))
        is_setting = re.search(r",\W*\d", heading[1])
        if name_count == 2 and len(pairs) == len(lines) and not is_setting:
            return False
        if name_count == 1 and len(set(wholes)) > 1:
            return True
    # Decimals jump about from one sample to the next; a second signal moves smoothly.
    fractions = np.array([float(decimals) for _, decimals in pairs])
    return bool(len(fractions) > 1 and np.median(np.abs(np.diff(fractions))) > 0.1 * fractions.max())
