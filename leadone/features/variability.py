"""Heart-rate variability, in time and in frequency."""

import math

import numpy as np

from leadone.features.registry import Feature, measures
from leadone.features.series import autocorrelation, share_above
from leadone.signal.arrays import Floats, Indices
from leadone.signal.kernels import kernel
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import divide, mean_and_deviation
from leadone.signal.strip import Strip

_PNN_MS = (20, 50, 100, 200, 500)


@measures(
    *(
        Feature(f"pnn{ms}", f"Share of beats at which RR changes by over {ms} ms", "fraction")
        for ms in _PNN_MS
    ),
    Feature("sdnn_ms", "Standard deviation of the RR intervals", "ms"),
    Feature("rmssd_ms", "Root mean square of the changes in RR", "ms"),
    Feature("relative_rmssd", "Root mean square of the changes in RR, over the mean interval", "ratio"),
    Feature("rr_memory_1", "Likeness of each RR interval to the one before", "r"),
    Feature("rr_memory_2", "Likeness of each RR interval to the second before", "r"),
    Feature("rr_memory_3", "Likeness of each RR interval to the third before", "r"),
)
def _in_time(strip: Strip) -> list[float]:
    return _measure_changes(strip.best_rr_s)


@kernel
def _measure_changes(rr_s: Floats) -> list[float]:
    changes_ms = 1000 * np.abs(rr_s[1:] - rr_s[:-1])
    mean_s, deviation_s = mean_and_deviation(rr_s)
    rmssd_ms = math.hypot(*mean_and_deviation(changes_ms))
    shares = [share_above(changes_ms, ms + 0.5) for ms in _PNN_MS]  # Intervals come in steps of 3.3 ms.
    sizes = [1000 * deviation_s, rmssd_ms, divide(rmssd_ms / 1000, mean_s)]
    return shares + sizes + [autocorrelation(rr_s, lag) for lag in (1, 2, 3)]


@measures(
    Feature("very_slow_share", "Share of RR variation slower than 0.04 Hz", "fraction"),
    Feature("slow_share", "Share of RR variation at 0.04 to 0.15 Hz", "fraction"),
    Feature("breathing_share", "Share of RR variation at 0.15 to 0.5 Hz, the pace of breathing", "fraction"),
    Feature("strongest_cycle_share", "Share of RR variation in its one strongest cycle", "fraction"),
)
def _in_frequency(strip: Strip) -> Floats:
    return _band_shares(strip.best_rr_s, strip.beats.positions)


@kernel
def _band_shares(rr_s: Floats, positions: Indices) -> Floats:
    """A periodogram at the beats' own times, which needs no resampling and tolerates gaps."""
    mean_s = mean_and_deviation(rr_s)[0]
    sums = np.zeros(25, np.complex128)
    for i in range(len(rr_s)):
        if not np.isnan(rr_s[i]):
            turn = np.exp(2j * np.pi * 0.02 * positions[i + 1] / RATE_HZ)
            term = turn * (rr_s[i] - mean_s)
            for step in range(25):
                sums[step] += term
                term *= turn
    shares = np.abs(sums) ** 2 / (np.abs(sums) ** 2).sum()
    return np.array((shares[:2].sum(), shares[2:7].sum(), shares[7:].sum(), shares.max()))
