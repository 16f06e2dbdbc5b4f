"""The short-time spectrum that the frequency features share."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, Signal
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP
from leadone.signal.kernels import kernel
from leadone.signal.linear import matrix_times

_LENGTH = 2 * NETWORK_RATE_HZ
_HALF = _LENGTH // 2
BIN_HZ = NETWORK_RATE_HZ / _LENGTH
_BINS = 72  # Up to 36 Hz, where the filter's pass band ends.


def _fourier_matrices() -> tuple[Signal, Signal]:
    """The windowed Fourier transform about a frame's middle, which at this size is faster than an FFT.

    The cosines are even about that point and the sines odd, so each needs only the first half of the frame.
    """
    window = np.hamming(_LENGTH) / np.sqrt((np.hamming(_LENGTH) ** 2).sum() * _LENGTH / 2)
    angles = 2 * np.pi * np.outer(np.arange(_BINS), np.arange(_HALF) - (_LENGTH - 1) / 2) / _LENGTH
    cosines, sines = np.asarray(window[:_HALF] * [np.cos(angles), np.sin(angles)], np.float32)
    return cosines, sines


_COSINES, _SINES = _fourier_matrices()


def spectrogram(samples: Signal, masked: Flags) -> Floats:
    """Power by frequency, a row for each 2 s Hamming window (half overlapping) whose middle is not masked."""
    return _spectrogram(samples, masked, _COSINES, _SINES)


@kernel
def band_power(power: Floats, band_hz: tuple[int, int]) -> float:
    return float(power[int(band_hz[0] / BIN_HZ) : int(band_hz[1] / BIN_HZ)].sum())


@kernel
def _spectrogram(samples: Signal, masked: Flags, cosines: Signal, sines: Signal) -> Floats:
    """Not one matrix product: BLAS would keep every core spinning for it, and round by the number of cores."""
    hop, count = _HALF * NETWORK_STEP, 0
    power = np.zeros((max(1, len(samples) // hop - 1), _BINS))
    even, odd = np.empty(_HALF), np.empty(_HALF)
    for start in range(0, len(samples) - 2 * hop + 1, hop):
        if masked[start + hop]:
            continue
        frame = samples[start:]
        for k in range(_HALF):
            early, late = np.float64(frame[k * NETWORK_STEP]), frame[(_LENGTH - 1 - k) * NETWORK_STEP]
            even[k], odd[k] = early + late, early - late
        real, imaginary = matrix_times(cosines, even), matrix_times(sines, odd)
        for k in range(_BINS):
            power[count, k] = real[k] ** 2 + imaginary[k] ** 2
        count += 1
    return power[: max(count, 1)]
