"""What goes into a layout's reader and what comes out of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leadone.errors import InputError, TooLargeError

Floats = NDArray[np.float64]

# Bounds a reader's memory: 60 min at 2,000 Hz, with room for header rows.
MAX_SAMPLES = 7_207_200
MAX_CHANNELS = 256


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The caller's options, already checked."""

    sampling_rate_hz: float | None = None
    unit: str | None = None
    lead: str | None = None
    recording: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class RawSignal:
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
            f"The recording is too long: it has more than {MAX_SAMPLES:,} samples or rows, which is 60 min "
            "at 2,000 Hz or 12 min at 10,000 Hz. Send it in parts."
        )


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"The file has more than {MAX_CHANNELS} columns or channels. Export the ECG alone.")


def damaged(kind: str, cause: str) -> InputError:
    return InputError(f"The {kind} is damaged or cut short: {cause}. Export or copy it again.")
