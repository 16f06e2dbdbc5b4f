"""The signal as people should see it."""

import numpy as np

from leadone.recording import MILLIVOLTS_PER_UNIT, Recording
from leadone.signal.arrays import Signal
from leadone.signal.clean import clean
from leadone.signal.filters import ecg_band
from leadone.signal.resample import resample

# Wide enough for any real lead, and under a factor of 1,000, so that a wrong unit falls outside.
PLAUSIBLE_BEAT_MV = (0.02, 15.0)


def beat_height_mv(gain: float, unit: str | None) -> float | None:
    """How tall typical beats are; None when the unit is unknown or cannot be right."""
    if unit is None:
        return None
    height_mv = abs(gain) * MILLIVOLTS_PER_UNIT[unit]
    return height_mv if PLAUSIBLE_BEAT_MV[0] <= height_mv <= PLAUSIBLE_BEAT_MV[1] else None


def display_signal(recording: Recording) -> tuple[Signal, bool]:
    """The filtered recording at 300 Hz with its artefacts left in, NaN where absent, and whether it is in mV.

    Without a usable unit, typical beats are 1 tall.
    """
    resampled = resample(recording)
    cleaned = clean(resampled)
    height_mv = beat_height_mv(cleaned.gain, recording.unit)
    unmasked = ecg_band(resampled.samples) / abs(cleaned.gain)
    shown = np.where(cleaned.masked, unmasked, cleaned.samples * np.sign(cleaned.gain)) * (height_mv or 1.0)
    shown[cleaned.absent] = np.nan
    return shown.astype(np.float32), height_mv is not None
