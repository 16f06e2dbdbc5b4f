"""Distributions of the intervals and of the samples."""

import numpy as np

from leadone.features.registry import Feature, declare_spread, measures
from leadone.signal.arrays import Flags, Floats, Signal
from leadone.signal.clean import NETWORK_STEP
from leadone.signal.kernels import kernel
from leadone.signal.linear import inner_product
from leadone.signal.statistics import divide, mean_and_deviation, sorted_known
from leadone.signal.strip import Strip

_CLUSTER_GAP = 1.08  # Breathing moves neighbouring intervals by less.

declare_spread("rr", "Time between beats", "ms", lambda s: 1000 * s.best_rr_s)
declare_spread("all_rr", "Time between beats, noisy stretches included", "ms", lambda s: 1000 * s.rr_s)


@measures(
    Feature("rr_skew", "Skew of the RR intervals: negative with a few early beats", "ratio"),
    Feature("rr_kurtosis", "Kurtosis of the RR intervals: high with a few outliers", "ratio"),
    Feature("rr_clusters", "Number of separate groups of RR intervals", "count"),
    Feature("interval_count", "Number of RR intervals that could be measured", "count"),
)
def _interval_distribution(strip: Strip) -> tuple[float, ...]:
    return _describe_intervals(strip.best_rr_s)


@kernel
def _describe_intervals(rr_s: Floats) -> tuple[float, ...]:
    ordered_s = sorted_known(rr_s)
    skew, kurtosis = _skew_and_kurtosis(ordered_s)
    return skew, kurtosis, 1.0 + (ordered_s[1:] > _CLUSTER_GAP * ordered_s[:-1]).sum(), len(ordered_s)


@kernel
def _skew_and_kurtosis(values: Floats) -> tuple[float, float]:
    mean, deviation = mean_and_deviation(values)
    centred = values - mean
    squares = centred * centred
    third, fourth = inner_product(squares, centred), inner_product(squares, squares)
    return divide(third, len(values) * deviation**3), divide(fourth, len(values) * deviation**4)


@measures(
    Feature("signal_skew", "Skew of the signal: high when clean R peaks stand out", "ratio"),
    Feature("signal_kurtosis", "Peakedness of the signal: low in noise", "ratio"),
    Feature("shannon_entropy", "Disorder of the signal's levels (Shannon)", "nats"),
    Feature("renyi_entropy", "Disorder of the signal's levels (Rényi, order 2)", "nats"),
    Feature("tsallis_entropy", "Disorder of the signal's levels (Tsallis, order 3)", "nats"),
    Feature("predictor_1", "Smoothness of the signal over 10 ms (linear prediction)", "ratio"),
    Feature("predictor_2", "Smoothness of the signal over 20 ms (linear prediction)", "ratio"),
)
def _sample_distribution(strip: Strip) -> tuple[float, ...]:
    return _describe_samples(strip.signal.samples, strip.signal.masked)


@kernel
def _describe_samples(samples: Signal, masked: Flags) -> tuple[float, ...]:
    kept = samples[::NETWORK_STEP][~masked[::NETWORK_STEP]].astype(np.float64)
    hits = np.bincount(np.minimum(np.maximum(kept * 10 + 20.5, 0), 40).astype(np.int64))
    shares, early = hits[hits > 0] / len(kept), kept[:-2]
    lag0, lag1, lag2 = [inner_product(early, kept[lag : lag + len(early)]) for lag in range(3)]
    second = divide(lag0 * lag2 - lag1 * lag1, lag0 * lag0 - lag1 * lag1)
    skew, kurtosis = _skew_and_kurtosis(kept)
    return (
        skew,
        kurtosis,
        -(shares * np.log(shares)).sum(),
        -np.log((shares**2).sum()),
        (1 - (shares**3).sum()) / 2,
        divide(lag1, lag0) * (1 - second),
        second,
    )
