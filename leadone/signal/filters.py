"""Zero-phase filters at 300 Hz."""

import numpy as np

from leadone.signal.kernels import Floats, Signal, kernel
from leadone.signal.resample import RATE_HZ

_BASELINE_HZ = 0.6
_BASELINE_PAD = 2 * RATE_HZ


def low_pass_taps(cutoff_hz: float, count: int) -> Signal:
    taps = np.sinc(2 * cutoff_hz / RATE_HZ * (np.arange(count) - count // 2)) * np.kaiser(count, 5.0)
    return np.asarray(taps / taps.sum(), np.float32)


# Mains hum (50 and 60 Hz) lies in the stop band, and a 100 Hz device loses nothing that passes.
ECG_BAND_TAPS = low_pass_taps(41.0, 65)


@kernel
def convolve(samples: Signal, taps: Signal) -> Signal:
    """A centred FIR filter; the ends are mirrored."""
    count, half = len(samples), len(taps) // 2
    padded = np.empty(count + 2 * half, np.float32)
    middle = padded[half:]
    for i in range(count):
        middle[i] = samples[i]
    for i in range(half):
        padded[half - 1 - i] = samples[min(i + 1, count - 1)]
        padded[half + count + i] = samples[max(count - 2 - i, 0)]
    filtered = np.zeros(count, np.float32)
    for start in range(0, count, 1024):  # Blocks that stay in the first-level cache.
        block = filtered[start : start + 1024]
        for k in range(len(taps)):
            shifted, tap = padded[start + k :], taps[k]
            for i in range(len(block)):
                block[i] += tap * shifted[i]
    return filtered


@kernel
def remove_baseline(samples: Floats) -> Signal:
    """A second-order Butterworth high-pass, run forwards and backwards over mirrored ends."""
    k = np.tan(np.pi * _BASELINE_HZ / RATE_HZ)
    gain = 1 / (1 + np.sqrt(2.0) * k + k * k)
    a1, a2 = 2 * (k * k - 1) * gain, (1 - np.sqrt(2.0) * k + k * k) * gain
    count = len(samples)
    pad = min(_BASELINE_PAD, count - 1)
    work = np.empty(count + 2 * pad)
    for i in range(len(work)):
        work[i] = samples[count - 1 - abs(count - 1 - abs(i - pad))]
    for view in (work[::1], work[::-1]):
        x1 = x2 = view[0]
        y1 = y2 = 0.0
        for i in range(len(view)):
            x = view[i]
            y = gain * ((x - x1) - (x1 - x2)) - a2 * y2 - a1 * y1
            x2, x1, y2, y1 = x1, x, y1, y
            view[i] = y
    filtered = np.empty(count, np.float32)
    for i in range(count):
        filtered[i] = work[pad + i]
    return filtered
