"""One lead of ECG, checked against the limits."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leadone.errors import InputError

MIN_DURATION_S = 8.0
HOUR_S = 3600
MAX_DURATION_S = 14 * 24.0 * HOUR_S
# A longer recording is analysed in batches, and kept in the blob store. An hour, with room for a rounded rate.
MAX_UNBATCHED_DURATION_S = HOUR_S + 0.5
# The analysis looks at frequencies up to 41 Hz, which a lower rate cannot hold with any margin.
MIN_RATE_HZ = 90.0
MAX_RATE_HZ = 10_000.0
MAX_FILE_BYTES = 32 * 2**20
MAX_SAMPLE_MAGNITUDE = 1e30
MAX_SYMPTOMS = 1000
MAX_SYMPTOM_CHARS = 500
MILLIVOLTS_PER_UNIT = {"V": 1000.0, "mV": 1.0, "uV": 0.001}

# A rate worked out from time stamps or rounded by a device must not push a recording past a limit.
_LIMIT_TOLERANCE = 1e-4
_LOADED_AT_ONCE = 2**20
_ANY_DATE = date(2000, 1, 1)
_UNIT_SPELLINGS = {"v": "V", "mv": "mV", "uv": "uV", "µv": "uV", "μv": "uV"}


class SampleSource(Protocol):
    """Samples that stay where they are, in a file or a store, until a slice is asked for."""

    def __len__(self) -> int: ...

    def read(self, first: int, last: int) -> NDArray[np.float64]:
        """A new array, with NaN for a missing sample. The caller keeps 0 <= first <= last <= len(self)."""


class Symptom(NamedTuple):
    """An entry in the patient's diary. The text is the patient's own, and stays out of logs and errors."""

    time_s: float
    text: str


@dataclass(frozen=True, kw_only=True)
class Description:
    """All of a recording but its samples.

    `start_time` is ISO 8601: a date with a time, or a time alone. It has an offset only if the file gave one.
    """

    sample_count: int
    sampling_rate_hz: float
    unit: str | None = None
    format: str = "samples"
    lead: str | None = None
    warnings: tuple[str, ...] = ()
    start_s: float = 0.0
    start_time: str | None = None
    symptoms: tuple[Symptom, ...] = field(default=(), repr=False)

    @property
    def duration_s(self) -> float:
        return self.sample_count / self.sampling_rate_hz


@dataclass(frozen=True, eq=False, init=False)
class Recording:
    """One lead of ECG, evenly sampled and within the limits. It cannot be changed once made.

    Args:
        samples: 8 s to 14 days of numbers, where None or NaN is a missing sample. They are copied into a
            read-only float64 array.
        sampling_rate_hz: From 90 to 10,000.
        unit: "V", "mV" or "uV"; None when the scale is unknown.
        format: The layout that the samples were read from, such as "apple_csv".
        lead: The lead or channel that was read, where known.
        warnings: What the reader noticed. `analyze` passes them on to the result.
        start_time: When the first sample was taken, as a datetime or a time of day. It gives a Holter
            report its clock times, and an EHR the time of the ECG.
        symptoms: The patient's diary, as up to 1,000 pairs of seconds from the first sample and text of up to
            500 characters. They are kept in order of time, as named tuples with `time_s` and `text`.

    Raises:
        InputError: An argument cannot be used; its `field` says which.

    Example:
        >>> leadone.Recording([0.0, 0.1, None] * 1000, 250, unit="mV").duration_s
        12.0
    """

    samples: NDArray[np.float64] = field(repr=False)
    sampling_rate_hz: float
    unit: str | None
    format: str
    lead: str | None
    warnings: tuple[str, ...]
    start_time: datetime | time | None = field(default=None, repr=False)
    symptoms: tuple[Symptom, ...] = field(default=(), repr=False)

    def __init__(
        self,
        samples: ArrayLike,
        sampling_rate_hz: float,
        *,
        unit: str | None = None,
        format: str = "samples",
        lead: str | None = None,
        warnings: tuple[str, ...] = (),
        start_time: datetime | time | None = None,
        symptoms: Iterable[tuple[float, str]] = (),
    ) -> None:
        if not isinstance(start_time, datetime | time | None):
            raise InputError("start_time must be a datetime or a time of day.", "start_time")
        rate_hz = checked_rate_hz(sampling_rate_hz)
        if isinstance(samples, np.ndarray) and samples.size > MAX_DURATION_S * rate_hz:
            check_duration(samples.size, rate_hz)  # Before gigabytes are copied.
        values = _checked_samples(samples)
        check_duration(len(values), rate_hz)
        vars(self).update(
            samples=values,
            sampling_rate_hz=rate_hz,
            unit=checked_unit(unit),
            format=format,
            lead=lead,
            warnings=tuple(warnings),
            start_time=start_time,
            symptoms=checked_symptoms(symptoms, len(values) / rate_hz),
        )

    @property
    def sample_count(self) -> int:
        """The same as `len(samples)`, without loading them."""
        return int(vars(self).get("_sample_count") or len(self.samples))

    @property
    def duration_s(self) -> float:
        """The length in seconds, missing samples included."""
        return self.sample_count / self.sampling_rate_hz

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """A long file's samples are loaded only if someone asks for all of them."""
            if name != "samples" or "_source" not in vars(self):
                raise AttributeError(f"'Recording' object has no attribute {name!r}")
            load(self)
            return vars(self)["samples"]


