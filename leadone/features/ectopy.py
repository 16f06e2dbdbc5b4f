"""Abnormalities other than AF. One beat can decide the label, so the oddest beats are described one by one."""

import numpy as np

from leadone.features.registry import OF_QRS, Feature, measures
from leadone.features.series import moving_sums
from leadone.signal.arrays import Floats, Indices
from leadone.signal.beat_context import intervals_around
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, UNKNOWN, VENTRICULAR
from leadone.signal.beats import BeatShapes
from leadone.signal.kernels import kernel
from leadone.signal.statistics import divide, mean_and_deviation, median, quantile, without_nan
from leadone.signal.strip import Strip

_TRAITS = (
    ("timing", "its interval against the usual one", "ratio"),
    ("step", "its interval against the one before", "ratio"),
    ("recovery", "the next interval against the usual one", "ratio"),
    ("cycle", "the two intervals around it against two usual ones", "ratio"),
    ("qrs_match", "likeness of its QRS to the typical one", "r"),
    ("p_match", "likeness of its P wave to the typical one, against other beats", "r"),
    ("t_match", "likeness of its T wave to the typical one", "r"),
    ("height", "its height against the typical QRS", "ratio"),
    ("width", "its width against the typical QRS", "ratio"),
    ("twin", "likeness to its closest twin", "r"),
    ("noise", "noise around it", OF_QRS),
    ("confidence", "how surely it is a beat", "probability"),
    ("ventricular", "how ventricular it looks", "probability"),
)
_SUBJECTS = (
    ("earliest", "Most premature beat"),
    ("second_earliest", "Second most premature beat"),
    ("oddest", "Most ventricular-looking beat"),
    ("latest", "Most delayed beat"),
)


@measures(
    *(
        Feature(f"{name}_{trait}", f"{subject}: {words}", unit)
        for name, subject in _SUBJECTS
        for trait, words, unit in _TRAITS
    )
)
def _oddest_beats(strip: Strip) -> Floats:
    ventricular = strip.kind_probabilities[VENTRICULAR]
    return _describe_oddest(strip.best_rr_s, strip.shapes, strip.beats.confidence, ventricular, strip.kinds)


@kernel
def _describe_oddest(
    rr_s: Floats, shapes: BeatShapes, confidence: Floats, ventricular: Floats, kinds: Indices
) -> Floats:
    earlier, before, after, usual = intervals_around(rr_s, len(kinds), 5)
    timing, contrast = before / usual, np.log(np.minimum(earlier, after) / before)
    earliness = np.where(np.isnan(contrast), 0.0, contrast / 2) - np.log(timing)
    oddness = ventricular * confidence * np.where(kinds == UNKNOWN, 0.2, 1.0)
    earliest = _highest(earliness)
    second_earliest = _highest(np.where(np.arange(len(kinds)) == earliest, np.nan, earliness))
    traits = (
        timing,
        before / earlier,
        after / usual,
        (before + after) / 2 / usual,
        shapes.qrs_match,
        shapes.p_match - median(shapes.p_match),
        shapes.t_match,
        shapes.height_ratio,
        shapes.width_ratio,
        shapes.twin_match,
        shapes.high_frequency_noise,
        confidence,
        ventricular,
    )
    subjects = (earliest, second_earliest, _highest(oddness), _highest(timing))
    return np.array([trait[beat] if beat >= 0 else np.nan for beat in subjects for trait in traits])


@kernel
def _highest(scores: Floats) -> int:
    """The first beat with the top score; -1 if none has a score."""
    best = -1
    for beat, score in enumerate(scores):
        if not np.isnan(score) and (best < 0 or score > scores[best]):
            best = beat
    return best


@measures(
    Feature("atrial_count", "Number of premature atrial beats", "count"),
    Feature("ventricular_count", "Number of ventricular beats", "count"),
    Feature("premature_share", "Share of beats that are premature", "fraction"),
    Feature("atrial_top", "Likeliest premature atrial beat", "probability"),
    Feature("atrial_second", "Second likeliest premature atrial beat", "probability"),
    Feature("ventricular_top", "Likeliest ventricular beat", "probability"),
    Feature("ventricular_second", "Second likeliest ventricular beat", "probability"),
    Feature("premature_expected", "Expected number of premature beats of either kind", "count"),
    Feature("ventricular_look", "How ventricular the typical beat looks", "probability"),
    Feature("p_changes", "Longest run of quiet beats whose P wave is unlike the typical one", "count"),
)
def _premature_beats(strip: Strip) -> Floats:
    beats, shapes = strip.beats, strip.shapes
    return _count_premature(
        strip.kinds, strip.kind_probabilities, beats.ventricular, shapes.p_gain, shapes.baseline_wander
    )


@kernel
def _count_premature(
    kinds: Indices, probabilities: Floats, ventricular: Floats, p_gain: Floats, noise: Floats
) -> Floats:
    values = np.zeros(10)
    run, quiet = 0, 2.5 * median(noise)
    for i, kind in enumerate(kinds):
        if kind == UNKNOWN:
            continue
        for each in (SUPRAVENTRICULAR, VENTRICULAR):
            values[each - 1] += kind == each
            top, probability = 1 + 2 * each, probabilities[each, i]
            values[top + 1] = max(values[top + 1], min(values[top], probability))
            values[top] = max(values[top], probability)
            values[7] += probability
        run = run + 1 if p_gain[i] < 0.35 and noise[i] < quiet else 0
        values[9] = max(values[9], run)
    values[2] = divide(values[0] + values[1], len(kinds))
    values[8] = median(ventricular)
    return values


@measures(
    Feature("rate_bpm", "Heart rate", "bpm"),
    Feature("sinus_rate_bpm", "Heart rate with premature beats left out", "bpm"),
    Feature("slowest_rate_bpm", "Slowest heart rate over six beats", "bpm"),
    Feature("fastest_rate_bpm", "Fastest heart rate over six beats", "bpm"),
    Feature("rate_range", "Fastest over slowest heart rate", "ratio"),
    Feature(
        "rate_outside_bpm", "How far the heart rate lies outside 50 to 100 bpm (negative: inside)", "bpm"
    ),
    Feature("sharpest_drop", "Sharpest shortening of RR from one beat to the next", "ratio"),
    Feature("sharpest_rise", "Sharpest lengthening of RR from one beat to the next", "ratio"),
    Feature("jolt", "Largest jolt in RR against the usual beat-to-beat change", "ratio"),
)
def _rate_changes(strip: Strip) -> Floats:
    return _measure_rates(strip.best_rr_s, strip.normal_rr_s)


@kernel
def _measure_rates(rr_s: Floats, normal_rr_s: Floats) -> Floats:
    rate, rates = divide(60, mean_and_deviation(rr_s)[0]), 300 / moving_sums(without_nan(rr_s), 5)
    ratios = rr_s[1:] / rr_s[:-1]
    changes = np.abs(np.log(ratios))
    slowest, fastest = quantile(rates, 0.0), quantile(rates, 1.0)
    return np.array(
        (
            rate,
            60 / median(normal_rr_s),
            slowest,
            fastest,
            fastest / slowest,
            max(50 - rate, (rate - 100) / 2) if rate < 100 else rate - 100,
            quantile(ratios, 0.0),
            quantile(ratios, 1.0),
            quantile(changes, 1.0) / (quantile(changes, 0.6) + 0.01),
        )
    )
