"""Tells the ECG from the time and from everything else among columns, by name and by shape."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.names import (
    is_other_unit,
    lead_label,
    names_ecg,
    names_other_measure,
    seconds_per_unit,
    standard_lead,
    voltage_unit,
    words_of,
)
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.sources import Floats
from leadone.formats.tables.rates import names_rate, names_sampling_rate, rate_of_cell
from leadone.formats.tables.timeline import RATE_TOLERANCE, Timeline, fill_time_gaps, find_timeline
from leadone.recording import MIN_DURATION_S

PREVIEW_ROWS = 20_000

_TIME_WORDS = re.compile(
    r"time|stamp|elapsed|epoch|clock|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|時刻|시간|"
    r"\b(?:t|ts|tid|aika|hora|heure|date|datum|utc|unix)\b"
)
_MAX_FLAG_LEVELS = 4
_MAX_TIME_COLUMNS = 3


@dataclass(eq=False)
class Column:
    """`read(limit)` gives the first rows, or all for None. Text gives NaN; a clock gives seconds."""

    name: str
    read: Callable[[int | None], Floats]
    unit_text: str = ""
    is_clock: bool = False
    is_text: bool = False

    @cached_property
    def words(self) -> str:
        return " ".join(words_of(self.name))

    @cached_property
    def values(self) -> Floats:
        preview = self.read(PREVIEW_ROWS)
        return preview[np.isfinite(preview)]

    @property
    def unit(self) -> str | None:
        # A column called just `v` holds a voltage, but not always in volts.
        return voltage_unit(self.unit_text) or (None if self.words == "v" else voltage_unit(self.name))

    @property
    def seconds_per_unit(self) -> float | None:
        if rate_hz := rate_of_cell(self.unit_text):  # The column counts samples.
            return 1 / rate_hz
        return 1.0 if self.is_clock else seconds_per_unit(self.unit_text) or seconds_per_unit(self.name)

    @cached_property
    def is_other_measure(self) -> bool:
        return names_other_measure(self.name) or is_other_unit(self.unit_text) or names_rate(self.name)

    @cached_property
    def is_named_time(self) -> bool:
        says_time = _TIME_WORDS.search(self.words) or self.seconds_per_unit
        return self.is_clock or bool(says_time and not self.unit and not self.is_other_measure)

    @cached_property
    def is_rising(self) -> bool:
        """Rises like a clock or a counter, which may wrap around now and then."""
        steps = np.diff(self.values)
        rises = np.count_nonzero(steps > 0)
        if rises >= 4 and rises > 50 * np.count_nonzero(steps < 0):
            return True
        return len(steps) > 20 and bool(np.mean(steps == 1) > 0.85)

    @property
    def is_flag(self) -> bool:
        return len(np.unique(self.values)) <= _MAX_FLAG_LEVELS


def pick_signal(
    columns: Sequence[Column], stated: RawSignal, options: ReadOptions
) -> tuple[RawSignal, int, list[Column]]:
    """The ECG row by row, its column's index, and the columns that may be its time.

    `stated` is what the file says outside the columns.
    """
    index = pick_lead([column.name for column in columns], options.lead, likely_signals(columns))
    signal = columns[index]
    samples = signal.read(None)
    if not np.isfinite(samples).any():
        raise InputError(f"Column {index + 1} holds no numbers. Pass lead with the ECG's column.", "lead")
    position = f"column {index + 1}" if len(columns) > 1 else None
    raw = replace(
        stated,
        samples=samples,
        rate_hz=stated.rate_hz or _rate_in_column(columns),
        unit=signal.unit or stated.unit,
        lead=standard_lead(signal.name) or stated.lead or lead_label(signal.name, position),
    )
    others = [column for column in columns if column is not signal]
    return raw, index, likely_times(others)


def likely_signals(columns: Sequence[Column]) -> list[int]:
    """The indices of the columns that may be an ECG."""
    indices = [index for index, column in enumerate(columns) if not column.is_clock and not column.is_text]
    if len(indices) == 1 and len((only := columns[indices[0]]).words.split()) > 2 and not only.is_rising:
        # The words above a lone column may be a title, which says nothing about it.
        return [] if "bpm" in only.words else indices
    plain = [index for index in indices if not columns[index].is_other_measure]
    if len(columns) == 1 and not columns[0].is_named_time:
        return plain
    named = [index for index in plain if names_ecg(columns[index].name) and not columns[index].is_rising]
    if named:
        filled = [index for index in named if len(columns[index].values)] or named
        return [i for i in filled if standard_lead(columns[i].name) or not columns[i].is_flag] or filled
    numeric = [index for index in plain if len(columns[index].values) and not columns[index].is_rising]
    signals = [index for index in numeric if not columns[index].is_named_time]
    varied = [index for index in signals if not columns[index].is_flag] or signals
    return [index for index in varied if columns[index].unit] or varied


def likely_times(columns: Sequence[Column]) -> list[Column]:
    """The best first: a device's own numbers before a clock, which is often the receiving phone's."""
    named = [column for column in columns if column.is_named_time and not column.is_text]
    named.sort(key=lambda column: (column.is_clock, column.seconds_per_unit is None))
    named = [column for column in named if column.is_clock or len(column.values)]
    if named:
        return named[:_MAX_TIME_COLUMNS]
    rising = (column for column in columns if not column.is_other_measure and column.is_rising)
    return [column for column in rising if not _wraps(column)][:_MAX_TIME_COLUMNS]


def _wraps(column: Column) -> bool:
    return int(np.count_nonzero(np.diff(column.values) < 0)) > 1


def _rate_in_column(columns: Sequence[Column]) -> float | None:
    for column in sorted(columns, key=lambda column: not names_sampling_rate(column.name)):
        if names_rate(column.name) and len(rates_hz := np.unique(column.values)) == 1:
            return float(rates_hz[0])
    return None


class TimeColumn(NamedTuple):
    """`samples` are those of the rows that `timeline` counts."""

    column: Column
    timeline: Timeline
    rate_hz: float | None
    samples: Floats


def with_time(raw: RawSignal, candidates: list[Column], options: ReadOptions) -> RawSignal:
    """Takes the rate and the gaps from the first candidate that gives a rate."""
    best = best_time(raw.samples, candidates)
    if best is None:
        return without_time(raw, candidates, options)
    return with_timeline(replace(raw, samples=best.samples), best.timeline, best.rate_hz, options)


def best_time(samples: Floats, candidates: list[Column]) -> TimeColumn | None:
    best = None
    for column in candidates:
        stamps = column.read(None)
        # A row with neither a time nor a sample is an empty row.
        is_row = np.isfinite(stamps) | np.isfinite(samples)
        timeline = find_timeline(stamps[is_row])
        if timeline is None:
            continue
        # Whole numbers in a column that is not called a time may be a counter of any stride.
        is_counter = not column.is_named_time and bool(column.name) and timeline.step == round(timeline.step)
        rate_hz = None if is_counter else timeline.rate_hz(column.seconds_per_unit)
        if rate_hz and not column.seconds_per_unit and _is_likelier_slow(rate_hz, len(stamps)):
            rate_hz /= 1000
        if best is None or rate_hz is not None:
            best = TimeColumn(column, timeline, rate_hz, samples[is_row])
        if rate_hz is not None:
            break
    return best


def with_timeline(
    raw: RawSignal, timeline: Timeline, rate_hz: float | None, options: ReadOptions
) -> RawSignal:
    stated_hz, warnings = raw.rate_hz, raw.warnings
    if stated_hz and rate_hz and abs(stated_hz / rate_hz - 1) <= RATE_TOLERANCE:
        rate_hz = stated_hz
    elif stated_hz and rate_hz and options.sampling_rate_hz is None:
        warnings += (
            f"The file states {stated_hz:g} Hz, but its time stamps give {rate_hz:g} Hz, which was used.",
        )
    raw = replace(raw, rate_hz=rate_hz or stated_hz, warnings=warnings)
    return fill_time_gaps(raw, timeline, options)


def _is_likelier_slow(rate_hz: float, row_count: int) -> bool:
    """Steps of 0.5 are likelier heart rates twice a second than a blink of ECG at 2 kHz."""
    return rate_hz > 1000 and row_count < MIN_DURATION_S * rate_hz * 0.999


def without_time(raw: RawSignal, candidates: list[Column], options: ReadOptions) -> RawSignal:
    pick_recording([""], options.recording)
    if not any(column.is_named_time for column in candidates) or len(raw.as_source()) < 10:
        return raw
    fault = "The time column does not advance steadily"
    if options.sampling_rate_hz is None and raw.rate_hz is None:
        raise InputError(f"{fault}, so it gives no rate. Pass sampling_rate_hz.", "sampling_rate_hz")
    return replace(raw, warnings=(*raw.warnings, f"{fault}; rows were read as evenly spaced."))
