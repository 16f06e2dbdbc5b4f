"""Atrial activity in the joined TQ segments, after Jekova et al. (2020) and Christov et al. (2017)."""

import numpy as np

from leadone.features.extents import extent_features, extents
from leadone.features.registry import OF_QRS, Feature, measures
from leadone.features.segments import joined_tq_segments
from leadone.signal.arrays import Flags, Floats
from leadone.signal.kernels import kernel
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.strip import Strip
from leadone.signal.waves import MS_PER_SAMPLE

_SHORTEST = RATE_HZ
_COMPLEXITY_WINDOW = 6 * RATE_HZ
_LEAKAGE_WINDOW = 3 * RATE_HZ
_SPECTRUM_WINDOW = 4 * RATE_HZ
_BIN_HZ = RATE_HZ / _SPECTRUM_WINDOW
_BAND = slice(round(3 / _BIN_HZ), round(15 / _BIN_HZ) + 1)
_PEAK_REACH_HZ = 0.75
_LEVELS_PERCENT = range(10, 100, 10)

_BETWEEN = "the activity between beats"
_IN_TIME = (
    Feature("complexity", f"Complexity of {_BETWEEN} (Lempel-Ziv)", "ratio"),
    *extent_features("leakage", f"How far {_BETWEEN} is from a sine wave", "fraction"),
    Feature("period_mean_ms", f"Period of {_BETWEEN}: mean", "ms"),
    Feature("period_sd_ms", f"Period of {_BETWEEN}: standard deviation", "ms"),
)
_SPECTRAL_SERIES = (
    ("dominant", f"Dominant frequency of {_BETWEEN}", "Hz"),
    ("regularity", f"Share of {_BETWEEN} that lies at its dominant frequency", "fraction"),
    *(
        (f"width_{level}", f"Width of the spectrum between beats at {level}% of its peak", "Hz")
        for level in _LEVELS_PERCENT
    ),
    *(
        (f"area_{level}", f"Share of the spectrum between beats within its width at {level}%", "fraction")
        for level in _LEVELS_PERCENT
    ),
)


@measures(Feature("f_wave_level", "Typical swing between beats over 20 ms, as f waves make", OF_QRS))
def _f_wave_level(strip: Strip) -> list[float]:
    samples, lag, span = joined_tq_segments(strip), samples_in(20), samples_in(30)
    if len(samples) < _SHORTEST:
        return [np.nan]
    rectified = np.abs(samples[lag:] - samples[:-lag])
    return [float(np.median(np.convolve(rectified, np.ones(span) / span, "valid")))]


@measures(*_IN_TIME)
def _in_time(strip: Strip) -> list[float]:
    samples = joined_tq_segments(strip)
    if len(samples) < _SHORTEST:
        return [np.nan] * len(_IN_TIME)
    spare = max(0, len(samples) - _COMPLEXITY_WINDOW)
    complexities = sorted(
        complexity(samples[start:][:_COMPLEXITY_WINDOW]) for start in (0, spare // 2, spare)
    )
    leakages, periods_ms = np.array([leakage(window) for window in _windows(samples, _LEAKAGE_WINDOW)]).T
    return [complexities[1], *extents(leakages), periods_ms.mean(), periods_ms.std()]


@measures(*(feature for series in _SPECTRAL_SERIES for feature in extent_features(*series)))
def _in_frequency(strip: Strip) -> Floats:
    samples = joined_tq_segments(strip)
    if len(samples) < _SHORTEST:
        return extents(np.empty((0, len(_SPECTRAL_SERIES))))
    windows = _windows(samples, _SPECTRUM_WINDOW)
    power = np.abs(np.fft.rfft(windows * np.hamming(windows.shape[1]), _SPECTRUM_WINDOW)[:, _BAND]) ** 2
    shares = power / power.sum(1, keepdims=True)
    peaks = shares.argmax(1)
    near_peak = np.abs(np.arange(shares.shape[1]) - peaks[:, None]) * _BIN_HZ <= _PEAK_REACH_HZ
    # As (level, window, frequency): from the first to the last crossing of each level.
    above = shares >= np.multiply.outer(np.array(_LEVELS_PERCENT) / 100, shares.max(1, keepdims=True))
    within = (above.cumsum(2) > 0) & (above[:, :, ::-1].cumsum(2)[:, :, ::-1] > 0)
    dominant_hz, regularity = (peaks + _BAND.start) * _BIN_HZ, (shares * near_peak).sum(1)
    return extents(np.vstack([dominant_hz, regularity, within.sum(2) * _BIN_HZ, (within * shares).sum(2)]).T)


def _windows(samples: Floats, length: int) -> Floats:
    """A row for each whole window, less its mean; one shorter row if there is no whole window."""
    length = min(length, len(samples))
    rows = samples[: len(samples) // length * length].reshape(-1, length)
    return np.asarray(rows - rows.mean(1, keepdims=True))


def leakage(window: Floats) -> tuple[float, float]:
    """What is left when the signal is added to itself half a period later (0 for a sine), and the period in ms."""
    period = 2 * np.pi * np.abs(window).sum() / np.abs(np.diff(window)).sum()
    if not 2 <= period < len(window):
        return np.nan, np.nan
    shift = round(period / 2)
    now, before = window[shift:], window[:-shift]
    return np.abs(now + before).sum() / (np.abs(now) + np.abs(before)).sum(), period * MS_PER_SAMPLE


def complexity(window: Floats) -> float:
    """Near 1 for a random signal. Where most samples hug the mean, the threshold moves off it."""
    centred = window - window.mean()
    high, low = centred.max(), centred.min()
    just_above = np.count_nonzero((centred > 0) & (centred < 0.1 * high))
    just_below = np.count_nonzero((centred < 0) & (centred > 0.1 * low))
    threshold = 0.0
    if just_above + just_below >= 0.4 * len(window):
        threshold = 0.2 * (high if just_above < just_below else low)
    return float(count_phrases(centred >= threshold) * np.log2(len(window)) / len(window))


@kernel
def count_phrases(bits: Flags) -> int:
    """Lempel and Ziv's count: each phrase is the shortest that cannot be copied from an earlier start."""
    phrases = start = 0
    while start < len(bits):
        longest = 0
        for source in range(start):
            length = 0
            while start + length < len(bits) and bits[source + length] == bits[start + length]:
                length += 1
            longest = max(longest, length)
        phrases += 1
        start += longest + 1
    return phrases
