"""A second pass over the row of beats, which sets each beat's marks against its neighbours' timing and shape."""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beat_context import beat_look, beat_timing
from leadone.signal.beats import AlignedBeats, intervals_s
from leadone.signal.kernels import kernel
from leadone.signal.marks import FRAME_S, Marks, frames_of, sigmoid
from leadone.signal.network import Network
from leadone.signal.resample import samples_in
from leadone.signal.statistics import quantile

NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNKNOWN = range(4)  # In the order of BEAT_KINDS.
# The marks that the beat network gives again, for each beat.
OUTPUTS = ("supraventricular_given_beat", "ventricular_given_beat", "atrial_arrhythmia")
# Where missed and false beats balance. Many a ventricular beat looks nearly conducted in one lead.
_LEAST_SUPRAVENTRICULAR, _LEAST_PREMATURE, _LEAST_VENTRICULAR = 0.4, 0.3, 0.2
_SURE_BEAT = 0.8
_SAME_SHAPE = 0.8
_EDGE = samples_in(120)  # A QRS this near an end is not whole.
_P_FRAMES = np.arange(-round(0.32 / FRAME_S), -round(0.08 / FRAME_S) + 1)  # Where a conducted P wave lies.
_USUAL_RR_S = 0.8


class TypedBeats(NamedTuple):
    """`kinds` index BEAT_KINDS. `probabilities` has a row for each of the first three kinds."""

    kinds: Indices
    probabilities: Floats
    atrial_arrhythmia: Floats


def p_wave_before(positions: Indices, marks: Marks) -> Floats:
    """For each beat, the probability that a P wave leads it."""
    frames = np.maximum(frames_of(positions, marks)[:, None] + _P_FRAMES, 0)
    return np.asarray(marks.p_wave[frames].max(1), np.float64)


def beat_inputs(beats: AlignedBeats, marks: Marks, rr_s: Floats) -> Signal:
    """As (channel, beat), each channel shifted and scaled to about unit size."""
    (positions, confidence, ventricular), shapes = beats.detections, beats.shapes
    frames, before_s = frames_of(positions, marks), np.append(np.nan, rr_s)
    probabilities = np.array(
        [
            marks.supraventricular_given_beat[frames],
            ventricular,
            marks.atrial_arrhythmia[frames],
            marks.ventricular_arrhythmia[frames],
            marks.noise[frames],
            p_wave_before(positions, marks),
            confidence,
        ]
    )
    channels = (
        *np.log((probabilities + 0.01) / (1.01 - probabilities)) / 3,
        *beat_timing(rr_s, len(positions)),
        *beat_look(shapes),
        np.full(len(positions), 2 * quantile(ventricular, 0.3)),
        np.minimum(10 * shapes.baseline_wander, 2.0),
        np.minimum(10 * shapes.high_frequency_noise, 2.0),
        np.log(1.01 - shapes.twin_match) / 2 + 1.5,
        np.tanh(shapes.p_gain - 1),
        np.isnan(before_s),
        2 * np.log(np.where(before_s > 0, before_s, _USUAL_RR_S) / _USUAL_RR_S),
    )
    return np.array(channels, np.float32)


def type_beats(
    beats: AlignedBeats, marks: Marks, rr_s: Floats, unreadable: Flags, network: Network
) -> TypedBeats:
    positions = beats.detections.positions
    if len(positions) == 0:
        return TypedBeats(np.empty(0, np.int64), np.empty((3, 0)), np.empty(0))
    supraventricular, ventricular, atrial = sigmoid(network(beat_inputs(beats, marks, rr_s))).astype(
        np.float64
    )
    probabilities = np.array(
        [np.maximum(1 - supraventricular - ventricular, 0), supraventricular, ventricular]
    )
    premature = supraventricular + ventricular
    kinds = np.where(premature > _LEAST_SUPRAVENTRICULAR, SUPRAVENTRICULAR, NORMAL)
    kinds[(premature > _LEAST_PREMATURE) & (ventricular > _LEAST_VENTRICULAR)] = VENTRICULAR
    is_cut_off = (positions < _EDGE) | (positions >= len(unreadable) - _EDGE)
    is_doubtful = unreadable[positions] | is_cut_off | (beats.detections.confidence < _SURE_BEAT)
    kinds[is_doubtful & ((kinds != NORMAL) | (beats.shapes.qrs_match < _SAME_SHAPE))] = UNKNOWN
    return TypedBeats(kinds, probabilities / probabilities.sum(0), atrial)


@kernel
def sure_intervals_s(positions: Indices, kinds: Indices, unreadable: Flags) -> Floats:
    """NaN across unreadable stretches and next to what may be no beat."""
    intervals = intervals_s(positions, unreadable)
    for i in range(len(intervals)):
        if kinds[i] == UNKNOWN or kinds[i + 1] == UNKNOWN:
            intervals[i] = np.nan
    return intervals
