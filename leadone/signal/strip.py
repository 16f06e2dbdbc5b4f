"""Everything that is known about up to a minute of ECG before it is classified."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import sub

import numpy as np

from leadone import thresholds
from leadone.signal.arrays import Flags, Floats, Indices, SampleSpan, Signal, count, flags_of, runs
from leadone.signal.beat_kinds import NORMAL, UNKNOWN, VENTRICULAR, p_wave_before, type_beats
from leadone.signal.beats import BEFORE_R, QRS_REACH, BeatShapes, Detections, intervals_s
from leadone.signal.clean import CleanSignal, clean
from leadone.signal.false_beats import holds_only_spikes, without_lone_spikes, without_specks
from leadone.signal.lost_beats import lost_beat_spans
from leadone.signal.marks import FRAME, Marks, find_beats, mark_frames
from leadone.signal.network import Bundle
from leadone.signal.quality import find_noise, has_heartbeat, is_pure_tone
from leadone.signal.resample import RATE_HZ, Resampled, samples_in
from leadone.signal.spans import union, without
from leadone.signal.statistics import mean, median
from leadone.signal.ventricular import ventricular_spans
from leadone.signal.waves import Waves, delineate

_MIN_QRS_HEIGHT = 0.05
_SPARSE_PEAK_SHARE = 0.92  # Reaches the beats' height when only two blocks in fifteen hold one.
_SOME_NOISE = 0.15  # Where the noise mark is lower, what the median beat leaves over is heart and not noise.
_LOUD_FOR_A_BEAT = 2.5  # Of the usual block's peak.
_CALM_STEP = samples_in(250)
_AFTER_T, _BEFORE_QRS = samples_in(550), samples_in(160)


@dataclass(frozen=True)
class Strip:
    """Upright, at 300 Hz. `rr_s` is NaN across masked stretches; `unreadable` adds the noisy ones to those.

    `fibrillation` and `tachycardia` are the ventricular spans that the frame network marks.
    """

    signal: CleanSignal
    marks: Marks
    beats: Detections
    shapes: BeatShapes
    median_beat: Signal
    qrs_height: float
    residual: Signal
    waves: Waves
    noise_levels: Floats
    unreadable: Flags
    rr_s: Floats
    kinds: Indices
    kind_probabilities: Floats
    atrial_arrhythmia: Floats
    paced: Floats
    fibrillation: list[SampleSpan]
    tachycardia: list[SampleSpan]
    has_heartbeat: bool
    is_not_ecg: bool
    polarity_log_odds: float  # That it is now the right way up.

    @property
    def duration_s(self) -> float:
        return len(self.residual) / RATE_HZ

    @property
    def looks_inverted(self) -> bool:
        """Only where that is sure. A wide QRS can point either way, so it needs a P wave to tell by."""
        can_tell = self.waves.qrs_ms < thresholds.WIDE_QRS_MS or self.waves.p_log_odds > 0
        is_sure = self.has_heartbeat and can_tell and self.polarity_log_odds > thresholds.SURELY_INVERTED
        return is_sure and self.signal.gain < 0

    @cached_property
    def p_wave_before(self) -> Floats:
        return p_wave_before(self.beats.positions, self.marks.p_wave)

    @cached_property
    def usable_fraction(self) -> float:
        return 1 - count(self.unreadable) / len(self.unreadable)

    @cached_property
    def sure_rr_s(self) -> Floats:
        """NaN also in noise and next to what may be no beat."""
        return _only_between(self.kinds != UNKNOWN, intervals_s(self.beats.positions, self.unreadable))

    @cached_property
    def normal_rr_s(self) -> Floats:
        """NaN also next to premature beats."""
        return _only_between(self.kinds == NORMAL, self.sure_rr_s)

    @cached_property
    def best_rr_s(self) -> Floats:
        """The sure intervals, or all of them where too few are sure."""
        return self.sure_rr_s if count(self.sure_rr_s > 0) >= 4 else self.rr_s

    def is_calm(self, start: int, end: int) -> bool:
        """Whether a stretch, after one beat's T wave and before the next QRS, is too calm to hide a beat."""
        start, end = min(start + _AFTER_T, end - _BEFORE_QRS - 1), end - _BEFORE_QRS
        frames, samples = slice(start // FRAME, end // FRAME + 1), self.signal.samples[start:end]
        if start < 0 or self.marks.noise[frames].mean() >= thresholds.HIDING_NOISE:
            return False
        # A bump that is likelier a blocked P wave than a beat hides none.
        is_unmarked = bool(
            self.marks.beat[frames].max()
            < self.marks.blocked_p_wave[frames].max(initial=thresholds.HIDDEN_BEAT)
        )
        if self.marks.paced[frames].mean() > thresholds.PACED_PERCENT / 100:
            return is_unmarked or holds_only_spikes(samples, self.median_beat)
        largest_step = float(np.abs(samples[FRAME:] - samples[:-FRAME]).max(initial=0))
        return is_unmarked and largest_step < thresholds.HIDDEN_STEP * self.qrs_height

    @cached_property
    def calm_spans(self) -> list[SampleSpan]:
        """The readable stretches without a beat that are long and calm enough for a pause."""
        positions, length = self.beats.positions.tolist(), len(self.unreadable)
        min_length = thresholds.MIN_PAUSE_S * RATE_HZ
        if (
            not self.has_heartbeat
            or max(map(sub, [*positions, length], [0, *positions], strict=True)) < min_length
        ):
            return []
        is_taken = self.unreadable | flags_of(self.fibrillation + self.tachycardia, length)
        is_taken[positions] = True
        gaps = [span for span in runs(~is_taken) if span[1] - span[0] + 1 >= min_length]
        return [(start, calm_end) for start, end in gaps if (calm_end := self._calm_until(start, end))]

    def _calm_until(self, start: int, end: int) -> int | None:
        """A long pause may end in movement, or in a pacemaker's first tries."""
        earlier_ends = range(start + round(thresholds.MIN_OPEN_PAUSE_S * RATE_HZ), end, _CALM_STEP)
        return next((each for each in (end, *reversed(earlier_ends)) if self.is_calm(start, each)), None)


def _only_between(is_kept: Flags, rr_s: Floats) -> Floats:
    return np.where(is_kept[:-1] & is_kept[1:], rr_s, np.nan)


def read_strip(samples: Resampled, networks: Bundle, lap: Callable[[str], object] = str) -> Strip:
    """`lap` is told as each stage ends."""
    strip = _read(samples, clean(samples), networks, lap)
    if not strip.has_heartbeat and not strip.fibrillation and _may_hold_sparse_beats(strip.signal):
        # Where most of a strip is beatless, its few beats were taken for artefacts: scale to them instead.
        second_look = _read(samples, clean(samples, _SPARSE_PEAK_SHARE), networks, lap)
        if second_look.calm_spans:
            return second_look
    return strip


def _may_hold_sparse_beats(signal: CleanSignal) -> bool:
    return bool((signal.masked & ~signal.absent).any() or np.abs(signal.samples).max() > _LOUD_FOR_A_BEAT)


def _read(samples: Resampled, signal: CleanSignal, networks: Bundle, lap: Callable[[str], object]) -> Strip:
    lap("preprocess")
    marks, length = mark_frames(signal, networks["frames"]), len(signal.samples)
    lap("network")
    aligned = without_specks(signal, without_lone_spikes(signal, marks, find_beats(signal, marks)))
    beats, shapes, median_beat, residual = aligned
    fibrillation, tachycardia = ventricular_spans(marks, signal)
    if (fibrillation or tachycardia) and is_pure_tone(signal.samples):
        fibrillation, tachycardia = [], []
    hidden = signal.masked | flags_of(fibrillation, length) if fibrillation else signal.masked
    rr_s = intervals_s(beats.positions, hidden)
    usual_rr_s = median(rr_s)
    waves, upright_log_odds = delineate(
        median_beat, usual_rr_s if usual_rr_s > 0 else 1.0, networks["delineator"]
    )
    qrs = median_beat[BEFORE_R - QRS_REACH : BEFORE_R + QRS_REACH].tolist()
    qrs_height = max(max(qrs) - min(qrs), _MIN_QRS_HEIGHT)
    noise_levels, is_disturbed = find_noise(residual, signal.masked, beats, qrs_height)
    unreadable = signal.masked
    if count(is_disturbed) > count(signal.masked):
        is_noisy = is_disturbed & np.repeat(marks.noise > _SOME_NOISE, FRAME)[:length]
        unreadable = signal.masked | (is_noisy & ~flags_of(fibrillation + tachycardia, length))
    if lost := lost_beat_spans(samples.samples, aligned, usual_rr_s, qrs_height * abs(signal.gain)):
        unreadable = unreadable | flags_of(without(lost, union(fibrillation, tachycardia)), length)
    typed = type_beats(aligned, marks, rr_s, unreadable, networks["beats"])
    for spans, kind in ((tachycardia, VENTRICULAR), (fibrillation, UNKNOWN)):
        for span in spans:
            typed.kinds[slice(*np.searchsorted(beats.positions, span))] = kind
    is_not_ecg = bool(mean(marks.not_ecg) > 0.5) and not fibrillation and not tachycardia
    if upright_log_odds < 0:
        signal, median_beat, residual = signal.flipped(), -median_beat, -residual
    lap("beats")
    return Strip(
        signal=signal,
        marks=marks,
        beats=beats,
        shapes=shapes,
        median_beat=median_beat,
        qrs_height=qrs_height,
        residual=residual,
        waves=waves,
        noise_levels=noise_levels,
        unreadable=unreadable,
        rr_s=rr_s,
        kinds=typed.kinds,
        kind_probabilities=typed.probabilities,
        atrial_arrhythmia=typed.atrial_arrhythmia,
        paced=typed.paced,
        fibrillation=fibrillation,
        tachycardia=tachycardia,
        has_heartbeat=not is_not_ecg and has_heartbeat(aligned, signal.masked, noise_levels),
        is_not_ecg=is_not_ecg,
        polarity_log_odds=abs(upright_log_odds),
    )
