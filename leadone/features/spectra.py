"""The short-time spectrum that the frequency features share."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, Signal
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP

_LENGTH = 2 * NETWORK_RATE_HZ
_HOP = _LENGTH // 2
BIN_HZ = NETWORK_RATE_HZ / _LENGTH
_BINS = 72  # Up to 36 Hz, where the filter's pass band ends.
_WINDOW = np.hamming(_LENGTH) / np.sqrt((np.hamming(_LENGTH) ** 2).sum() * _LENGTH / 2)


def spectrogram(samples: Signal, masked: Flags) -> Floats:
    """Power by frequency, a row for each 2 s Hamming window (half overlapping) whose middle is not masked."""
    hop = _HOP * NETWORK_STEP
    end = len(samples) // hop * hop
    halves = samples[:end:NETWORK_STEP].reshape(-1, _HOP)
    frames = np.concatenate((halves[:-1], halves[1:]), axis=1)[~masked[hop:end:hop]]
    if len(frames) == 0:
        return np.zeros((1, _BINS))
    spectra = np.fft.rfft(frames * _WINDOW)[:, :_BINS]
    return np.asarray(spectra.real**2 + spectra.imag**2)