def load(recording: Recording) -> None:
    """Brings all the samples into memory, after which their source is not needed."""
    samples = np.empty(recording.sample_count)
    for first in range(0, len(samples), _LOADED_AT_ONCE):
        samples[first : first + _LOADED_AT_ONCE] = read_samples(recording, first, first + _LOADED_AT_ONCE)
    samples.flags.writeable = False
    vars(recording).update(samples=samples, _source=None)


def recording_of(source: SampleSource, description: Description) -> Recording:
    """A recording whose samples stay in their source."""
    rate_hz = checked_rate_hz(description.sampling_rate_hz)
    check_duration(len(source), rate_hz)
    recording = object.__new__(Recording)
    vars(recording).update(
        _source=source,
        _sample_count=len(source),
        _start_s=description.start_s,
        sampling_rate_hz=rate_hz,
        unit=checked_unit(description.unit),
        format=description.format,
        lead=description.lead,
        warnings=tuple(description.warnings),
        start_time=parsed_time(description.start_time),
        symptoms=description.symptoms,
    )
    return recording


def parsed_time(text: str | None) -> datetime | time | None:
    return (datetime if "T" in text else time).fromisoformat(text) if text else None


def time_after(start: datetime | time | None, elapsed_s: float) -> datetime | time | None:
    """None where that is no time in the calendar."""
    try:
        if isinstance(start, time):
            return (datetime.combine(_ANY_DATE, start) + timedelta(seconds=elapsed_s)).timetz()
        return start and start + timedelta(seconds=elapsed_s)
    except OverflowError, ValueError:
        return None


def symptoms_within(symptoms: Iterable[Symptom], start_s: float, duration_s: float) -> tuple[Symptom, ...]:
    """Those of a time range, with their times counted from its start."""
    moved = (Symptom(round(time_s - start_s, 6), text) for time_s, text in symptoms)
    return tuple(symptom for symptom in moved if 0 <= symptom.time_s <= duration_s)


def describe(recording: Recording) -> Description:
    return Description(
        sample_count=recording.sample_count,
        sampling_rate_hz=recording.sampling_rate_hz,
        unit=recording.unit,
        format=recording.format,
        lead=recording.lead,
        warnings=recording.warnings,
        start_s=vars(recording).get("_start_s", 0.0),
        start_time=None if recording.start_time is None else recording.start_time.isoformat(),
        symptoms=recording.symptoms,
    )


def read_samples(recording: Recording, first: int, last: int) -> NDArray[np.float64]:
    """A copy of `samples[first:last]`, for which nothing else is loaded."""
    first, last, _ = slice(first, last).indices(recording.sample_count)
    source: SampleSource | None = vars(recording).get("_source")
    if source is None:
        return recording.samples[first:last].copy()
    with np.errstate(all="ignore"):  # What overflows in a file's calibration is refused here.
        return _within_bounds(source.read(first, max(first, last)))


def checked_rate_hz(rate_hz: object) -> float:
    limits = f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
    if isinstance(rate_hz, bool) or not isinstance(rate_hz, Real):
        raise InputError(f"sampling_rate_hz must be a number from {limits}.", "sampling_rate_hz")
    try:
        rate = float(rate_hz)
    except OverflowError:
        rate = float("inf")
    if not MIN_RATE_HZ * (1 - _LIMIT_TOLERANCE) <= rate <= MAX_RATE_HZ * (1 + _LIMIT_TOLERANCE):
        message = f"sampling_rate_hz is {rate:g}; it must be {limits}.{_rate_advice(rate)}"
        raise InputError(message, "sampling_rate_hz")
    return rate


