"""Fills in, from a draft of the frame network, the beats and P waves that a database does not annotate.

Only what the draft is sure of and plain timing and shape agree with is kept. No annotation is overwritten.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from leadone.signal.arrays import Flags, Floats, Signal, runs
from leadone.signal.beats import BEFORE_R, QRS_REACH, AlignedBeats
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP, CleanSignal
from leadone.signal.marks import FRAME_S, Marks, find_beats, mark_frames
from leadone.signal.network import Bundle
from leadone.signal.quality import find_noise
from leadone.signal.resample import RATE_HZ
from leadone.signal.waves import Waves, delineate
from leadone.training.examples.annotated import ventricular_runs_s
from leadone.training.examples.track import BEAT_REACH_S, ROW, UNKNOWN, Track, block_peak

_STRIP_S = 30
_MIN_BEATS = 5
_SURE, _DOUBTFUL = 0.8, 0.2
_SAME_SHAPE, _OTHER_SHAPE, _SAME_P_WAVE = 0.9, 0.75, 0.75
_ON_TIME, _EARLY = 0.93, 0.85  # Of the intervals around.
_MISTAKEN_WEIGHT = 3.0
_LONG_INTERVAL = 1.4  # Of the usual one: a blocked P wave could lie in it.
_SLOWER_THAN_VT_S = 0.55
_STEADY_STEP, _RESTING_RR_S = 0.05, 0.6
_CLEAR_P_LOG_ODDS = 2.5
_QUIET_LEVEL = 0.06  # In QRS heights.
_ALARM_RUN_S = 14  # A bedside monitor sounds within this long of the run's start.


class DraftStrip(NamedTuple):
    """What the draft makes of a stretch of a track."""

    start_s: float
    signal: CleanSignal
    marks: Marks
    beats: AlignedBeats
    waves: Waves
    noise_levels: Floats
    unreadable: Flags

    @property
    def beats_s(self) -> Floats:
        return self.start_s + self.beats.detections.positions / RATE_HZ

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.unreadable) / RATE_HZ

    @property
    def is_quiet(self) -> bool:
        return bool(np.nanquantile(self.noise_levels, 0.75) < _QUIET_LEVEL)

    @property
    def is_steady_at_rest(self) -> bool:
        rr_s = np.diff(self.beats_s)
        return bool(
            np.quantile(np.abs(np.diff(np.log(rr_s))), 0.75) < _STEADY_STEP
            and np.median(rr_s) > _RESTING_RR_S
        )

    @property
    def has_clear_p_waves(self) -> bool:
        return (
            self.waves.p_log_odds > _CLEAR_P_LOG_ODDS
            and float(np.median(self.beats.shapes.p_match)) > _SAME_P_WAVE
        )


def as_clean_signal(scaled: Signal) -> CleanSignal:
    """From the network's 100 Hz back to 300 Hz, which loses nothing of the band."""
    samples = resample_poly(scaled, NETWORK_STEP, 1).astype(np.float32)
    masked = np.repeat(scaled == 0, NETWORK_STEP)
    return CleanSignal(samples, 1.0, masked, masked)


def draft_strips(track: Track, draft: Bundle) -> Iterator[DraftStrip]:
    count = max(1, round(track.duration_s / _STRIP_S))
    edges = np.linspace(0, len(track.samples), count + 1).astype(int)
    for start, end in pairwise(edges):
        stretch = track.samples[start:end] / np.float32(block_peak(track.samples[start:end]))
        signal = as_clean_signal(stretch if (stretch**3).sum() > 0 else -stretch)
        marks = mark_frames(signal, draft["frames"])
        beats = find_beats(signal, marks)
        if len(beats.detections.positions) >= _MIN_BEATS:
            rr_s = float(np.median(np.diff(beats.detections.positions))) / RATE_HZ
            waves, _ = delineate(beats.median_beat, rr_s, draft["delineator"])
            height = max(float(np.ptp(beats.median_beat[BEFORE_R - QRS_REACH : BEFORE_R + QRS_REACH])), 0.05)
            noise = find_noise(beats.residual, signal.masked, beats.detections, height)
            yield DraftStrip(start / NETWORK_RATE_HZ, signal, marks, beats, waves, *noise)


