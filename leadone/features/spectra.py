"""The short-time spectrum that the frequency features share."""

import numpy as np

from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP
from leadone.signal.kernels import Flags, Floats, Signal, kernel

_LENGTH = 2 * NETWORK_RATE_HZ
_WINDOW = np.hamming(_LENGTH) / np.sqrt((np.hamming(_LENGTH) ** 2).sum() * _LENGTH / 2)
BIN_HZ = NETWORK_RATE_HZ / _LENGTH


def spectrogram(samples: Signal, masked: Flags) -> Floats:
    """Power by frequency, a row for each 2 s Hamming window (half overlapping) whose middle is not masked."""
    spectrum = np.fft.rfft(_frames(samples, masked, _WINDOW))
    return np.asarray(spectrum.real**2 + spectrum.imag**2)


def band_power(power: Floats, low_hz: float, high_hz: float) -> np.float64:
    return np.float64(power[int(low_hz / BIN_HZ) : int(high_hz / BIN_HZ)].sum())


@kernel
def _frames(samples: Signal, masked: Flags, window: Floats) -> Floats:
    hop = _LENGTH // 2 * NETWORK_STEP
    frames = np.zeros((max(1, len(samples) // hop - 1), _LENGTH))
    count = 0
    for start in range(0, len(samples) - 2 * hop + 1, hop):
        if not masked[start + hop]:
            for k in range(_LENGTH):
                frames[count, k] = window[k] * samples[start + k * NETWORK_STEP]
            count += 1
    return frames[: max(count, 1)]
