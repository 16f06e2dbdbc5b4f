"""The short-time spectrum that the frequency features share."""

import numpy as np
from numpy.typing import NDArray

from leadone.signal.arrays import Flags, Floats, Signal
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP
from leadone.signal.kernels import kernel

_LENGTH = 2 * NETWORK_RATE_HZ
_HOP = _LENGTH // 2 * NETWORK_STEP  # In samples at 300 Hz.
BIN_HZ = NETWORK_RATE_HZ / _LENGTH
_BINS = 72  # Up to 36 Hz, where the filter's pass band ends.
_WINDOW = np.hamming(_LENGTH) / np.sqrt((np.hamming(_LENGTH) ** 2).sum() * _LENGTH / 2)


def spectrogram(samples: Signal, masked: Flags) -> Floats:
    """Power by frequency, a row for each 2 s Hamming window (half overlapping) whose middle is not masked."""
    return _power(np.fft.rfft(_frames(samples, masked)))


@kernel
def _frames(samples: Signal, masked: Flags) -> Floats:
    """One silent frame where all are masked."""
    middles = [middle for middle in range(_HOP, len(samples) - _HOP + 1, _HOP) if not masked[middle]]
    frames = np.zeros((max(1, len(middles)), _LENGTH))
    for row, middle in enumerate(middles):
        np.multiply(samples[middle - _HOP : middle + _HOP : NETWORK_STEP], _WINDOW, frames[row])
    return frames


@kernel
def _power(spectra: NDArray[np.complex128]) -> Floats:
    kept = spectra[:, :_BINS]
    return kept.real * kept.real + kept.imag * kept.imag
