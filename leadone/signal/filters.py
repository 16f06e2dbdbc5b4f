"""Zero-phase filters at 300 Hz."""

import numpy as np

from leadone.signal.arrays import Floats, Signal
from leadone.signal.kernels import kernel, kernel_or
from leadone.signal.resample import RATE_HZ

_BASELINE_HZ = 0.6  # Above breathing, and below the slowest heart's first harmonics.
_BASELINE_PAD = 2 * RATE_HZ  # The filter has settled by then.
_BLOCK = 1024  # Samples that stay in the fastest cache through all the taps.


def low_pass_taps(cutoff_hz: float, count: int) -> Signal:
    taps = np.sinc(2 * cutoff_hz / RATE_HZ * (np.arange(count) - count // 2)) * np.kaiser(count, 5.0)
    return np.asarray(taps / taps.sum(), np.float32)


# Mains hum (50 and 60 Hz) lies in the stop band, and a 100 Hz device loses nothing that passes.
ECG_BAND_TAPS = low_pass_taps(41.0, 65)


@kernel_or(
    lambda samples, taps: np.correlate(
        np.pad(samples, len(taps) // 2, "reflect").astype(np.float64), taps
    ).astype(np.float32)
)
def fir_filter(samples: Signal, taps: Signal) -> Signal:
    """Centred, with the ends mirrored. The taps are symmetric, and one more than a multiple of eight."""
    count, half = len(samples), len(taps) // 2
    filtered, work, sums = np.empty(count, np.float32), np.empty(_BLOCK + 2 * half), np.empty(_BLOCK)
    for start in range(0, count, _BLOCK):
        length = min(_BLOCK, count - start)
        block, middle = samples[start:], work[half:]
        for i in range(length):
            middle[i] = block[i]
            sums[i] = taps[half] * middle[i]
        for i in range(half):
            work[i] = samples[abs(start - half + i)]
            middle[length + i] = samples[count - 1 - abs(count - 1 - (start + length + i))]
        for k in range(0, half, 4):
            early, late = work[k:], work[2 * half - k - 3 :]
            first, second, third, fourth = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
            for i in range(length):
                sums[i] += (
                    first * (early[i] + late[i + 3])
                    + second * (early[i + 1] + late[i + 2])
                    + third * (early[i + 2] + late[i + 1])
                    + fourth * (early[i + 3] + late[i])
                )
        block = filtered[start:]
        for i in range(length):
            block[i] = sums[i]
    return filtered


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
