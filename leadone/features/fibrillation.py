"""Established signs of AF: patternless intervals, and fibrillatory waves between the beats."""

from typing import NamedTuple

import numpy as np

from leadone.features.registry import OF_QRS, Feature, declare_spread, measures
from leadone.features.series import relative_steps, sample_entropy, share_above
from leadone.features.spectra import BIN_HZ, spectrogram
from leadone.signal.arrays import Floats
from leadone.signal.kernels import kernel
from leadone.signal.statistics import divide, mean_and_deviation, median, quantile_of_sorted, sorted_known
from leadone.signal.strip import Strip

_LORENZ_BIN_S = 0.04
_LORENZ_BINS = 15  # To either side of the origin.
_COSEN_TOLERANCE_S = 0.03  # Lake and Moorman's.
_ALIKE_SHARE = 0.06  # Intervals that differ by less are the same to the eye.
_RESTLESS_STEP = 0.08  # Breathing seldom changes an interval by more from one beat to the next.
_PAIR_REACH = 15  # Intervals to either side, among which a pair's repeat is sought.
_MIN_RANGE_S = 0.02  # Keeps the detector's jitter from counting as a gap in a steady rhythm.
_F_WAVE_HZ, _MUSCLE_HZ, _MOTION_HZ, _ALL_HZ = (4, 9), (15, 30), (1, 3), (1, 30)
_DOMINANT_BINS = (int(3 / BIN_HZ), int(12 / BIN_HZ))  # From slow flutter to the fastest fibrillation.


class Irregularity(NamedTuple):
    sd1: float
    sd1_over_sd2: float
    rr_variation: float
    normal_rr_variation: float
    cosen: float
    sample_entropy: float
    step_over_2_beats: float
    step_over_3_beats: float
    step_at_best_lag: float
    turning_points: float
    restless_share: float
    commonest_rr_share: float
    repeated_pairs: float
    widest_rr_gap: float
    unsmooth_rr: float


@measures(
    Feature("origin_share", "Share of beats at the still centre of the Lorenz plot", "fraction"),
    Feature("irregularity_evidence", "Scatter of the Lorenz plot: cells filled, per beat", "fraction"),
    Feature("premature_evidence", "Share of the Lorenz plot in the pattern of premature beats", "fraction"),
    Feature("af_evidence", "Lorenz-plot scatter that premature beats do not explain", "score"),
)
def _lorenz(strip: Strip) -> Floats:
    """After Sarkar et al. (2008), with each count divided by the number of points, as strips are short."""
    return _lorenz_shares(strip.best_rr_s)


@kernel
def _lorenz_shares(rr_s: Floats) -> Floats:
    filled = np.zeros((2 * _LORENZ_BINS + 1, 2 * _LORENZ_BINS + 1), np.bool_)
    points = origin = cells = premature = 0.0
    for i in range(2, len(rr_s)):
        x, y = rr_s[i - 1] - rr_s[i - 2], rr_s[i] - rr_s[i - 1]
        if np.isnan(x) or np.isnan(y):  # Compiled, their sum may cancel the middle interval, and its NaN.
            continue
        points += 1
        if max(abs(x), abs(y)) <= _LORENZ_BIN_S:
            origin += 1
            continue
        row = int(min(max(x / _LORENZ_BIN_S + _LORENZ_BINS + 0.5, 0), 2 * _LORENZ_BINS))
        column = int(min(max(y / _LORENZ_BIN_S + _LORENZ_BINS + 0.5, 0), 2 * _LORENZ_BINS))
        cells += not filled[row, column]
        filled[row, column] = True
        premature += min(abs(x), abs(y)) <= _LORENZ_BIN_S and max(abs(x), abs(y)) > 3 * _LORENZ_BIN_S
    unexplained = cells - origin - 2 * premature
    return np.array([divide(each, points) for each in (origin, cells, premature, unexplained)])


@measures(
    Feature("sd1", "Beat-to-beat width of the Poincaré plot, over the mean interval", "ratio"),
    Feature("sd1_over_sd2", "Roundness of the Poincaré plot", "ratio"),
    Feature("rr_variation", "Coefficient of variation of the RR intervals", "ratio"),
    Feature("normal_rr_variation", "Coefficient of variation of RR, premature beats left out", "ratio"),
    Feature("cosen", "Coefficient of sample entropy of the RR intervals", "nats"),
    Feature("sample_entropy", "Unpredictability of the RR intervals (sample entropy)", "nats"),
    Feature("step_over_2_beats", "Typical change in RR across two beats; small in bigeminy", "fraction"),
    Feature("step_over_3_beats", "Typical change in RR across three beats; small in trigeminy", "fraction"),
    Feature("step_at_best_lag", "Typical change in RR at the lag where the rhythm repeats best", "fraction"),
    Feature("turning_points", "Share of intervals at which the RR trend reverses", "fraction"),
    Feature("restless_share", "Share of beats at which RR changes by over 8%", "fraction"),
    Feature("commonest_rr_share", "Share of intervals within 3% of the commonest one", "fraction"),
    Feature("repeated_pairs", "How closely each pair of intervals is repeated elsewhere", "fraction"),
    Feature("widest_rr_gap", "Widest empty gap among the RR intervals, over their range", "fraction"),
    Feature("unsmooth_rr", "Typical distance of an interval from the mean of its neighbours", "fraction"),
)
def _irregularity(strip: Strip) -> Floats:
    return _measure_irregularity(strip.best_rr_s, strip.normal_rr_s)


