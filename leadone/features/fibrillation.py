"""Established signs of AF: patternless intervals, and fibrillatory waves between the beats."""

import numpy as np

from leadone.features.registry import Feature, declare_spread, measures
from leadone.features.series import relative_steps, sample_entropy, share_above
from leadone.features.spectra import BIN_HZ, band_power, spectrogram
from leadone.signal.kernels import Floats, kernel, mean_and_deviation, median, quantile, sorted_known
from leadone.signal.strip import Strip

_LORENZ_BIN_S = 0.04
_LORENZ_BINS = 15


@measures(
    Feature("origin_share", "Share of beats at the still centre of the Lorenz plot", "fraction"),
    Feature("irregularity_evidence", "Scatter of the Lorenz plot: cells filled, per beat", "fraction"),
    Feature("premature_evidence", "Share of the Lorenz plot in the pattern of premature beats", "fraction"),
    Feature("af_evidence", "Lorenz-plot scatter that premature beats do not explain", "score"),
)
def _lorenz(strip: Strip) -> tuple[float, ...]:
    """After Sarkar et al. (2008), with each count divided by the number of points, as strips are short."""
    return _lorenz_shares(strip.best_rr_s)


@kernel
def _lorenz_shares(rr_s: Floats) -> tuple[float, float, float, float]:
    filled = np.zeros((2 * _LORENZ_BINS + 1, 2 * _LORENZ_BINS + 1), np.bool_)
    points = origin = cells = premature = 0.0
    for i in range(2, len(rr_s)):
        x, y = rr_s[i - 1] - rr_s[i - 2], rr_s[i] - rr_s[i - 1]
        if np.isnan(x + y):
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
    return origin / points, cells / points, premature / points, (cells - origin - 2 * premature) / points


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
    differences, bends, nearest = (
        np.full(len(rr_s), np.nan),
        np.full(len(rr_s), np.nan),
        np.full(len(rr_s), np.nan),
    )
    turns = triples = 0.0
    for i in range(1, len(rr_s)):
        differences[i] = rr_s[i] - rr_s[i - 1]
        if not np.isnan(differences[i] + differences[i - 1]):
            triples += 1
            turns += differences[i] * differences[i - 1] < 0
            bends[i] = abs(differences[i] - differences[i - 1]) / 2 / mean_s
        for j in range(max(1, i - 15), min(len(rr_s), i + 16)):
            distance = (abs(rr_s[i] - rr_s[j]) + abs(rr_s[i - 1] - rr_s[j - 1])) / 2 / mean_s
            if j != i and not np.isnan(distance) and not nearest[i] <= distance:
                nearest[i] = distance
    sd1 = mean_and_deviation(differences)[1] / np.sqrt(2.0)
    ordered = sorted_known(rr_s)
    commonest, low, widest = 0, 0, 0.0
    for high in range(len(ordered)):
        while ordered[high] > 1.06 * ordered[low]:
            low += 1
        commonest = max(commonest, high - low + 1)
        if len(ordered) // 8 < high < len(ordered) - len(ordered) // 8:
            widest = max(widest, ordered[high] - ordered[high - 1])
    steps = relative_steps(rr_s, 1)
    second, third = median(relative_steps(rr_s, 2)), median(relative_steps(rr_s, 3))
    return np.array(
        (
            sd1 / mean_s,
            sd1 / np.sqrt(max(2 * deviation_s**2 - sd1**2, 1e-6)),
            deviation_s / mean_s,
            normal_deviation_s / normal_mean_s,
            sample_entropy(rr_s, 1, 0.03) + np.log(0.06 / mean_s),
            sample_entropy(rr_s, 2, 0.06 * mean_s),
            second,
            third,
            min(median(steps), second, third, median(relative_steps(rr_s, 4))),
            turns / triples,
            share_above(steps, 0.08),
            commonest / np.float64(len(ordered)),
            median(nearest),
            widest / (quantile(ordered, 0.9) - quantile(ordered, 0.1) + 0.02),
            median(bends),
        )
    )


@measures(
    Feature(
        "f_wave_level", "Size of 4 to 9 Hz waves between beats, in the quietest stretches", "× QRS height"
    ),
    Feature("f_wave_share", "Share of the activity between beats that lies at 4 to 9 Hz", "fraction"),
    Feature("f_wave_hz", "Dominant frequency of the activity between beats", "Hz"),
    Feature("f_wave_peak", "Prominence of that dominant frequency", "ratio"),
    Feature("f_wave_over_muscle", "Activity at 4 to 9 Hz against muscle noise at 15 to 30 Hz", "ratio"),
    Feature("f_wave_over_motion", "Activity at 4 to 9 Hz against motion at 1 to 3 Hz", "ratio"),
)
def _fibrillatory_waves(strip: Strip) -> list[float]:
    columns = spectrogram(strip.residual, strip.signal.masked)
    quietest = columns[columns.sum(1).argsort()[: (len(columns) + 1) // 2]]
    power = quietest.sum(0) / len(quietest)
    atrial, searched = band_power(power, 4, 9), power[int(3 / BIN_HZ) : int(12 / BIN_HZ)]
    return [
        np.sqrt(atrial) / strip.qrs_height,
        atrial / band_power(power, 1, 30),
        (searched.argmax() + int(3 / BIN_HZ)) * BIN_HZ,
        searched.max() / searched.sum() * len(searched),
        atrial / band_power(power, 15, 30),
        atrial / band_power(power, 1, 3),
    ]


declare_spread(
    "rr_step", "Change in RR from beat to beat", "fraction", lambda s: relative_steps(s.best_rr_s, 1)
)
declare_spread(
    "normal_rr_step",
    "Change in RR from beat to beat, premature beats left out",
    "fraction",
    lambda s: relative_steps(s.normal_rr_s, 1),
)
