"""What goes into a layout's reader and what comes out of it."""

from dataclasses import dataclass, field, replace
from datetime import datetime, time

import numpy as np

from leadone.errors import InputError, TooLargeError
from leadone.formats.sources import Floats, InMemory
from leadone.recording import SampleSource, Symptom, symptoms_within, time_after

# Bounds the memory of a reader that holds all its samples: 60 min at 2,000 Hz, with room for header rows.
MAX_SAMPLES = 7_207_200
MAX_CHANNELS = 256
_MAX_SCALE = 1e15


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The caller's options, already checked."""

    sampling_rate_hz: float | None = None
    unit: str | None = None
    lead: str | None = None
    recording: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class RawSignal:
    """One channel as the file has it, before the caller's rate and unit and before the limits.

    It has `samples`, or else a `source` that fetches them.
    """

    format: str
    samples: Floats = field(default_factory=lambda: np.empty(0))
    source: SampleSource | None = None
    rate_hz: float | None = None
    unit: str | None = None
    lead: str | None = None
    warnings: tuple[str, ...] = ()
    start_time: datetime | time | None = None
    symptoms: tuple[Symptom, ...] = ()

    def as_source(self) -> SampleSource:
        return InMemory(self.samples) if self.source is None else self.source

    def starting_later(self, later_s: float) -> RawSignal:
        """Moves the start time and the symptoms, for a reader that leaves out the file's first samples."""
        symptoms = symptoms_within(self.symptoms, later_s, np.inf)
        return replace(self, start_time=time_after(self.start_time, later_s), symptoms=symptoms)


def check_sample_count(count: int) -> None:
    if count > MAX_SAMPLES:
        raise TooLargeError(
            f"The recording is too long: it has more than {MAX_SAMPLES:,} samples or rows. Only EDF, WFDB and "
            "a plain table read from a file on disk may have more, as may Unisens and Wellue files."
        )


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"The file has more than {MAX_CHANNELS} columns or channels. Export the ECG alone.")


def checked_scale(scale: float | None, name: str) -> float | None:
    """None for 0, which writers put when they do not know."""
    if scale and not 1 / _MAX_SCALE <= abs(scale) <= _MAX_SCALE:
        raise InputError(
            f"The file's {name} is infinite, or too large or small to scale an ECG. Export it again."
        )
    return scale or None


def damaged(kind: str, cause: str) -> InputError:
    return InputError(f"The {kind} is damaged or cut short: {cause}. Export or copy it again.")
