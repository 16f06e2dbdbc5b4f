"""Short rules that turn the marks into named rhythms, each with the samples that it spans."""

from operator import sub
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from leadone.signal.arrays import Flags, SampleSpan, Signal, count, flags_of, joined, runs
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.clean import CleanSignal
from leadone.signal.marks import FRAME, FRAME_S, Marks, find_peaks
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.statistics import median

if TYPE_CHECKING:
    from leadone.signal.strip import Strip

PAUSE_S = 2.0
BEATLESS_S = 4.0  # Where a beat does not bound both ends.
VERY_SLOW_BPM, VERY_FAST_BPM = 30, 180
SUSTAINED_S = 15.0  # Or most of a shorter strip.

_TACHYCARDIA_RR_S = 0.6
BEAT_REACH = samples_in(120)  # A run's span has this much beyond its first and last R peak.
# The ventricular mark less a part of the noise mark, over about a second. A span lasts while this is above the
# first level, and must reach the second; in a strip that is mostly noise, it must mostly be above the third.
_NOISE_DISCOUNT, _SMOOTHING_FRAMES = 0.3, 29
_SOME_VENTRICULAR, _SURE_VENTRICULAR, _SURE_VENTRICULAR_IN_NOISE = 0.2, 0.42, 0.7
_MIN_VENTRICULAR_RUN = 3
_MIN_BEATS_A_SECOND = 0.8
# Over its height, a wave of 100 a minute changes by the first, and one of 20 Hz by the second. What is slower is
# breathing or drift, and what is faster is hum or muscle.
_MIN_CHANGE_IN_40_MS, _MAX_CHANGE_IN_A_SAMPLE = 0.41, 0.42
_MIN_VENTRICULAR_S = 1.5  # A shorter run must show as separate beats.
_MIN_FIBRILLATION_S = 3.0
_MIN_ATRIAL_RUN = 4
_SVT_BPM, _SVT_BEATS, _SVT_STEP = 120, 12, 0.08
_SVT_P_SHARES = (
    (120, 160),
    (0.35, 0.65),
)  # By rate: the faster, the clearer a sinus rhythm's P waves must be.
_MIN_ATRIAL_BEATS = 5
_POSSIBLE_ATRIAL, _LIKELY_ATRIAL, _SURE_ATRIAL = 0.15, 0.45, 0.97
_MIN_FLUTTER_S = 6.0
_SURE_FLUTTER, _SURE_FAST_FLUTTER = 0.72, 0.5  # At a resting rate, tremor is the commoner cause of ripples.
_LIKELY_BLOCKED_P, _SURE_BLOCKED_P = 0.5, 0.7
_MIN_STEADY_BLOCKS = 3
_LONG_INTERVAL = 1.4  # Of a neighbour: room for a dropped beat.
_DROPPED_BEAT, _STEADY = 1.8, 1.3
# In a pause, a beat mark this high, or a step of this many QRS heights, may be a beat that was missed.
_HIDDEN_BEAT, _HIDDEN_STEP, _STEP = 0.42, 0.35, samples_in(40)
_AFTER_T, _BEFORE_QRS = samples_in(550), samples_in(160)
_CALM_NOISE = 0.25


class Events(NamedTuple):
    ventricular_fibrillation: list[SampleSpan]
    ventricular_tachycardia: list[SampleSpan]
    supraventricular_tachycardia: list[SampleSpan]
    atrial_arrhythmia: list[SampleSpan]  # Fibrillation or flutter.
    sure_atrial_arrhythmia: list[SampleSpan]  # What even a flurry of premature beats does not reach.
    atrial_flutter: list[SampleSpan]
    av_block: list[SampleSpan]
    pause: list[SampleSpan]
    very_slow: list[SampleSpan]
    very_fast: list[SampleSpan]

    @classmethod
    def none(cls) -> "Events":
        return cls._make([] for _ in cls._fields)