@kernel
def _measure_irregularity(rr_s: Floats, normal_rr_s: Floats) -> Floats:
    mean_s, deviation_s = mean_and_deviation(rr_s)
    normal_mean_s, normal_deviation_s = mean_and_deviation(normal_rr_s)
    differences, nearest = rr_s[1:] - rr_s[:-1], np.full(len(rr_s), np.nan)
    for i in range(1, len(rr_s)):
        for j in range(max(1, i - _PAIR_REACH), min(len(rr_s), i + _PAIR_REACH + 1)):
            distance = (abs(rr_s[i] - rr_s[j]) + abs(rr_s[i - 1] - rr_s[j - 1])) / 2 / mean_s
            if j != i and not np.isnan(distance) and not nearest[i] <= distance:
                nearest[i] = distance
    sd1 = mean_and_deviation(differences)[1] / np.sqrt(2.0)
    ordered = sorted_known(rr_s)
    commonest, low, widest = 0, 0, 0.0
    for high in range(len(ordered)):
        while ordered[high] > (1 + _ALIKE_SHARE) * ordered[low]:
            low += 1
        commonest = max(commonest, high - low + 1)
        if len(ordered) // 8 < high < len(ordered) - len(ordered) // 8:
            widest = max(widest, ordered[high] - ordered[high - 1])
    steps = relative_steps(rr_s, 1)
    second, third = median(relative_steps(rr_s, 2)), median(relative_steps(rr_s, 3))
    range_s = quantile_of_sorted(ordered, 0.9) - quantile_of_sorted(ordered, 0.1)
    measured = Irregularity(
        sd1=sd1 / mean_s,
        sd1_over_sd2=sd1 / np.sqrt(np.maximum(2 * deviation_s**2 - sd1**2, 1e-6)),
        rr_variation=deviation_s / mean_s,
        normal_rr_variation=normal_deviation_s / normal_mean_s,
        cosen=sample_entropy(rr_s, 1, _COSEN_TOLERANCE_S) + np.log(2 * _COSEN_TOLERANCE_S / mean_s),
        sample_entropy=sample_entropy(rr_s, 2, _ALIKE_SHARE * mean_s),
        step_over_2_beats=second,
        step_over_3_beats=third,
        step_at_best_lag=min(median(steps), second, third, median(relative_steps(rr_s, 4))),
        turning_points=share_above(-differences[1:] * differences[:-1], 0.0),
        restless_share=share_above(steps, _RESTLESS_STEP),
        commonest_rr_share=divide(commonest, len(ordered)),
        repeated_pairs=median(nearest),
        widest_rr_gap=widest / (range_s + _MIN_RANGE_S),
        unsmooth_rr=median(np.abs(differences[1:] - differences[:-1])) / 2 / mean_s,
    )
    return np.array(measured)


@measures(
    Feature("f_wave_level", "Size of 4 to 9 Hz waves between beats, in the quietest stretches", OF_QRS),
    Feature("f_wave_share", "Share of the activity between beats that lies at 4 to 9 Hz", "fraction"),
    Feature("f_wave_hz", "Dominant frequency of the activity between beats", "Hz"),
    Feature("f_wave_peak", "Prominence of that dominant frequency", "ratio"),
    Feature("f_wave_over_muscle", "Activity at 4 to 9 Hz against muscle noise at 15 to 30 Hz", "ratio"),
    Feature("f_wave_over_motion", "Activity at 4 to 9 Hz against motion at 1 to 3 Hz", "ratio"),
)
def _fibrillatory_waves(strip: Strip) -> tuple[float, ...]:
    return _measure_f_waves(spectrogram(strip.residual, strip.signal.masked), strip.qrs_height)


@kernel
def _measure_f_waves(by_window: Floats, qrs_height: float) -> tuple[float, ...]:
    totals = np.array([window.sum() for window in by_window])
    quietest, power = np.flatnonzero(totals <= median(totals)), np.zeros(by_window.shape[1])
    for window in quietest:
        power += by_window[window]
    atrial, muscle, motion, whole = [
        power[int(low / BIN_HZ) : int(high / BIN_HZ)].sum()
        for low, high in (_F_WAVE_HZ, _MUSCLE_HZ, _MOTION_HZ, _ALL_HZ)
    ]
    searched = power[_DOMINANT_BINS[0] : _DOMINANT_BINS[1]]
    top = searched.argmax()
    return (
        np.sqrt(atrial / len(quietest)) / qrs_height,
        atrial / whole,
        (top + _DOMINANT_BINS[0]) * BIN_HZ,
        searched[top] / searched.sum() * len(searched),
        atrial / muscle,
        atrial / motion,
    )


declare_spread(
    "rr_step", "Change in RR from beat to beat", "fraction", lambda s: relative_steps(s.best_rr_s, 1)
)
declare_spread(
    "normal_rr_step",
    "Change in RR from beat to beat, premature beats left out",
    "fraction",
    lambda s: relative_steps(s.normal_rr_s, 1),
)
