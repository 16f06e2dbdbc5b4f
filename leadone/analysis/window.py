"""The seam's first half: one window's samples to its result, with no knowledge of any other window."""

import numpy as np

from leadone.analysis.plausibility import rate_at_other_speed_bpm
from leadone.analysis.stopwatch import Stopwatch
from leadone.analysis.window_result import SAME_BEAT, BeatSeries, WindowResult
from leadone.models.classifier import AF, NOISY
from leadone.models.model import Model
from leadone.models.rules import find_rules, too_few_beats
from leadone.signal.arrays import SampleSpan, flags_of, runs
from leadone.signal.beat_kinds import NORMAL, SUPRAVENTRICULAR, UNKNOWN
from leadone.signal.events import Events
from leadone.signal.network import Bundle
from leadone.signal.resample import Resampled
from leadone.signal.statistics import mean_and_deviation, median
from leadone.signal.strip import Strip, read_strip
from leadone.signal.windows import Window

_FAST_NOISE_RATIO = (
    1.5  # High-frequency noise over baseline wander, past which muscles are the likelier cause.
)


def analyze_window(
    samples: Resampled, window: Window, model: Model, bundle: Bundle, stopwatch: Stopwatch | None = None
) -> WindowResult:
    """`samples` are the window's own, from `window.start` to `window.end`."""
    lap = (stopwatch or Stopwatch()).lap
    strip = read_strip(samples, bundle, lap)
    values = model.measure(strip)
    rules = find_rules(strip) + too_few_beats(len(strip.kinds), model.least_beats)
    lap("features")
    prediction = model.predict(values, rules)
    lap("classify")
    events = Events.none() if prediction.label == NOISY else strip.events
    if prediction.label == AF:  # A fast stretch of AF is no run of its own.
        events = events._replace(supraventricular_tachycardia=[])
    ventricular = events.ventricular_fibrillation + events.ventricular_tachycardia
    may_be_misdeclared = not strip.has_heartbeat or prediction.label == NOISY or ventricular
    unreadable = strip.unreadable if strip.has_heartbeat else ~flags_of(ventricular, len(strip.unreadable))
    return WindowResult(
        window=window,
        probabilities=prediction.probabilities,
        values=values,
        rules=rules,
        beats=_own_beats(strip, window, prediction.label),
        unreadable=_own(runs(unreadable), window),
        absent=_own(runs(samples.absent), window),
        clipped=_own(runs(samples.clipped & ~strip.unreadable), window),
        events=_placed(events, window),
        median_beat=strip.median_beat,
        waves=strip.waves,
        gain=strip.signal.gain,
        mean_rr_s=mean_and_deviation(strip.best_rr_s)[0],
        usable_fraction=strip.usable_fraction,
        has_heartbeat=strip.has_heartbeat,
        is_not_ecg=strip.is_not_ecg,
        noise_is_fast=median(strip.shapes.high_frequency_noise)
        > _FAST_NOISE_RATIO * median(strip.shapes.baseline_wander),
        rate_at_other_speed_bpm=rate_at_other_speed_bpm(samples, bundle)
        if may_be_misdeclared and window.start == 0
        else np.nan,
        prediction=prediction,
    )


def _placed(events: Events, window: Window) -> Events:
    """AF is cut to the own part, since each window judges it anew. The rest stays whole: the next window may not
    see a pause or a run that this one does."""
    placed = Events._make([spans and _touching(spans, window) for spans in events])
    if not events.atrial_arrhythmia:
        return placed
    return placed._replace(
        atrial_arrhythmia=_own(events.atrial_arrhythmia, window),
        sure_atrial_arrhythmia=_own(events.sure_atrial_arrhythmia, window),
    )


def _touching(spans: list[SampleSpan], window: Window) -> list[SampleSpan]:
    """Those that reach into the window's own part, counted from the recording's first sample."""
    moved = [(window.start + start, window.start + end) for start, end in spans]
    return [(start, end) for start, end in moved if start < window.own_end and end > window.own_start]


def _own(spans: list[SampleSpan], window: Window) -> list[SampleSpan]:
    """The same, cut to that part."""
    return spans and [
        (max(start, window.own_start), min(end, window.own_end)) for start, end in _touching(spans, window)
    ]


def _own_beats(strip: Strip, window: Window, label: int) -> BeatSeries:
    """Typed in the light of the rhythm: no beat is premature in AF, and noise cannot be typed."""
    positions, kinds = strip.beats.positions + window.start, strip.kinds
    rr_s = np.concatenate(([np.nan], strip.sure_rr_s))[: len(positions)]
    if label == AF:
        in_af = strip.atrial_arrhythmia > 0.5 if strip.events.atrial_arrhythmia else True
        kinds = np.where((kinds == SUPRAVENTRICULAR) & in_af, NORMAL, kinds)
    elif label == NOISY:
        kinds, rr_s = np.where(kinds == NORMAL, NORMAL, UNKNOWN), np.full_like(rr_s, np.nan)
    # With a margin, since two windows can place one beat on either side of their border.
    first, last = positions.searchsorted((window.own_start - SAME_BEAT, window.own_end)).tolist()
    own = np.arange(first, last if strip.has_heartbeat else first)
    if strip.fibrillation:
        own = own[~flags_of(strip.fibrillation, len(strip.unreadable))[strip.beats.positions[own]]]
    return BeatSeries(positions[own], kinds[own], rr_s[own])