def ventricular_spans(marks: Marks, signal: CleanSignal) -> tuple[list[SampleSpan], list[SampleSpan]]:
    """Where the frame network sees fibrillation or flutter, and where tachycardia."""
    fibrillation, tachycardia = list[SampleSpan](), list[SampleSpan]()
    if marks.ventricular_arrhythmia.max() < _SURE_VENTRICULAR:
        return fibrillation, tachycardia
    evidence = marks.ventricular_arrhythmia - _NOISE_DISCOUNT * marks.noise
    smooth = np.convolve(evidence, np.ones(_SMOOTHING_FRAMES) / _SMOOTHING_FRAMES, "same")
    noise = np.maximum(marks.noise, (signal.masked & ~signal.absent)[::FRAME])
    is_in_noise = noise.mean() > max(0.5, marks.ventricular_arrhythmia.mean())
    for start, end in runs(smooth > _SOME_VENTRICULAR):
        peak = smooth[start:end].max()
        if peak < _SURE_VENTRICULAR or (
            is_in_noise and np.median(smooth[start:end]) < _SURE_VENTRICULAR_IN_NOISE
        ):
            continue
        inside = (evidence[start:end] > min(0.5, evidence[start:end].max() / 2)).nonzero()[0] + start
        start, end = int(inside[0]), int(inside[-1]) + 1
        length_s, beat_count = (end - start) * FRAME_S, len(runs(marks.beat[start:end] > 0.5))
        span = (start * FRAME, min(end * FRAME, len(signal.samples)))
        if not _has_ventricular_pace(signal.samples[span[0] : span[1]]):
            continue
        has_no_beats = beat_count < _MIN_BEATS_A_SECOND * length_s
        if length_s >= _MIN_FIBRILLATION_S and (
            has_no_beats or marks.fibrillation_given_ventricular[start:end].mean() > 0.5
        ):
            fibrillation.append(span)
        elif beat_count >= _MIN_VENTRICULAR_RUN or (
            length_s >= _MIN_VENTRICULAR_S and peak > _SURE_VENTRICULAR_IN_NOISE
        ):
            tachycardia.append(span)
    return fibrillation, tachycardia


def _has_ventricular_pace(samples: Signal) -> bool:
    size, slow, fast = (
        np.abs(each).sum() for each in (samples, samples[_STEP:] - samples[:-_STEP], np.diff(samples))
    )
    return bool(slow > _MIN_CHANGE_IN_40_MS * size and fast < _MAX_CHANGE_IN_A_SAMPLE * size)


def find_events(strip: "Strip") -> Events:
    if not strip.has_heartbeat:
        return Events.none()._replace(
            ventricular_fibrillation=strip.fibrillation, ventricular_tachycardia=strip.tachycardia
        )
    atrial = _atrial_spans(strip, _LIKELY_ATRIAL)
    in_atrial = flags_of(atrial, len(strip.unreadable))
    flutter, blocks = _flutter(strip, atrial), _blocks(strip, in_atrial)
    return Events(
        ventricular_fibrillation=strip.fibrillation,
        ventricular_tachycardia=_ventricular_tachycardia(strip),
        supraventricular_tachycardia=[] if flutter else _supraventricular_tachycardia(strip),
        atrial_arrhythmia=atrial and _atrial_spans(strip, _LIKELY_ATRIAL, through=_POSSIBLE_ATRIAL),
        sure_atrial_arrhythmia=atrial and _atrial_spans(strip, _SURE_ATRIAL),
        atrial_flutter=flutter,
        av_block=blocks,
        pause=joined(_beatless(strip) + ([] if blocks else _dropped_beats(strip, in_atrial))),
        very_slow=_sustained(strip, VERY_SLOW_BPM, slower=True),
        very_fast=_sustained(strip, VERY_FAST_BPM, slower=False),
    )