def _rate_advice(rate_hz: float) -> str:
    if 0 < rate_hz < 20:
        return " Send the ECG waveform, not heart-rate values or RR intervals."
    if 0 < rate_hz < MIN_RATE_HZ:
        return " At a lower rate a QRS complex has too few samples to show its shape and time. Record faster."
    return " Resample the recording; 500 Hz is plenty." if MAX_RATE_HZ < rate_hz < 1e6 else ""


def checked_unit(unit: object) -> str | None:
    if unit is None:
        return None
    if not isinstance(unit, str) or unit.strip().lower() not in _UNIT_SPELLINGS:
        raise InputError("unit must be V, mV or uV; leave it out when the scale is unknown.", "unit")
    return _UNIT_SPELLINGS[unit.strip().lower()]


def checked_symptoms(entries: Iterable[tuple[float, str]], duration_s: float) -> tuple[Symptom, ...]:
    try:
        symptoms = [Symptom(*entry) for entry in entries]
        if len(symptoms) <= MAX_SYMPTOMS and all(_is_valid(symptom, duration_s) for symptom in symptoms):
            return tuple(sorted(Symptom(float(time_s), text) for time_s, text in symptoms))
    except TypeError, ValueError:
        pass  # Their messages could quote an entry.
    raise InputError(
        f"symptoms must be at most {MAX_SYMPTOMS:,} pairs of a time within the recording, in seconds, and a text "
        f"of 1 to {MAX_SYMPTOM_CHARS} characters.",
        "symptoms",
    )


def _is_valid(symptom: Symptom, duration_s: float) -> bool:
    time_s, text = symptom
    has_text = bool(str.encode(text).strip()) and len(text) <= MAX_SYMPTOM_CHARS
    return has_text and not isinstance(time_s, bool) and 0 <= time_s <= duration_s


def check_duration(sample_count: int, rate_hz: float) -> None:
    duration_s = sample_count / rate_hz
    span = f"{sample_count} samples at {rate_hz:g} Hz last {duration_s:.2f} s"
    if duration_s < MIN_DURATION_S * (1 - _LIMIT_TOLERANCE):
        raise InputError(
            f"The recording is too short: {span}, and the minimum is {MIN_DURATION_S:g} s. "
            "Record for longer; 30 s is best.",
            "samples",
        )
    if duration_s > MAX_DURATION_S * (1 + _LIMIT_TOLERANCE):
        raise InputError(
            f"The recording is too long: {span}, and the maximum is {MAX_DURATION_S / 86400:g} days. "
            "Pass start_s and duration_s to analyse a part.",
            "samples",
        )


def _checked_samples(samples: ArrayLike) -> NDArray[np.float64]:
    values = _as_floats(samples)
    if values.ndim == 2 and 1 in values.shape:
        values = values.reshape(-1)
    if values.ndim != 1:
        raise InputError("samples must be one flat list of numbers: a single lead.", "samples")
    values.flags.writeable = False
    return _within_bounds(values)


def _within_bounds(values: NDArray[np.float64]) -> NDArray[np.float64]:
    # fmax and fmin pass over NaN, and need no second array as long as the first.
    if max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0)) > MAX_SAMPLE_MAGNITUDE:
        raise InputError(
            f"samples must be finite and within ±{MAX_SAMPLE_MAGNITUDE:g}; use null for a missing sample.",
            "samples",
        )
    return values


def _as_floats(samples: ArrayLike) -> NDArray[np.float64]:
    try:
        given = np.asarray(samples)
        is_text = given.dtype.kind == "O" and any(isinstance(item, str | bytes | bool) for item in given.flat)
        if given.dtype.kind in "iufO" and not is_text:
            values = given.astype(np.float64, order="C")
            if isinstance(samples, np.ma.MaskedArray):
                values[np.ma.getmaskarray(samples)] = np.nan
            return values
    except TypeError, ValueError, OverflowError:
        pass  # NumPy's message would quote the offending sample.
    raise InputError("samples must be a flat list of numbers, with null for a missing sample.", "samples")
