"""A window's beats as rows of the annotation's table."""

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import BEAT, Table
from leadone.analysis.annotation.rhythms import are_doubled
from leadone.analysis.hidden_beats import hidden_beats
from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR, TypedBeats
from leadone.signal.kernels import kernel
from leadone.signal.marks import Marks, find_peaks, frames_of
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import are_inside
from leadone.signal.strip import Strip


def beat_table(strip: Strip) -> Table:
    beats = np.zeros(len(positions := strip.beats.positions), BEAT)
    typed = TypedBeats(strip.kinds, strip.kind_probabilities, strip.atrial_arrhythmia, strip.paced)
    _fill_table(beats, positions, typed, strip.p_wave_before, strip.marks, strip.unreadable)
    if strip.tachycardia:
        added = np.zeros(len(hidden := hidden_beats(strip)), BEAT)
        added["position"], added["kind"], added["ventricular_percent"] = hidden, VENTRICULAR, 100
        beats = np.insert(beats, positions.searchsorted(hidden), added)
    _judge_intervals(strip, beats)
    return beats


@kernel
def _fill_table(
    beats: Table, positions: Indices, typed: TypedBeats, p_waves: Floats, marks: Marks, unreadable: Flags
) -> None:
    blocked = _blocked_p_waves(positions, marks.blocked_p_wave, unreadable)
    for i, frame in enumerate(frames_of(positions, len(marks.beat))):
        beat = beats[i]
        beat["position"] = positions[i]
        beat["kind"] = typed.kinds[i]
        beat["supraventricular_percent"] = _percent(typed.probabilities[SUPRAVENTRICULAR, i])
        beat["ventricular_percent"] = _percent(typed.probabilities[VENTRICULAR, i])
        beat["af_percent"] = _percent(typed.atrial_arrhythmia[i])
        beat["flutter_percent"] = _percent(marks.atrial_arrhythmia[frame] * marks.flutter_given_atrial[frame])
        beat["p_wave_percent"] = _percent(p_waves[i])
        beat["blocked_p_percent"] = _percent(blocked[i])
        beat["paced_percent"] = _percent(typed.paced[i])


@kernel
def _percent(probability: float) -> int:
    return round(100 * np.float64(probability))


@kernel
def _blocked_p_waves(positions: Indices, mark: Signal, unreadable: Flags) -> Floats:
    """For each beat, the likeliest in the interval before it."""
    tops = np.zeros(len(positions) + 1)
    p_waves, frames = find_peaks(mark, thresholds.LIKELY_BLOCKED_P_PERCENT / 100, unreadable)
    for i, p_wave in enumerate(p_waves):
        beat = (positions < p_wave).sum()
        tops[beat] = max(tops[beat], mark[frames[i]])
    return tops[:-1]


def _judge_intervals(strip: Strip, beats: Table) -> None:
    """Only those of which some rhythm's definition will ask whether they hide a beat."""
    positions = beats["position"]
    rr_s = (positions[1:] - positions[:-1]) / RATE_HZ
    is_asked = (rr_s > thresholds.MIN_PAUSE_S) | (beats["blocked_p_percent"][1:] > 0) | are_doubled(rr_s)
    if strip.tachycardia:
        is_asked |= are_inside(positions[1:], strip.tachycardia)
    for beat in is_asked.nonzero()[0].tolist():
        beats["follows_calm"][beat + 1] = strip.is_calm(positions.item(beat), positions.item(beat + 1))