def _over(mark: Signal, span: SampleSpan) -> Signal:
    return mark[span[0] // FRAME : span[1] // FRAME + 1]


def _span(strip: "Strip", first_beat: int, last_beat: int, reach: int = BEAT_REACH) -> SampleSpan:
    positions = strip.beats.positions
    return max(0, int(positions[first_beat]) - reach), min(
        len(strip.unreadable), int(positions[last_beat]) + reach
    )


def _atrial_spans(strip: "Strip", level: float, through: float | None = None) -> list[SampleSpan]:
    """From one beat above the level to the last such, through any that are above the lower level."""
    spans = []
    for start, end in runs(strip.atrial_arrhythmia > (through or level)):
        above = (strip.atrial_arrhythmia[start:end] > level).nonzero()[0] + start
        if len(above) >= _MIN_ATRIAL_BEATS:
            spans.append(_span(strip, above.item(0), above.item(-1), RATE_HZ // 2))
    return joined(spans)


def _fast_runs(strip: "Strip", kind: int, least_beats: int) -> list[SampleSpan]:
    """Beats of one kind in a row, at over 100 a minute."""
    is_kind = strip.kinds == kind
    if count(is_kind) < least_beats:
        return []
    linked = is_kind[:-1] & is_kind[1:] & (strip.rr_s < _TACHYCARDIA_RR_S)
    return [_span(strip, start, end) for start, end in runs(linked) if end - start + 1 >= least_beats]


def _ventricular_tachycardia(strip: "Strip") -> list[SampleSpan]:
    return joined(strip.tachycardia + _fast_runs(strip, VENTRICULAR, _MIN_VENTRICULAR_RUN))


def _supraventricular_tachycardia(strip: "Strip") -> list[SampleSpan]:
    """A run of premature atrial beats, or a fast and steady rhythm that no P waves lead."""
    spans, rr_s = _fast_runs(strip, SUPRAVENTRICULAR, _MIN_ATRIAL_RUN), strip.sure_rr_s
    is_fast = rr_s < 60 / _SVT_BPM
    if count(is_fast) < _SVT_BEATS:
        return joined(spans)
    for start, end in runs(is_fast & (strip.kinds[1:] != VENTRICULAR)):
        if end - start >= _SVT_BEATS:
            is_steady = np.quantile(np.abs(np.diff(np.log(rr_s[start:end]))), 0.8) < _SVT_STEP
            most_p_share = np.interp(60 / rr_s[start:end].mean(), *_SVT_P_SHARES)
            if is_steady and strip.p_wave_before[start:end].mean() < most_p_share:
                spans.append(_span(strip, start, end))
    return joined(spans)


def _flutter(strip: "Strip", atrial: list[SampleSpan]) -> list[SampleSpan]:
    long = [span for span in atrial if span[1] - span[0] >= _MIN_FLUTTER_S * RATE_HZ]
    if not long:
        return []
    mark = strip.marks.atrial_arrhythmia * strip.marks.flutter_given_atrial
    least = _SURE_FAST_FLUTTER if median(strip.rr_s) < _TACHYCARDIA_RR_S else _SURE_FLUTTER
    return [span for span in long if _over(mark, span).mean() > least]


def _blocks(strip: "Strip", in_atrial: Flags) -> list[SampleSpan]:
    """The intervals that hold a blocked P wave: one that is long against a neighbour, or several of any length."""
    mark = strip.marks.blocked_p_wave
    if mark.max() < _LIKELY_BLOCKED_P:
        return []
    p_waves, frames = find_peaks(mark, _LIKELY_BLOCKED_P, strip.unreadable | in_atrial)
    rr_s = np.concatenate([[np.nan], strip.sure_rr_s, [np.nan]])  # Each ends at the beat of its index.
    ends = np.searchsorted(strip.beats.positions, p_waves)
    sure_ends = {end for end in ends[mark[frames] > _SURE_BLOCKED_P].tolist() if rr_s[end] > 0}
    is_steady = len(sure_ends) >= max(_MIN_STEADY_BLOCKS, count(rr_s > 0) / 3)
    spans = []
    for end in {end for end in ends.tolist() if rr_s[end] > 0}:
        ratio = _LONG_INTERVAL if end in sure_ends else _DROPPED_BEAT
        span = _span(strip, end - 1, end, 0)
        if (is_steady or (rr_s[end] > ratio * rr_s[[end - 1, end + 1]]).any()) and _is_empty(strip, span):
            spans.append(span)
    return joined(spans)


def _is_empty(strip: "Strip", span: SampleSpan) -> bool:
    """Whether the stretch after one beat's T wave and before the next QRS is too calm to hide a beat."""
    start, end = min(span[0] + _AFTER_T, span[1] - _BEFORE_QRS - 1), span[1] - _BEFORE_QRS
    return bool(
        start >= 0
        and _over(strip.marks.beat, (start, end)).max() < _HIDDEN_BEAT
        and _over(strip.marks.noise, (start, end)).mean() < _CALM_NOISE
        and _steepest(strip.signal.samples[start:end]) < _HIDDEN_STEP * strip.qrs_height
    )


def _steepest(samples: Signal) -> float:
    return float(np.abs(samples[_STEP:] - samples[:-_STEP]).max(initial=0))


def _beatless(strip: "Strip") -> list[SampleSpan]:
    """Each stops a sample short of its beats, so that two in a row stay two."""
    positions, length = strip.beats.positions.tolist(), len(strip.unreadable)
    if max(map(sub, [*positions, length], [0, *positions])) < PAUSE_S * RATE_HZ:
        return []
    is_taken = strip.unreadable | flags_of(strip.fibrillation + strip.tachycardia, length)
    is_taken[positions] = True
    spans = []
    for start, end in runs(~is_taken):
        least_s = PAUSE_S if start - 1 in positions and end in positions else BEATLESS_S
        if end - start + 1 >= least_s * RATE_HZ and _is_empty(strip, (start, end)):
            spans.append((start, end))
    return spans


def _dropped_beats(strip: "Strip", in_atrial: Flags) -> list[SampleSpan]:
    """An interval of twice the length in a steady rhythm of normal beats."""
    rr_s, spans = strip.normal_rr_s, []
    is_doubled = rr_s[1:-1] > _DROPPED_BEAT / 2 * (rr_s[:-2] + rr_s[2:])
    for i in (is_doubled.nonzero()[0] + 1).tolist():
        around = np.delete(rr_s[max(0, i - 2) : i + 3], min(i, 2))
        start, end = _span(strip, i, i + 1, 0)
        if (
            np.nanmax(around) < _STEADY * np.nanmin(around)
            and not in_atrial[start]
            and _is_empty(strip, (start, end))
        ):
            spans.append((start + 1, end))
    return spans


def _sustained(strip: "Strip", limit_bpm: float, *, slower: bool) -> list[SampleSpan]:
    """Stretches of sure intervals whose mean and median rate both lie past the limit. A doubtful beat breaks none."""
    sign, limit_s = 1 if slower else -1, 60 / limit_bpm
    if count(strip.sure_rr_s > limit_s if slower else strip.sure_rr_s < limit_s) < 2:
        return []
    sure = (strip.sure_rr_s > 0).nonzero()[0]
    rr_s = strip.sure_rr_s[sure]
    if slower and not all(_is_empty(strip, _span(strip, i, i + 1, 0)) for i in sure[rr_s > limit_s].tolist()):
        return []
    times_s, spans = np.append(0, np.cumsum(rr_s)), []
    ends = np.searchsorted(times_s, times_s + min(SUSTAINED_S, strip.duration_s / 2)).tolist()
    for start, end in enumerate(ends):
        part = rr_s[start:end]
        if (
            start + 1 < end < len(times_s)
            and min(sign * (part.mean() - limit_s), sign * (median(part) - limit_s)) > 0
        ):
            spans.append(_span(strip, sure.item(start), sure.item(end - 1) + 1, 0))
    return joined(spans)
