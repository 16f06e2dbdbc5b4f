"""What goes into a layout's reader and what comes out of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leadone.errors import InputError, TooLargeError
from leadone.recording import MAX_DURATION_S, MAX_RATE_HZ

Floats = NDArray[np.float64]

# The longest recording at the highest rate, with room for header rows.
MAX_SAMPLES = int(MAX_DURATION_S * MAX_RATE_HZ * 1.001)
MAX_CHANNELS = 256


@dataclass(frozen=True, kw_only=True)
class Options:
    """The caller's options, already checked."""

    sampling_rate_hz: float | None = None
    unit: str | None = None
    lead: str | None = None
    recording: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """One channel as the file has it, before the caller's rate and unit and before the limits."""

    format: str
    samples: Floats
    rate_hz: float | None = None
    unit: str | None = None
    lead: str | None = None
    warnings: tuple[str, ...] = ()


def check_sample_count(count: int) -> None:
    if count > MAX_SAMPLES:
        raise TooLargeError(
            f"The recording is too long: it has more than {MAX_SAMPLES:,} samples or rows, and the maximum "
            f"is {MAX_DURATION_S / 60:g} min at {MAX_RATE_HZ:g} Hz. Send it in parts."
        )


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"The file has more than {MAX_CHANNELS} columns or channels. Export the ECG alone.")


def damaged(kind: str, cause: str) -> InputError:
    return InputError(f"The {kind} is damaged or cut short: {cause}. Export or copy it again.")
