"""The beat network reads the row of beats, and sets each beat's marks against its neighbours' timing and shape."""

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
_MIN_SUPRAVENTRICULAR, _MIN_PREMATURE, _MIN_VENTRICULAR = 0.4, 0.3, 0.2
_SURE_BEAT = 0.8
_SAME_SHAPE = 0.8
_EDGE = samples_in(120)  # A QRS this near an end is not whole.
_P_FRAMES = (round(0.08 / FRAME_S), round(0.32 / FRAME_S))  # How far before its beat a conducted P wave lies.
_USUAL_RR_S = 0.8
_INPUT_COUNT = 26


class TypedBeats(NamedTuple):
    """`kinds` index BEAT_KINDS. `probabilities` has a row for each of the first three kinds."""

    kinds: Indices
    probabilities: Floats
    atrial_arrhythmia: Floats


@kernel
def p_wave_before(positions: Indices, p_wave: Signal) -> Floats:
    """For each beat, the probability that a P wave leads it."""
    tops = np.zeros(len(positions))
    for i, frame in enumerate(frames_of(positions, len(p_wave))):
        for back in range(_P_FRAMES[0], _P_FRAMES[1] + 1):
            tops[i] = max(tops[i], p_wave[max(frame - back, 0)])
    return tops


@kernel
def _scaled_log_odds(probability: float) -> float:
    return float(np.log((np.float64(probability) + 0.01) / (1.01 - np.float64(probability))) / 3)


@kernel
def beat_inputs(beats: AlignedBeats, marks: Marks, rr_s: Floats) -> Signal:
    """As (channel, beat), each channel shifted and scaled to about unit size."""
    (positions, confidence, ventricular), shapes = beats.detections, beats.shapes
    timing, look = beat_timing(rr_s, len(positions)), beat_look(shapes)
    p_waves, usually_ventricular = p_wave_before(positions, marks.p_wave), quantile(ventricular, 0.3)
    inputs = np.empty((_INPUT_COUNT, len(positions)), np.float32)
    for i, frame in enumerate(frames_of(positions, len(marks.beat))):
        before_s = rr_s[i - 1] if i else np.nan
        channels = (
            _scaled_log_odds(marks.supraventricular_given_beat[frame]),
            _scaled_log_odds(ventricular[i]),
            _scaled_log_odds(marks.atrial_arrhythmia[frame]),
            _scaled_log_odds(marks.ventricular_arrhythmia[frame]),
            _scaled_log_odds(marks.noise[frame]),
            _scaled_log_odds(p_waves[i]),
            _scaled_log_odds(confidence[i]),
            timing.before_over_local[i],
            timing.after_over_local[i],
            timing.before_over_earlier[i],
            timing.before_over_after[i],
            timing.before_over_slow[i],
            timing.irregularity[i],
            look.qrs_mismatch[i],
            look.p_match_over_usual[i],
            look.usual_p_match[i],
            look.t_match[i],
            look.height[i],
            look.width[i],
            2 * usually_ventricular,
            min(10 * shapes.baseline_wander[i], 2.0),
            min(10 * shapes.high_frequency_noise[i], 2.0),
            np.log(1.01 - shapes.twin_match[i]) / 2 + 1.5,
            np.tanh(shapes.p_gain[i] - 1),
            1.0 if np.isnan(before_s) else 0.0,
            2 * np.log(before_s / _USUAL_RR_S) if before_s > 0 else 0.0,
        )
        for channel, value in enumerate(channels):
            inputs[channel, i] = value
    return inputs


def type_beats(
    beats: AlignedBeats, marks: Marks, rr_s: Floats, unreadable: Flags, network: Network
) -> TypedBeats:
    if len(beats.detections.positions) == 0:
        return TypedBeats(np.empty(0, np.int64), np.empty((3, 0)), np.empty(0))
    supraventricular, ventricular, atrial = sigmoid(
        network(beat_inputs(beats, marks, rr_s)).astype(np.float64)
    )
    premature, (positions, confidence, _) = supraventricular + ventricular, beats.detections
    probabilities = np.array([np.maximum(1 - premature, 0), supraventricular, ventricular]) / np.maximum(
        premature, 1
    )
    kinds = decide_kinds(premature, ventricular)
    is_cut_off = (positions < _EDGE) | (positions >= len(unreadable) - _EDGE)
    is_doubtful = unreadable[positions] | is_cut_off | (confidence < _SURE_BEAT)
    kinds[is_doubtful & ((kinds != NORMAL) | (beats.shapes.qrs_match < _SAME_SHAPE))] = UNKNOWN
    return TypedBeats(kinds, probabilities, atrial)


def decide_kinds(premature: Floats, ventricular: Floats) -> Indices:
    """From the probabilities of being premature at all, and of being ventricular."""
    is_ventricular = (premature > _MIN_PREMATURE) & (ventricular > _MIN_VENTRICULAR)
    return np.where(
        is_ventricular, VENTRICULAR, np.where(premature > _MIN_SUPRAVENTRICULAR, SUPRAVENTRICULAR, NORMAL)
    )


@kernel
def normal_intervals_s(sure_rr_s: Floats, kinds: Indices) -> Floats:
    intervals = sure_rr_s.copy()
    for i in range(len(intervals)):
        if kinds[i] != NORMAL or kinds[i + 1] != NORMAL:
            intervals[i] = np.nan
    return intervals


@kernel
def sure_intervals_s(positions: Indices, kinds: Indices, unreadable: Flags) -> Floats:
    """NaN across unreadable stretches and next to what may be no beat."""
    intervals = intervals_s(positions, unreadable)
    for i in range(len(intervals)):
        if kinds[i] == UNKNOWN or kinds[i + 1] == UNKNOWN:
            intervals[i] = np.nan
    return intervals
