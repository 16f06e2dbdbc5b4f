"""Batista's (2014) spectral features: the power in an à trous quadratic-spline wavelet decomposition."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leadone.features.registry import Feature, measures
from leadone.signal.arrays import Floats
from leadone.signal.resample import RATE_HZ
from leadone.signal.strip import Strip

_LEVELS = 6
_SEGMENT = 256
_WINDOW = np.hanning(_SEGMENT + 1)[:-1]
_SUB_BAND_EDGES_HZ = (0, 2, 4, 8, 16, 32, 64)
_HIGHEST_HZ = 55


def decompose(samples: Floats) -> Floats:
    """Six rows of detail, finest first, then the approximation. The ends are mirrored.

    The filters are (1, 3, 3, 1) / 8 and (2, -2), with their taps twice as far apart at each level.
    """
    rows, smooth, count = [], samples, len(samples)
    for level in range(_LEVELS):
        gap = 2**level
        padded = np.pad(smooth, (gap, 2 * gap), "reflect")
        before, here, after, beyond = (padded[tap * gap : tap * gap + count] for tap in range(4))
        rows.append(2 * (after - here))
        smooth = (before + 3 * (here + after) + beyond) / 8
    return np.array([*rows, smooth])


def welch_density(rows: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and each row's one-sided power density from half-overlapping Hann windows."""
    segments = sliding_window_view(rows, _SEGMENT, axis=1)[:, :: _SEGMENT // 2]
    spectra = np.fft.rfft(segments * _WINDOW)
    density = (spectra.real**2 + spectra.imag**2).mean(1) / (rate_hz * (_WINDOW**2).sum())
    density[:, 1:-1] *= 2
    return np.arange(density.shape[1], dtype=np.float64) * (rate_hz / _SEGMENT), density


def sub_band_densities(hz: Floats, density: Floats) -> Floats:
    """Feature set A: each row's mean density in six sub-bands."""
    bands = [(low <= hz) & (hz < high) for low, high in pairwise(_SUB_BAND_EDGES_HZ)]
    return np.array([density[:, band].mean(1) for band in bands]).T.ravel()


def total_powers(hz: Floats, density: Floats) -> Floats:
    """Feature set B: each row's power up to 55 Hz."""
    kept = hz <= _HIGHEST_HZ
    return np.asarray(np.trapezoid(density[:, kept], hz[kept]))


@measures(
    *(
        Feature(
            f"detail_{level}_power",
            f"Power of waves lasting about {2**level / RATE_HZ * 1000:.0f} ms (wavelet detail {level})",
            "QRS heights²",
        )
        for level in range(1, _LEVELS + 1)
    ),
    Feature("approximation_power", "Power of the slowest waves (wavelet approximation)", "QRS heights²"),
)
def _powers(strip: Strip) -> Floats:
    samples = strip.signal.samples[~strip.signal.masked].astype(np.float64) / strip.qrs_height
    if len(samples) < _SEGMENT:
        return np.full(_LEVELS + 1, np.nan)
    return total_powers(*welch_density(decompose(samples), RATE_HZ))
