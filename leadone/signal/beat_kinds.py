"""Types each beat by its timing and shape relative to the strip's other beats."""

import numpy as np

from leadone.result import BEAT_KINDS
from leadone.signal.beats import Beats, intervals_s, local_median
from leadone.signal.kernels import Flags, Floats, Indices, Signal, kernel, median, quantile
from leadone.signal.network import Network

NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNKNOWN = range(len(BEAT_KINDS))
_SURE_BEAT = 0.8
_SAME_SHAPE = 0.8
_EDGE = 36  # Samples: a QRS this near an end is not whole.
_SAME_FOCUS = 0.95
# On the scale of `_log_ratio`.
_LEAST_EARLY = 4 * np.log(0.88)
_MOST_OFF_TIME = 4 * np.log(1.06)


def kind_inputs(beats: Beats, rr_s: Floats) -> Signal:
    shape = (beats.qrs_match, beats.p_match, beats.t_match, beats.height_ratio, beats.width_ratio)
    return _describe(rr_s, beats.ventricular, *shape, beats.noise)


def type_beats(beats: Beats, rr_s: Floats, unreadable: Flags, network: Network) -> tuple[Indices, Floats]:
    """Each beat's index in BEAT_KINDS, and a row of probabilities for each of the first three kinds."""
    inputs = kind_inputs(beats, rr_s)
    scores = np.ascontiguousarray(network(inputs))
    cut_off = (beats.positions < _EDGE) | (beats.positions >= len(unreadable) - _EDGE)
    doubtful = unreadable[beats.positions] | cut_off | (beats.confidence < _SURE_BEAT)
    return _decide(scores, inputs, beats.qrs_match, beats.twin_match, doubtful)


@kernel
def sure_intervals_s(positions: Indices, kinds: Indices, unreadable: Flags) -> Floats:
    """NaN across unreadable stretches and next to what may be no beat."""
    intervals = intervals_s(positions, unreadable)
    for i in range(len(intervals)):
        if kinds[i] == UNKNOWN or kinds[i + 1] == UNKNOWN:
            intervals[i] = np.nan
    return intervals


@kernel
def _log_ratio(value: float, reference: float) -> float:
    ratio = np.log(value / reference)
    return 0.0 if np.isnan(ratio) else 4 * min(max(ratio, -0.8), 0.8)


@kernel
def _describe(
    rr_s: Floats,
    ventricular: Floats,
    qrs_match: Floats,
    p_match: Floats,
    t_match: Floats,
    height_ratio: Floats,
    width_ratio: Floats,
    noise: Floats,
) -> Signal:
    count = len(qrs_match)
    around = np.full(count + 3, np.nan)
    steps = np.full(count + 3, np.nan)
    for i in range(len(rr_s)):
        around[i + 2] = rr_s[i]
        steps[i] = abs(np.log(rr_s[i] / around[i + 1]))
    local_s, slow_s = local_median(around, 4), quantile(rr_s, 0.75)
    restless = np.log(quantile(steps, 0.3) + 0.01) + 3
    usual_p, usual_ventricular = median(p_match), quantile(ventricular, 0.3)
    inputs = np.empty((count, 16), np.float32)
    for i in range(count):
        before, after = around[i + 1], around[i + 2]
        inputs[i, 0] = _log_ratio(before, local_s[i + 1])
        inputs[i, 1] = _log_ratio(after, local_s[i + 1])
        inputs[i, 2] = _log_ratio(before, around[i])
        inputs[i, 3] = _log_ratio(before, after)
        inputs[i, 4] = _log_ratio(before, slow_s)
        inputs[i, 5] = 0.0 if np.isnan(restless) else restless
        inputs[i, 6] = np.log(1.02 - qrs_match[i]) + 2
        inputs[i, 7] = 2 * (p_match[i] - usual_p)
        inputs[i, 8] = 2 * usual_p - 1
        inputs[i, 9] = t_match[i]
        inputs[i, 10] = _log_ratio(height_ratio[i], 1.0) / 2
        inputs[i, 11] = _log_ratio(width_ratio[i], 1.0)
        inputs[i, 12] = np.log((ventricular[i] + 0.01) / (1.01 - ventricular[i])) / 2
        inputs[i, 13] = 2 * usual_ventricular
        inputs[i, 14] = min(10 * noise[i], 2.0)
        inputs[i, 15] = 1.0 if np.isnan(before) else 0.0
    return inputs


@kernel
def _decide(
    scores: Signal, inputs: Signal, qrs_match: Floats, twin_match: Floats, doubtful: Flags
) -> tuple[Indices, Floats]:
    kinds, chances = np.zeros(len(scores), np.int64), np.empty((3, len(scores)))
    for i in range(len(scores)):
        for kind in range(3):
            if scores[i, kind] > scores[i, kinds[i]]:
                kinds[i] = kind
        total = 0.0
        for kind in range(3):
            chances[kind, i] = np.exp(scores[i, kind] - scores[i, kinds[i]])
            total += chances[kind, i]
        for kind in range(3):
            chances[kind, i] /= total
        if kinds[i] == SUPRAVENTRICULAR:
            # Sinus rhythm speeds up gradually; an atrial focus starts at once, against the sinus cycle.
            previous = kinds[i - 1] if i > 0 else UNKNOWN
            step = inputs[i, 3] if i == 1 else inputs[i, 2]  # The second beat has no earlier interval.
            if previous != SUPRAVENTRICULAR and (previous != NORMAL or step > _LEAST_EARLY):
                kinds[i] = NORMAL
        on_time = max(abs(inputs[i, 0]), abs(inputs[i, 1])) < _MOST_OFF_TIME
        if kinds[i] == VENTRICULAR and on_time and twin_match[i] < _SAME_FOCUS:
            kinds[i] = UNKNOWN  # Most likely a normal beat under an artefact.
        if doubtful[i] and (kinds[i] != NORMAL or qrs_match[i] < _SAME_SHAPE):
            kinds[i] = UNKNOWN
    return kinds, chances
