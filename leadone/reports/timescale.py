"""A recording's times in words: by the clock where its start is known."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from leadone.result import Result, Span

HOUR_S = 3600
DAY_S = 24 * HOUR_S
MAX_BY_BEAT_S = 3 * HOUR_S  # A longer chart draws hours instead of beats.
_MAX_PLACES = 3
# Spelt out, since strftime's follow the locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 5760)
_STEPS_S = (1, 2, 5, 10, 15, 30, *(60 * each for each in _STEPS_MIN))


@dataclass(frozen=True)
class Timescale:
    """`clock_s` is the time from midnight to the first sample, and `day` that midnight's date."""

    duration_s: float
    clock_s: int | None = None
    day: date | None = None
    is_strip: bool = False  # Timed in seconds.

    def at(self, time_s: float) -> str:
        """With the day where there are several. A plus keeps an elapsed time from being read as the clock's."""
        days = self._parts(time_s)[0]
        if self.clock_s is None:
            return f"+{days} d {self.within_day(time_s)[1:]}" if days else self.within_day(time_s)
        is_one_day = self.clock_s + self.duration_s <= DAY_S
        return self.within_day(time_s) if is_one_day else f"{self.day_name(time_s)} {self.within_day(time_s)}"

    def within_day(self, time_s: float) -> str:
        _, hours, minutes, seconds = self._parts(time_s)
        if self.clock_s is not None:
            return f"{hours:02}:{minutes:02}:{seconds:02}"
        if self.duration_s <= HOUR_S:
            return f"{60 * hours + minutes}:{seconds:02}"
        return f"+{hours}:{minutes:02}:{seconds:02}"

    def to_the_minute(self, time_s: float) -> str:
        has_hours = self.clock_s is not None or self.duration_s > HOUR_S
        return self.at(time_s)[:-3] if has_hours else self.at(time_s)

    def day_name(self, time_s: float) -> str:
        days = self._parts(time_s)[0]
        if self.day is None:
            return f"+{days} d" if self.clock_s is None else f"day {days + 1}"
        day = self.day + timedelta(days)
        return f"{day.day} {_MONTHS[day.month - 1]}"

    def span(self, span_s: Span) -> str:
        start_s, end_s = span_s
        is_one_day = self._parts(start_s)[0] == self._parts(end_s)[0] and self.clock_s is not None
        return f"{self.at(start_s)} to {self.within_day(end_s) if is_one_day else self.at(end_s)}"

    def second(self, time_s: int) -> str:
        return f"{time_s} s" if self.is_strip else self.within_day(time_s)

    def places(self, spans_s: list[Span]) -> str:
        """The first few, and how many more there are."""
        texts = [self._place(*span_s) for span_s in spans_s[:_MAX_PLACES]]
        more = f" and {len(spans_s) - len(texts):,} more" if len(spans_s) > len(texts) else ""
        return ", ".join(texts) + more

    def ticks(self, span_s: Span, max_count: int) -> list[tuple[int, str]]:
        """Round times within the span, with their labels."""
        first_s, last_s = math.ceil(span_s[0]), math.floor(span_s[1])
        step_s = next((each for each in _STEPS_S if last_s - first_s <= each * max_count), _STEPS_S[-1])
        times_s = range(first_s + -(first_s + (self.clock_s or 0)) % step_s, last_s + 1, step_s)
        label = self.day_name if step_s >= DAY_S else self.to_the_minute if step_s >= 60 else self.second
        return [(time_s, label(time_s)) for time_s in times_s]

    @property
    def note(self) -> str:
        if self.clock_s is None:
            return "Times count from the start"
        return f"Clock times, from {f'{self.day.isoformat()} ' if self.day else ''}{self.within_day(0)}"

    def _place(self, start_s: float, end_s: float) -> str:
        if self.is_strip:
            return f"{start_s:.1f} to {end_s:.1f} s"
        return self.at(start_s) if self.at(start_s) == self.at(end_s) else self.span((start_s, end_s))

    def _parts(self, time_s: float) -> tuple[int, int, int, int]:
        days, seconds = divmod(math.floor(time_s + 0.5) + (self.clock_s or 0), DAY_S)
        return days, seconds // HOUR_S, seconds // 60 % 60, seconds % 60


def timescale_of(result: Result, recorded_at: datetime | None = None) -> Timescale:
    """The caller's `recorded_at`, which is the whole file's start, goes before the recorder's own clock."""
    holter, duration_s = result.holter, result.recording.duration_s
    day: date | None
    if holter and recorded_at:
        day, start, skipped_s = recorded_at.date(), recorded_at.time(), math.floor(result.recording.start_s)
    elif holter and holter.start_time:
        day = date.fromisoformat(holter.start_date) if holter.start_date else None
        start, skipped_s = time.fromisoformat(holter.start_time), 0
    else:
        return Timescale(duration_s, is_strip=not result.episodes)
    days, clock_s = divmod(HOUR_S * start.hour + 60 * start.minute + start.second + skipped_s, DAY_S)
    # The calendar's last year is a placeholder, and has no room for days to be added.
    return Timescale(duration_s, clock_s, day + timedelta(days) if day and day.year < date.max.year else None)


def length(duration_s: float) -> str:
    """In its two largest units."""
    if duration_s < 59.95:
        return f"{math.floor(10 * duration_s + 0.5) / 10:g} s"
    seconds = math.floor(duration_s + 0.5)
    parts = [
        (seconds // DAY_S, "d"),
        (seconds // HOUR_S % 24, "h"),
        (seconds // 60 % 60, "min"),
        (seconds % 60, "s"),
    ]
    first = next(index for index, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {unit}" for count, unit in parts[first : first + 2] if count)
