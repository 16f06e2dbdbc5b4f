"""The short-time spectrum that the frequency features share."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, Signal
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP
from leadone.signal.kernels import kernel

_LENGTH = 2 * NETWORK_RATE_HZ
BIN_HZ = NETWORK_RATE_HZ / _LENGTH
_BINS = 72  # Up to 36 Hz, where the filter's pass band ends.


def _fourier_matrix() -> Signal:
    """The windowed Fourier transform as one matrix, which at this size is several times faster than an FFT."""
    window = np.hamming(_LENGTH) / np.sqrt((np.hamming(_LENGTH) ** 2).sum() * _LENGTH / 2)
    angles = 2 * np.pi * np.outer(np.arange(_LENGTH), np.arange(_BINS)) / _LENGTH
    return np.asarray(window[:, None] * np.hstack([np.cos(angles), np.sin(angles)]), np.float32)


_FOURIER = _fourier_matrix()


def spectrogram(samples: Signal, masked: Flags) -> Floats:
    """Power by frequency, a row for each 2 s Hamming window (half overlapping) whose middle is not masked."""
    return _power(np.dot(_frames(samples, masked), _FOURIER))


@kernel
def band_power(power: Floats, band_hz: tuple[int, int]) -> float:
    return float(power[int(band_hz[0] / BIN_HZ) : int(band_hz[1] / BIN_HZ)].sum())


@kernel
def _power(parts: Signal) -> Floats:
    power = np.empty((len(parts), _BINS))
    for row in range(len(parts)):
        for k in range(_BINS):
            power[row, k] = np.float64(parts[row, k]) ** 2 + np.float64(parts[row, _BINS + k]) ** 2
    return power


@kernel
def _frames(samples: Signal, masked: Flags) -> Signal:
    hop = _LENGTH // 2 * NETWORK_STEP
    frames = np.zeros((max(1, len(samples) // hop - 1), _LENGTH), np.float32)
    count = 0
    for start in range(0, len(samples) - 2 * hop + 1, hop):
        if not masked[start + hop]:
            part = samples[start:]
            for k in range(_LENGTH):
                frames[count, k] = part[k * NETWORK_STEP]
            count += 1
    return frames[: max(count, 1)]
