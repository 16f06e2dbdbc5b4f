"""Apple Watch CSV in any language. Values are found by shape and position, since the keys are translated.

The lines above the samples hold a name and a birth date: only the rate, the unit, the time of the
recording and the symptoms are kept.

The symptoms are one diary entry at time 0, unless the line is empty or says "none".
"""

import re
import unicodedata

from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.dates import find_start_time
from leadone.formats.diary import diary_of
from leadone.formats.names import voltage_unit, words_of
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.tables.rates import FILTER_WORDS, stated_rate_hz
from leadone.formats.tables.rows import Rows
from leadone.formats.tables.splitting import ONE_COLUMN, split_line
from leadone.formats.tables.table import unreadable_warnings

_HEAD_CHARS = 4096
_MAX_LINE_CHARS = 600
# Narrower than the rates that we take, since a bare number of another size is likelier something else.
_LIKELY_RATES_HZ = (100, 2000)
_SAMPLE_LINE = re.compile(r'[\s",;]*[-+−]?\d[\d.,٫\s]*(?:[eE][-+]?\d+)?"?(?:[,;\t].*)?')
_LONE_SAMPLE = re.compile(r'[\s",;]*(?:[-+−]?\d+(?:[.,٫]\d+)?(?:[eE][-+]?\d+)?)?[\s",;]*')
_WATCH_MODEL = re.compile(r"(?i)watch ?\d")
_ONE_NUMBER = re.compile(r"\D*?(?:^|[,;\t])[^\d,;\t]*(\d{1,6})(?:[.,٫\t](\d{1,12}))?(\D*)")
_TIME_COLUMN = re.compile(r"time|zeit|index|^(?:t|x|n|s|ms|sec|seconds|sample)\b")
_LEAD_ONE = re.compile(r"(?<![A-Za-z\d])[Ii1](?![A-Za-z\d])")
_SYMPTOMS_KEY = re.compile(r"(?i)\W*(?:s[iíy][mn]p?t[oô]|симптом|症[状狀]|증상)")
_BIRTH_KEY = re.compile(r"(?i)birth|geburt|naissance|nacimiento|nasci|рожд|生")
_SOFTWARE_VERSION = re.compile(r'\D*[,;\t]"?\d{1,2}(?:[.,]\d{1,3})*\W*')


def _settings(text: str) -> list[str]:
    """The lines with content above the first sample."""
    lines = []
    for line in unicodedata.normalize("NFKC", text[:_HEAD_CHARS]).split("\n"):
        if _SAMPLE_LINE.fullmatch(line[:200]):
            break
        if line.strip(' \t,;"'):
            lines.append(line[:_MAX_LINE_CHARS])
    return lines


def _unit_line(lines: list[str]) -> int | None:
    """The last line is the unit, unless a spreadsheet's debris follows it."""
    last = range(len(lines) - 1, max(len(lines) - 4, -1), -1)
    return next((number for number in last if voltage_unit(lines[number])), None)


def is_apple_csv(text: str) -> bool:
    lines = _settings(text)
    unit_line = _unit_line(lines)
    if len(lines) >= 5 and any(_WATCH_MODEL.search(line) for line in lines):
        # A table that only mentions the watch ends in a header that names its columns.
        return not _TIME_COLUMN.search(" ".join(words_of(lines[-1])))
    if unit_line is None or unit_line < 2 or voltage_unit(lines[unit_line]) != "uV":
        return False
    is_pair = len(re.split(r"[,;\t]", lines[unit_line].strip(" \t,;"))) == 2
    has_rate = _rate_by_shape([lines[unit_line - 2]]) is not None
    has_lead = _LEAD_ONE.search(lines[unit_line - 1]) is not None
    return is_pair and has_rate and (has_lead or unit_line >= 8) and _lone_fraction(text) > 0.9


def _lone_fraction(text: str) -> float:
    """The fraction of the last lines that hold at most one number."""
    lines = text[-1000:].split("\n")[1:]
    return sum(_LONE_SAMPLE.fullmatch(line[:50]) is not None for line in lines) / max(len(lines), 1)


def read_apple_csv(text: str, options: ReadOptions) -> RawSignal:
    pick_lead(["I"], options.lead)
    pick_recording([""], options.recording)
    lines = _settings(text)
    rows = Rows(text, ONE_COLUMN if _lone_fraction(text) > 0.9 else None)
    # Where a spreadsheet split `-160,933` into two cells, the first is right to within a microvolt.
    column = rows.value_columns[0]
    samples = rows.read_column(column)
    unit_line, dated = _unit_line(lines), _recorded_line(lines)
    return RawSignal(
        format="apple_csv",
        samples=samples,
        rate_hz=_rate_by_shape(lines[2:] if len(lines) > 4 else lines) or stated_rate_hz(lines),
        unit="uV" if unit_line is None else voltage_unit(lines[unit_line]),
        lead="I",
        warnings=unreadable_warnings(rows, column),
        start_time=None if dated is None else find_start_time(lines[dated]),
        symptoms=diary_of([(0.0, _symptoms_text(lines, dated))])[0],
    )


def _recorded_line(lines: list[str]) -> int | None:
    """The last with a date and a time: a spreadsheet may have given the birth date above it a time too."""
    dated = (
        number for number, line in enumerate(lines) if find_start_time(line) and not _BIRTH_KEY.search(line)
    )
    return max(dated, default=None)


def _symptoms_text(lines: list[str], dated: int | None) -> str:
    """Under a key that we do not know, they stand between the classification and the software's version."""
    found = [line for line in lines if _SYMPTOMS_KEY.match(line)]
    if (
        not found
        and dated is not None
        and dated + 3 < len(lines)
        and _SOFTWARE_VERSION.fullmatch(lines[dated + 3])
    ):
        found = [lines[dated + 2]]
    line = found[0].lstrip(" \t,;") if found else ""
    separator = re.search(r"[,;\t]", line)
    return "".join(split_line(line, separator[0])[1:2]) if separator else ""


def _rate_by_shape(lines: list[str]) -> float | None:
    """The last value that is a single number of a rate's size, in whatever words."""
    for line in reversed(lines):
        if (match := _ONE_NUMBER.fullmatch(line)) and not FILTER_WORDS.search(line.lower()):
            rate_hz = float(f"{match[1]}.{match[2] or 0}")
            if _LIKELY_RATES_HZ[0] <= rate_hz <= _LIKELY_RATES_HZ[1]:
                return rate_hz
    return None
