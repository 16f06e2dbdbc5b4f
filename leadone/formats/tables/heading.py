"""What the lines above a table say: column names and units, and settings such as the sampling rate."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime

from leadone.formats.dates import find_start_time
from leadone.formats.names import names_ecg, seconds_per_unit, standard_lead, voltage_unit, words_of
from leadone.formats.tables.cells import is_clock, is_number
from leadone.formats.tables.rates import rate_in_title, rate_of_cell, stated_rate_hz
from leadone.formats.tables.splitting import split_line

_MAX_LINE_CHARS = 300
_UNIT_SETTING = re.compile(r"(?:units?|einheit|unité|unidad)\b[\W_]{1,6}?([^\s,;]{1,12})", re.IGNORECASE)
_LEAD_SETTING = re.compile(r"^[#\W]*lead\W+(.{1,20})", re.IGNORECASE)
# `Name,Jane Doe` above two columns has the shape of a header, and must not be repeated as one.
_PERSONAL_KEY = re.compile(
    r"name|nom|nombre|nome|naam|имя|名前|姓名|이름|patient|subject|user|birth|born|dob|device|serial"
)
_START_SETTING = re.compile(
    r"(?i)\D{0,30}?(?:start|begin|record|acqui|measure|aufnahme|aufzeich)|\W*(?:dat[eu]|time)"
)
_DATE_OR_TIME_SETTING = re.compile(r"(?i)\W*(?:start[ _]?)?(?:date|datum|time|uhrzeit)\W+\d")
_OTHER_DATE = re.compile(r"(?i)birth|born|geburt|export|creat|print|modif|calib|stop|(?<![a-z])end")
_YEAR = re.compile(r"(?<!\w)(?:19|20)\d\d(?!\w| Hz)")
_FILLER_WORDS = {"cal", "raw", "uncal", "no", "units", "none"}


@dataclass(frozen=True)
class Heading:
    """`names` and `units` have one entry a column, empty where the file has none."""

    names: list[str]
    units: list[str]
    rate_hz: float | None
    unit: str | None
    lead: str | None
    start_time: datetime | None


def read_heading(preamble: list[str], separator: str, width: int, value_columns: list[int]) -> Heading:
    lines = [line for line in preamble if line.strip(' \t,;|"#-=') and not re.match(r'"?sep=', line)]
    names, units = _names_and_units(lines[-4:], separator, width, value_columns)
    settings = [unicodedata.normalize("NFKC", line[:_MAX_LINE_CHARS]) for line in lines]
    stated_units = (voltage_unit(match[1]) for line in settings if (match := _UNIT_SETTING.search(line)))
    leads = (standard_lead(match[1]) for line in settings[:-1] if (match := _LEAD_SETTING.match(line)))
    return Heading(
        names=names,
        units=units,
        rate_hz=next(filter(None, map(rate_of_cell, units)), None)
        or stated_rate_hz(settings)
        or rate_in_title(settings),
        unit=next(filter(None, stated_units), None) or _unit_in_title(settings[-2:], names, value_columns),
        lead=next(filter(None, leads), None),
        start_time=_stated_start(settings),
    )


def _stated_start(lines: list[str]) -> datetime | None:
    """From a line such as `Start time: 2025-03-01 08:15:00`, or from two with the date and the time."""
    lines = [line for line in lines if not _OTHER_DATE.search(line)]
    whole = [line for line in lines if _START_SETTING.match(line)]
    halves = [line.strip(' \t,;"') for line in lines if _DATE_OR_TIME_SETTING.match(line)]
    return next(filter(None, map(find_start_time, [*whole, " ".join(halves[:2])])), None)


def _unit_in_title(lines: list[str], names: list[str], value_columns: list[int]) -> str | None:
    """The unit in a title such as `ECG in mV`, where no column's name could claim it."""
    if len(value_columns) > 2 or any(map(voltage_unit, names)):
        return None
    return next((unit for line in lines if (unit := voltage_unit(line)) in ("mV", "uV", "nV")), None)


def _names_and_units(
    lines: list[str], separator: str, width: int, value_columns: list[int]
) -> tuple[list[str], list[str]]:
    names, units = [""] * width, [""] * width
    for line in reversed(lines):
        cells = _cells(line, separator, width)
        if not any(units) and _is_unit_row(cells):
            names = units = (cells + [""] * width)[: max(width, len(cells))]
        elif not cells or not set(words_of(" ".join(cells))) <= _FILLER_WORDS:
            if _is_name_row(cells, value_columns):
                names = cells
            break
    if names is units:
        units = []
    width = max(width, len(names))
    return (names + [""] * width)[:width], (units + [""] * width)[:width]


def _cells(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#% ")
    if separator == " " and '"' not in line:
        cells = re.split(r"\s{2,}|\t|[,;]", line.strip())
        if len(cells) != width:
            cells = re.findall(r"(?:(?i:lead) )?\S+(?: +[(\[][^)\]]{0,20}[)\]])?", line)
    else:
        cells = split_line(line, separator)
    cells = [cell.strip(" \t'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if separator == " " and len(cells) > width + 1:
        return []  # Names with spaces in them cannot be matched to their columns.
    # R gives its row names no heading, and a date and a time split at their space share one.
    return ["", *cells] if separator == " " and len(cells) == width - 1 > 1 else cells


def _is_unit_row(cells: list[str]) -> bool:
    def is_unit(cell: str) -> bool:
        is_short = len(words_of(cell)) == 1 or "mm:ss" in cell
        return bool(is_short and (voltage_unit(cell) or seconds_per_unit(cell)))

    has_names = any(names_ecg(cell) or re.search(r"(?i)time|zeit|index", cell) for cell in cells)
    has_interval = len(cells) > 1 and rate_of_cell(cells[0]) is not None
    return (has_interval or any(map(is_unit, cells))) and not has_names and not _is_setting(cells)


def _is_setting(cells: list[str]) -> bool:
    return len(cells) == 2 and words_of(cells[0]) in (["unit"], ["units"])


def _is_name_row(cells: list[str], value_columns: list[int]) -> bool:
    if len(cells) <= value_columns[-1] or _is_setting(cells):
        return False
    if len(cells) == 2 and (is_number(cells[1]) or is_clock(cells[1]) or _YEAR.search(cells[1])):
        return False
    is_personal = any(_PERSONAL_KEY.fullmatch(word) for word in words_of(cells[0]))
    return not (is_personal and 0 in value_columns and len(cells) <= 3)
