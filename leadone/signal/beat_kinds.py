"""Types each beat by its timing and shape relative to the strip's other beats."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beat_context import beat_look, beat_timing
from leadone.signal.beats import BeatShapes, Detections, intervals_s
from leadone.signal.kernels import kernel
from leadone.signal.network import Network
from leadone.signal.resample import samples_in
from leadone.signal.statistics import quantile

NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNKNOWN = range(4)  # In the order of BEAT_KINDS.
_SURE_BEAT = 0.8
_SAME_SHAPE = 0.8
_EDGE = samples_in(120)  # A QRS this near an end is not whole.
_SAME_FOCUS = 0.95
# On the scale of `scaled_log_ratio`.
_LEAST_EARLY = 4 * np.log(0.88)
_MOST_OFF_TIME = 4 * np.log(1.06)


def kind_inputs(beats: Detections, shapes: BeatShapes, rr_s: Floats) -> Signal:
    count, ventricular = len(beats.positions), beats.ventricular
    channels = (
        *beat_timing(rr_s, count),
        *beat_look(shapes),
        np.log((ventricular + 0.01) / (1.01 - ventricular)) / 2,
        np.full(count, 2 * quantile(ventricular, 0.3)),
        np.minimum(10 * shapes.baseline_wander, 2.0),
        np.isnan(np.append(np.nan, rr_s))[:count],
    )
    return np.array(channels, np.float32)


def type_beats(
    beats: Detections, shapes: BeatShapes, rr_s: Floats, unreadable: Flags, network: Network
) -> tuple[Indices, Floats]:
    """Each beat's index in BEAT_KINDS, and a row of probabilities for each of the first three kinds."""
    if len(beats.positions) == 0:
        return np.empty(0, np.int64), np.empty((3, 0))
    odds = np.exp(network(kind_inputs(beats, shapes, rr_s)), dtype=np.float64)
    kinds, timing = odds.argmax(0), beat_timing(rr_s, len(beats.positions))
    cut_off = (beats.positions < _EDGE) | (beats.positions >= len(unreadable) - _EDGE)
    doubtful = unreadable[beats.positions] | cut_off | (beats.confidence < _SURE_BEAT)
    for i, kind in enumerate(kinds.tolist()):
        if kind == SUPRAVENTRICULAR:
            # Sinus rhythm speeds up gradually; an atrial focus starts at once, against the sinus cycle.
            previous = kinds[i - 1] if i > 0 else UNKNOWN
            step = (timing.before_over_after if i == 1 else timing.before_over_earlier)[i]
            if previous != SUPRAVENTRICULAR and (previous != NORMAL or step > _LEAST_EARLY):
                kinds[i] = NORMAL
        elif kind == VENTRICULAR and shapes.twin_match[i] < _SAME_FOCUS:
            if max(abs(timing.before_over_local[i]), abs(timing.after_over_local[i])) < _MOST_OFF_TIME:
                kinds[i] = UNKNOWN  # Most likely a normal beat under an artefact.
        if doubtful[i] and (kinds[i] != NORMAL or shapes.qrs_match[i] < _SAME_SHAPE):
            kinds[i] = UNKNOWN
    return kinds, odds / odds.sum(0)


@kernel
def sure_intervals_s(positions: Indices, kinds: Indices, unreadable: Flags) -> Floats:
    """NaN across unreadable stretches and next to what may be no beat."""
    intervals = intervals_s(positions, unreadable)
    for i in range(len(intervals)):
        if kinds[i] == UNKNOWN or kinds[i + 1] == UNKNOWN:
            intervals[i] = np.nan
    return intervals
