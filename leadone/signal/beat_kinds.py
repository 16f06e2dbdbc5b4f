"""The beat network reads the row of beats, and sets each beat's marks against its neighbours' timing and shape."""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beat_context import beat_shape, beat_timing
from leadone.signal.beats import AlignedBeats, Detections
from leadone.signal.kernels import kernel
from leadone.signal.marks import FRAME_S, Marks, frames_of, sigmoid
from leadone.signal.network import Network
from leadone.signal.resample import samples_in
from leadone.signal.statistics import quantile

NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNKNOWN = range(4)  # In the order of BEAT_KINDS.
# The marks that the beat network gives again, for each beat.
OUTPUTS = ("supraventricular_given_beat", "ventricular_given_beat", "atrial_arrhythmia", "paced")
# Where missed and false beats balance. Many a ventricular beat looks nearly conducted in one lead.
_MIN_SUPRAVENTRICULAR, _MIN_PREMATURE, _MIN_VENTRICULAR = 0.4, 0.3, 0.2
_SURE_BEAT = 0.8
_SAME_SHAPE = 0.8
_EDGE = samples_in(120)  # A QRS this near an end is not whole.
_P_FRAMES = (round(0.08 / FRAME_S), round(0.32 / FRAME_S))  # How far before its beat a conducted P wave lies.
_USUAL_RR_S = 0.8


class TypedBeats(NamedTuple):
    """`kinds` index BEAT_KINDS. `probabilities` has a row for each of the first three kinds."""

    kinds: Indices
    probabilities: Floats
    atrial_arrhythmia: Floats
    paced: Floats


@kernel
def p_wave_before(positions: Indices, p_wave: Signal) -> Floats:
    """For each beat, the probability that a P wave leads it."""
    tops = np.zeros(len(positions))
    for i, frame in enumerate(frames_of(positions, len(p_wave))):
        for back in range(_P_FRAMES[0], _P_FRAMES[1] + 1):
            tops[i] = max(tops[i], p_wave[max(frame - back, 0)])
    return tops


@kernel
def _scaled_log_odds(probabilities: Signal | Floats) -> Floats:
    exact = probabilities.astype(np.float64)
    return np.log((exact + 0.01) / (1.01 - exact)) / 3


@kernel
def beat_inputs(beats: AlignedBeats, marks: Marks, rr_s: Floats) -> Signal:
    """As (channel, beat), each channel shifted and scaled to about unit size."""
    (positions, confidence, ventricular), shapes = beats.detections, beats.shapes
    count, frames = len(positions), frames_of(positions, len(marks.beat))
    before_s = np.concatenate((np.full(1, np.nan), rr_s))[:count]
    channels = (
        _scaled_log_odds(marks.supraventricular_given_beat[frames]),
        _scaled_log_odds(ventricular),
        _scaled_log_odds(marks.atrial_arrhythmia[frames]),
        _scaled_log_odds(marks.paced[frames]),
        _scaled_log_odds(marks.ventricular_arrhythmia[frames]),
        _scaled_log_odds(marks.noise[frames]),
        _scaled_log_odds(p_wave_before(positions, marks.p_wave)),
        _scaled_log_odds(confidence),
        *beat_timing(rr_s, count),
        *beat_shape(shapes),
        np.full(count, 2 * quantile(ventricular, 0.3)),
        np.minimum(10 * shapes.baseline_wander, 2.0),
        np.minimum(10 * shapes.high_frequency_noise, 2.0),
        np.log(1.01 - shapes.twin_match) / 2 + 1.5,
        np.tanh(shapes.p_gain - 1),
        1.0 * np.isnan(before_s),
        np.where(before_s > 0, 2 * np.log(before_s / _USUAL_RR_S), 0.0),
    )
    inputs = np.empty((len(channels), count), np.float32)
    for channel, values in enumerate(channels):
        for beat, value in enumerate(values):
            inputs[channel, beat] = value
    return inputs


def type_beats(
    beats: AlignedBeats, marks: Marks, rr_s: Floats, unreadable: Flags, network: Network
) -> TypedBeats:
    if len(beats.detections.positions) == 0:
        return TypedBeats(np.empty(0, np.int64), np.empty((3, 0)), np.empty(0), np.empty(0))
    outputs = sigmoid(network(beat_inputs(beats, marks, rr_s)).astype(np.float64))
    return _typed(outputs, beats.detections, beats.shapes.qrs_match, unreadable)


@kernel
def _typed(outputs: Floats, detections: Detections, qrs_match: Floats, unreadable: Flags) -> TypedBeats:
    supraventricular, ventricular, atrial, paced = outputs[0], outputs[1], outputs[2], outputs[3]
    kinds = decide_kinds(supraventricular + ventricular, ventricular)
    probabilities = np.empty((3, len(kinds)))
    for beat, position in enumerate(detections.positions):
        premature = supraventricular[beat] + ventricular[beat]
        for kind, odds in enumerate((max(1 - premature, 0.0), supraventricular[beat], ventricular[beat])):
            probabilities[kind, beat] = odds / max(premature, 1.0)
        is_whole = _EDGE <= position < len(unreadable) - _EDGE
        is_sure = is_whole and not unreadable[position] and detections.confidence[beat] >= _SURE_BEAT
        if not is_sure and (kinds[beat] != NORMAL or qrs_match[beat] < _SAME_SHAPE):
            kinds[beat] = UNKNOWN
    return TypedBeats(kinds, probabilities, atrial, paced)


@kernel
def decide_kinds(premature: Floats, ventricular: Floats) -> Indices:
    """From the probabilities of being premature at all, and of being ventricular."""
    is_ventricular = (premature > _MIN_PREMATURE) & (ventricular > _MIN_VENTRICULAR)
    return np.where(
        is_ventricular, VENTRICULAR, np.where(premature > _MIN_SUPRAVENTRICULAR, SUPRAVENTRICULAR, NORMAL)
    )