def fill_in(track: Track, strips: list[DraftStrip], *, holds_vt: bool = False) -> None:
    """`holds_vt` is for a true alarm, whose label says that there is a run but not where."""
    guess = Track(track.samples, np.full_like(track.labels, UNKNOWN))
    for strip in strips:
        _guess_beats(guess, strip)
        if strip.is_quiet and strip.has_clear_p_waves:
            _guess_p_waves(guess, strip)
        if holds_vt:
            _guess_run(guess, strip)
    in_run = track.labels[ROW["ventricular_arrhythmia"]] == 1
    for i in (np.diff(guess.beats_s) > _SLOWER_THAN_VT_S).nonzero()[0]:
        if in_run[
            round(guess.beats_s[i : i + 2].mean() / FRAME_S)
        ]:  # The draft has missed a beat of the run.
            guess.label(guess.beats_s[i] + BEAT_REACH_S, guess.beats_s[i + 1] - BEAT_REACH_S, beat=UNKNOWN)
    for row, times in (("beat", "beats_s"), ("p_wave", "p_waves_s")):
        guessed_s = getattr(guess, times)
        is_new = track.labels[ROW[row], (guessed_s / FRAME_S).round().astype(np.intp)] == UNKNOWN
        setattr(track, times, np.sort(np.append(getattr(track, times), guessed_s[is_new])))
    track.labels = np.where(track.labels == UNKNOWN, guess.labels, track.labels)


def spare_likely_runs(track: Track, strips: list[DraftStrip]) -> None:
    """For a set that was chosen for something else, and so may hold a run that no label tells of."""
    for strip in strips:
        detections, shapes, _, _ = strip.beats
        is_ventricular = (detections.ventricular > 0.5) & (detections.confidence > _SURE)
        for start_s, end_s in ventricular_runs_s(
            strip.beats_s, is_ventricular & (shapes.twin_match > _SAME_SHAPE)
        ):
            inside = (strip.beats_s >= start_s) & (strip.beats_s <= end_s)
            if np.median(shapes.qrs_match[inside]) < _OTHER_SHAPE:
                track.label(start_s - 1, end_s + 1, ventricular_arrhythmia=UNKNOWN)


def place_premature_beats(track: Track, strips: list[DraftStrip], kind: str) -> None:
    """A strip's statement says that it has such beats. Those that are early, with the kind's shape, are they."""
    for strip in strips:
        rr_s, match = np.diff(strip.beats_s), strip.beats.shapes.qrs_match[1:-1]
        is_early = (rr_s[:-1] < _EARLY * np.median(rr_s)) & (rr_s[:-1] < _EARLY * rr_s[1:])
        has_shape = match < _OTHER_SHAPE if kind == "ventricular" else match > _SAME_SHAPE
        times_s = strip.beats_s[1:-1][is_early & has_shape]
        track.label_kinds(times_s, np.full(len(times_s), kind))
        track.focus_on(times_s)


def spare_odd_beats(track: Track, strips: list[DraftStrip]) -> None:
    """Not every beat of a paced strip is paced."""
    for strip in strips:
        for at_s in strip.beats_s[strip.beats.shapes.qrs_match < _OTHER_SHAPE]:
            track.label(at_s - 3 * BEAT_REACH_S, at_s + 3 * BEAT_REACH_S, paced=UNKNOWN)


def focus_on_mistakes(track: Track, strips: list[DraftStrip]) -> None:
    """Where the draft sees a rhythm that the labels deny. These mimics are too rare to be met by chance."""
    rows = [ROW[name] for name in ("atrial_arrhythmia", "ventricular_arrhythmia", "paced")]
    for strip in strips:
        labels = track.labels[rows, round(strip.start_s / FRAME_S) :][:, : len(strip.marks.beat)]
        marks = np.array([strip.marks[row][: labels.shape[1]] for row in rows])
        is_mistaken = ((labels == 0) & (marks > _DOUBTFUL)).any(0)[:: round(1 / FRAME_S)]
        if is_mistaken.sum() > 1:
            track.focus_on(strip.start_s + is_mistaken.nonzero()[0])
            track.weight = max(track.weight, _MISTAKEN_WEIGHT)


