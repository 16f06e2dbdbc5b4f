"""Zero-phase filters at 300 Hz."""

import numpy as np

from leadone.signal.arrays import Floats, Signal
from leadone.signal.kernels import kernel
from leadone.signal.resample import RATE_HZ

_BASELINE_HZ = 0.6  # Above breathing, and below the slowest heart's first harmonics.
_BASELINE_PAD = 2 * RATE_HZ  # The filter has settled by then.


def low_pass_taps(cutoff_hz: float, count: int) -> Signal:
    taps = np.sinc(2 * cutoff_hz / RATE_HZ * (np.arange(count) - count // 2)) * np.kaiser(count, 5.0)
    return np.asarray(taps / taps.sum(), np.float32)


# Mains hum (50 and 60 Hz) lies in the stop band, and a 100 Hz device loses nothing that passes.
ECG_BAND_TAPS = low_pass_taps(41.0, 65)


def fir_filter(samples: Signal, taps: Signal) -> Signal:
    """Centred, for symmetric taps; the ends are mirrored."""
    half = len(taps) // 2
    mirrored = np.concatenate([samples[half:0:-1], samples, samples[-2 : -half - 2 : -1]])
    return np.correlate(mirrored, taps)


def ecg_band(samples: Floats) -> Signal:
    return fir_filter(remove_baseline(samples), ECG_BAND_TAPS)


@kernel
def remove_baseline(samples: Floats) -> Signal:
    """A second-order Butterworth high-pass, run forwards and backwards over mirrored ends."""
    k = np.tan(np.pi * _BASELINE_HZ / RATE_HZ)
    gain = 1 / (1 + np.sqrt(2.0) * k + k * k)
    a1, a2 = 2 * (k * k - 1) * gain, (1 - np.sqrt(2.0) * k + k * k) * gain
    count = len(samples)
    pad = min(_BASELINE_PAD, count - 1)
    work = np.empty(count + 2 * pad + count % 2)
    middle = work[pad:]
    for i in range(count):
        middle[i] = samples[i]
    for i in range(pad):
        work[pad - 1 - i], middle[count + i] = samples[i + 1], samples[count - 2 - i]
    if count % 2:
        work[-1] = work[-2]
    for view in (work[::1], work[::-1]):
        x1 = x2 = view[0]
        y1 = y2 = 0.0
        for i in range(0, len(view) - 1, 2):
            # Two steps at a time, each from the last pair alone, which halves the chain of dependent sums.
            first, second = view[i], view[i + 1]
            push, next_push = gain * ((first - x1) - (x1 - x2)), gain * ((second - first) - (first - x1))
            y2, y1 = (
                push - a1 * y1 - a2 * y2,
                (next_push - a1 * push) + (a1 * a1 - a2) * y1 + a1 * a2 * y2,
            )
            view[i], view[i + 1], x2, x1 = y2, y1, first, second
    filtered = np.empty(count, np.float32)
    for i in range(count):
        filtered[i] = middle[i]
    return filtered
