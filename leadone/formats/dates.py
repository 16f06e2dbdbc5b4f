"""Dates with a time of day, as files write them. A zone is kept where there is one, and never assumed.

A header's midnight without a date counts as unknown. In a table, a first stamp with a date outranks a line such
as `Start time: ...`, which outranks stamps that count from 1970.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATES = [
    re.compile(rf"(?i)(?<![\d.]){pattern}(?!\d)")
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        # 01/02/2024 is another day in another country, so only what one order rules out is read.
        r"(?P<day>1[3-9]|[23]\d)[-/](?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<month>\d\d?)[-/](?P<day>1[3-9]|[23]\d|(?P=month))[-/](?P<year>\d{4})",
        rf"(?P<day>\d\d?)[ .-]{{1,2}}{_MONTH}[ ,-]{{1,2}}(?P<year>\d{{4}})",
        rf"{_MONTH} (?P<day>\d\d?),? (?:[\d:]{{8}} \S{{1,9}} )?(?P<year>\d{{4}})",
    )
]
_TIME = re.compile(r"(?i)(?<![\d:])(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d{1,6})\d*)?)?(?:\s?([ap])\.?m\b\.?)?")
_ZONE = re.compile(r"\s?(?:(?:UTC|GMT)?([-+−])([01]\d|\d(?=:|$))(?::?([0-5]\d))?(?![\d.])|(?:Z|UTC|GMT)\b)")
_MAX_CHARS = 200
# A clock that was never set shows 1970, and older dates are likelier a birth's than a digital recording's.
_YEARS = range(1975, 2100)
_UNIX_TIMES_S = (1e9, 2.2e9)
_MAX_STEP_S = 0.05


def find_date(text: str) -> date | None:
    if match := next(filter(None, (pattern.search(text, 0, _MAX_CHARS) for pattern in _DATES)), None):
        month = match["month"].lower()
        with suppress(ValueError):
            number = int(month) if month.isdecimal() else _MONTHS.index(month) + 1
            return date(int(match["year"]), number, int(match["day"]))
    return None


def leading_zone(text: str) -> timezone | None:
    """The zone in what follows a time of day: `Z`, `+02:00`, ` -0500` or ` UTC`."""
    if not (match := _ZONE.match(text)):
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(offset if match[1] == "+" else -offset)


def find_start_time(text: object) -> datetime | None:
    """None unless the text has both a date and a time of day."""
    text = " ".join(text[:_MAX_CHARS].split()) if isinstance(text, str) else ""
    if not (day := find_date(text)) or not (match := _TIME.search(text)):
        return None
    hour, minute, second = (int(field or 0) for field in match.groups()[:3])
    if match[5]:
        hour = hour % 12 + (12 if match[5] in "Pp" else 0)
    microsecond, zone = int((match[4] or "").ljust(6, "0")), leading_zone(text[match.end() :])
    try:
        return plausible_start(datetime.combine(day, time(hour, minute, second, microsecond, zone)))
    except ValueError:
        return None


def plausible_start(start: datetime | None) -> datetime | None:
    return start if start and start.year in _YEARS else None


def from_unix_time(stamp: float, step: float) -> datetime | None:
    """Seconds, or thousandths of them down to nanoseconds, since 1970. Such a count is in UTC by definition.

    A device's uptime can be as large a number, but in a finer unit, which its `step` between samples gives away.
    """
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_TIMES_S[0] < stamp / per_second < _UNIX_TIMES_S[1] and step / per_second < _MAX_STEP_S:
            return datetime.fromtimestamp(stamp / per_second, UTC)
    return None


def listed_start(text: object) -> str:
    """When a recording began, for a list of choices. Other text is dropped, since it could be personal."""
    start = find_start_time(text)
    return f"{start:%Y-%m-%d %H:%M:%S}" if start else ""