def _guess_beats(guess: Track, strip: DraftStrip) -> None:
    beats_s, (detections, shapes, _, _) = strip.beats_s, strip.beats
    rr_s = np.diff(beats_s)
    before_s, earlier_s = np.append(np.nan, rr_s), np.append([np.nan, np.nan], rr_s[:-1])
    guess.beats_s = np.append(guess.beats_s, beats_s)
    guess.label(beats_s[0], beats_s[-1], beat=0, blocked_p_wave=0)
    is_usual = shapes.qrs_match > _SAME_SHAPE
    if np.median(rr_s) > _SLOWER_THAN_VT_S or strip.has_clear_p_waves:
        guess.label_beats(beats_s[is_usual], ventricular_given_beat=0)
    is_on_time = (before_s > _ON_TIME * earlier_s) & (before_s > _ON_TIME * np.median(rr_s))
    guess.label_beats(beats_s[is_usual & is_on_time], supraventricular_given_beat=0)
    is_ventricular = (shapes.qrs_match < _OTHER_SHAPE) & (detections.ventricular > _SURE) & ~is_on_time
    if strip.is_quiet:
        guess.label_beats(beats_s[is_ventricular], supraventricular_given_beat=0, ventricular_given_beat=1)
        if np.nanmax(strip.noise_levels) < 2 * _QUIET_LEVEL:
            guess.label(strip.start_s, strip.end_s, noise=0)
    for i in (rr_s > _LONG_INTERVAL * np.quantile(rr_s, 0.25)).nonzero()[0]:
        guess.label(beats_s[i], beats_s[i + 1], blocked_p_wave=UNKNOWN)
    # Doubt about a beat, and noise that could hide one, leave the frames around unlabelled.
    frames_s = strip.start_s + (strip.marks.beat > _DOUBTFUL).nonzero()[0] * FRAME_S
    sure_s = beats_s[(detections.confidence > _SURE) | is_usual]
    is_doubtful = np.abs(frames_s[:, None] - sure_s).min(1, initial=np.inf) > 1.5 * BEAT_REACH_S
    guess.label_beats(frames_s[is_doubtful], beat=UNKNOWN)
    for start, end in runs(strip.unreadable):
        guess.label(strip.start_s + start / RATE_HZ, strip.start_s + end / RATE_HZ, beat=UNKNOWN)
    for i in (rr_s > 1.6 * np.median(rr_s)).nonzero()[0]:
        guess.label(beats_s[i] + 2 * BEAT_REACH_S, beats_s[i + 1] - 2 * BEAT_REACH_S, beat=UNKNOWN)


def _guess_p_waves(guess: Track, strip: DraftStrip) -> None:
    beats_s, shapes = strip.beats_s, strip.beats.shapes
    offset_s = (strip.waves.p_onset_ms + strip.waves.p_offset_ms) / 2000
    has_p_wave = (shapes.p_match > _SAME_P_WAVE) & (shapes.qrs_match > _SAME_SHAPE)
    usual_s = np.quantile(np.diff(beats_s), 0.25)
    for i in has_p_wave[1:].nonzero()[0] + 1:
        is_plain = beats_s[i] - beats_s[i - 1] < _LONG_INTERVAL * usual_s
        guess.label(
            beats_s[i - 1] if is_plain else beats_s[i] + offset_s - BEAT_REACH_S, beats_s[i], p_wave=0
        )
    guess.p_waves_s = np.append(guess.p_waves_s, beats_s[1:][has_p_wave[1:]] + offset_s)


def _guess_run(guess: Track, strip: DraftStrip) -> None:
    beats_s, (detections, shapes, _, _) = strip.beats_s, strip.beats
    is_odd = (detections.ventricular > 0.5) | (shapes.qrs_match < _OTHER_SHAPE)
    for start_s, end_s in ventricular_runs_s(beats_s, is_odd):
        inside_s = beats_s[(beats_s >= start_s) & (beats_s <= end_s)]
        if len(inside_s) >= 4 and end_s > guess.duration_s - _ALARM_RUN_S:
            guess.label(start_s - BEAT_REACH_S, end_s + 2 * BEAT_REACH_S, ventricular_arrhythmia=1)
            guess.label(start_s, end_s, fibrillation_given_ventricular=0)
            guess.label_beats(inside_s, supraventricular_given_beat=0, ventricular_given_beat=1)
