"""The interval measures of Christov et al. (2017) and Jekova et al. (2020) that the other families lack."""

import numpy as np

from leadone.features.extents import extent_features, extents
from leadone.features.registry import Feature, measures
from leadone.signal.arrays import Floats
from leadone.signal.statistics import mean_and_deviation, median, quantile, sorted_known
from leadone.signal.strip import Strip

_HISTOGRAM_BIN_MS = 1000 / 128


@measures(
    Feature("rr_deviation_ms", "Mean distance of the RR intervals from their mean", "ms"),
    Feature("relative_rr_deviation", "Mean distance of the RR intervals from their mean, over it", "ratio"),
    Feature("rr_mean_over_median", "Mean RR interval over the median one", "ratio"),
    Feature("change_mean_ms", "Change in RR from beat to beat: mean", "ms"),
    Feature("change_sd_ms", "Change in RR from beat to beat: standard deviation", "ms"),
    Feature("change_median_ms", "Change in RR from beat to beat: median", "ms"),
    Feature("relative_change_mean", "Change in RR over the mean interval: mean", "ratio"),
    Feature("relative_change_sd", "Change in RR over the mean interval: standard deviation", "ratio"),
    Feature("relative_change_median", "Change in RR over the mean interval: median", "ratio"),
    Feature("triangular_index", "Number of RR intervals over the number of the commonest length", "ratio"),
    Feature("poincare_dynamics", "How erratically the Poincaré plot is traced from beat to beat", "ratio"),
)
def _variability(strip: Strip) -> Floats:
    rr_ms = 1000 * strip.best_rr_s
    known_ms = sorted_known(rr_ms)
    if len(known_ms) < 2:
        return np.full(11, np.nan)
    mean_ms = known_ms.mean()
    deviation_ms = np.abs(known_ms - mean_ms).mean()
    changes_ms = np.abs(np.diff(rr_ms))
    change_summary_ms = np.array([*mean_and_deviation(changes_ms), median(changes_ms)])
    commonest = np.bincount((known_ms / _HISTOGRAM_BIN_MS).astype(np.intp)).max()
    return np.array(
        [
            deviation_ms,
            deviation_ms / mean_ms,
            mean_ms / median(known_ms),
            *change_summary_ms,
            *change_summary_ms / mean_ms,
            len(known_ms) / commonest,
            _complex_correlation(rr_ms),
        ]
    )


def _complex_correlation(rr_ms: Floats) -> float:
    """The mean area of the triangles that successive Poincaré points span, over the area of their ellipse."""
    steps = np.diff(rr_ms)
    areas = np.abs(steps[:-2] * steps[2:] - steps[1:-1] ** 2) / 2
    sd1_times_sd2 = mean_and_deviation(steps)[1] * mean_and_deviation(rr_ms[1:] + rr_ms[:-1])[1] / 2
    return float(np.divide(mean_and_deviation(areas)[0], np.pi * sd1_times_sd2))


@measures(
    *extent_features("normal_rr", "Time between beats, premature beats left out", "ms"),
    Feature("af_grade", "Suspicion of AF, graded by how far the longest RR exceeds the mean", "percent"),
)
def _normal_intervals(strip: Strip) -> list[float]:
    excess_ms = 1000 * (quantile(strip.rr_s, 1.0) - mean_and_deviation(strip.rr_s)[0])
    grades = [excess_ms > 200, excess_ms > 160, excess_ms >= 80, excess_ms < 80]
    return [*extents(1000 * strip.normal_rr_s), float(np.select(grades, [80, 60, 40, 0], np.nan))]
