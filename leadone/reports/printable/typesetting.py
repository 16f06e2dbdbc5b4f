"""Measures and wraps text, in Helvetica's widths."""

import re
import unicodedata
from dataclasses import replace

from fpdf.fonts import CORE_FONTS_CHARWIDTHS

from leadone.reports.printable.shapes import MM_PER_PT, Text
from leadone.reports.text import visible

_LEADING = 1.28
# Other scripts are set in whichever font has them, so their widths are generous guesses.
_WIDE_EM, _OTHER_EM = 1.0, 0.75


def width_mm(text: str, size_pt: float, bold: bool = False) -> float:
    widths = CORE_FONTS_CHARWIDTHS["helveticaB" if bold else "helvetica"]
    return sum(_width_em(character, widths) for character in text) * size_pt * MM_PER_PT


def line_height_mm(size_pt: float) -> float:
    return size_pt * MM_PER_PT * _LEADING


def paragraph(first: Text, max_width_mm: float, max_lines: int) -> list[Text]:
    """Wraps `first` downward. Text that does not fit ends in a note of how much was left off."""
    lines: list[Text] = []
    rest = visible(first.text)
    while rest:
        count = _fitting_count(rest, first, max_width_mm)
        line, remainder = rest[:count], rest[count:]
        if remainder and len(lines) == max_lines - 1:
            note = "… [+{} characters]"
            room_mm = max_width_mm - width_mm(note.format(len(rest)), first.size_pt, first.bold)
            count = _fitting_count(rest, first, room_mm)
            line, remainder = rest[:count] + note.format(len(rest) - count), ""
        y = first.y + len(lines) * line_height_mm(first.size_pt)
        lines.append(replace(first, y=y, text=line.rstrip(" "), max_width_mm=max_width_mm))
        rest = remainder.lstrip(" ")
    return lines


def _fitting_count(text: str, style: Text, max_width_mm: float) -> int:
    """How many characters go on the line: up to the last space that fits, if there is one."""
    used_mm = 0.0
    for count, character in enumerate(text):
        used_mm += width_mm(character, style.size_pt, style.bold)
        if used_mm > max_width_mm:
            words = re.match(r".+ ", text[: count + 1])
            return words.end() if words else max(count, 1)
    return len(text)


def _width_em(character: str, widths: dict[str, int]) -> float:
    if encoded := character.encode("cp1252", errors="ignore"):
        return widths[encoded.decode("latin-1")] / 1000
    if unicodedata.category(character) == "Mn":
        return 0.0
    return _WIDE_EM if unicodedata.east_asian_width(character) in "WF" else _OTHER_EM
