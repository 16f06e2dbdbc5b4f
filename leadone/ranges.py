"""A time range of a recording, chosen by `start_s` and `duration_s`."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from leadone.errors import InputError
from leadone.recording import (
    MAX_DURATION_S,
    MIN_DURATION_S,
    Description,
    Recording,
    SampleSource,
    describe,
    parsed_time,
    read_samples,
    recording_of,
)

_ANY_DATE = date(2000, 1, 1)


@dataclass(frozen=True, eq=False)
class _Range:
    whole: SampleSource
    first: int
    sample_count: int

    def __len__(self) -> int:
        return self.sample_count

    def read(self, first: int, last: int) -> NDArray[np.float64]:
        return self.whole.read(self.first + first, self.first + last)


@dataclass(frozen=True, eq=False)
class SamplesOf:
    """A recording as the source of another."""

    recording: Recording

    def __len__(self) -> int:
        return self.recording.sample_count

    def read(self, first: int, last: int) -> NDArray[np.float64]:
        return read_samples(self.recording, first, last)


def range_of(recording: Recording, start_s: float | None, duration_s: float | None) -> Recording:
    """Nothing is copied. A range that reaches past the end stops there."""
    if start_s is None and duration_s is None:
        return recording
    return recording_of(*cut(SamplesOf(recording), describe(recording), start_s, duration_s))


def check_range(start_s: object, duration_s: object) -> None:
    if start_s is not None and not _is_within(start_s, 0, 1e12):
        raise InputError("start_s must be a number of seconds, 0 or more.", "start_s")
    if duration_s is not None and not _is_within(duration_s, MIN_DURATION_S, math.inf):
        raise InputError(f"duration_s must be a number of seconds, {MIN_DURATION_S:g} or more.", "duration_s")


def _is_within(value: object, minimum: float, below: float) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and minimum <= value < below  # type: ignore[operator]


def cut(
    source: SampleSource, description: Description, start_s: float | None, duration_s: float | None
) -> tuple[SampleSource, Description]:
    """The source may be longer than a recording can be."""
    check_range(start_s, duration_s)
    rate_hz = description.sampling_rate_hz
    first = round(float(start_s or 0) * rate_hz)
    count = len(source) - first
    if first and count + 1 < MIN_DURATION_S * rate_hz:
        raise InputError(
            f"start_s leaves less than {MIN_DURATION_S:g} s: the recording lasts {len(source) / rate_hz:.1f} s.",
            "start_s",
        )
    if duration_s is not None:
        wanted = float(min(duration_s, 2 * MAX_DURATION_S)) * rate_hz
        count = min(count, max(round(wanted), math.ceil(MIN_DURATION_S * rate_hz)))
    if first:
        description = _starting_later(description, first / rate_hz)
    return _Range(source, first, count), replace(description, sample_count=count)


def _starting_later(description: Description, later_s: float) -> Description:
    start, shift = parsed_time(description.start_time), timedelta(seconds=later_s)
    if isinstance(start, datetime):
        start = start + shift if shift < datetime.max - start.replace(tzinfo=None) else None
    elif start is not None:
        start = (datetime.combine(_ANY_DATE, start) + shift).timetz()
    start_s = round(description.start_s + later_s, 6)
    warning = f"Only a part was read, from {start_s:.10g} s into the recording; times count from there."
    return replace(
        description,
        start_s=start_s,
        start_time=None if start is None else start.isoformat(),
        warnings=(*description.warnings, warning),
    )
