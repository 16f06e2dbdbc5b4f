"""The seam's first half: one window's samples to its result, with no knowledge of any other window."""

import numpy as np

from leadone.analysis.plausibility import rate_at_other_speed_bpm
from leadone.analysis.stopwatch import Stopwatch
from leadone.analysis.window_result import SAME_BEAT, BeatSeries, WindowResult
from leadone.models.classifier import AF, NOISY
from leadone.models.model import Model
from leadone.models.rules import find_rule
from leadone.signal.arrays import Flags, SampleSpan, runs
from leadone.signal.beat_kinds import NORMAL, SUPRAVENTRICULAR, UNKNOWN
from leadone.signal.clean import clean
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
    signal = clean(samples)
    lap("preprocess")
    strip = read_strip(signal, bundle, lap)
    lap("beats")
    values, rule = model.measure(strip), find_rule(strip, model.least_beats)
    lap("features")
    prediction = model.predict(values, rule)
    lap("classify")
    may_be_misdeclared = prediction.label == NOISY and window.start == 0  # A wrong rate is wrong throughout.
    return WindowResult(
        window=window,
        probabilities=prediction.probabilities,
        values=values,
        rule=rule,
        beats=_own_beats(strip, window, prediction.label),
        unreadable=_own_spans(strip.unreadable | (not strip.has_heartbeat), window),
        absent=_own_spans(samples.absent, window),
        median_beat=strip.median_beat,
        waves=strip.waves,
        gain=strip.signal.gain,
        mean_rr_s=mean_and_deviation(strip.best_rr_s)[0],
        usable_fraction=strip.usable_fraction,
        has_heartbeat=strip.has_heartbeat,
        noise_is_fast=median(strip.shapes.high_frequency_noise)
        > _FAST_NOISE_RATIO * median(strip.shapes.baseline_wander),
        rate_at_other_speed_bpm=rate_at_other_speed_bpm(samples, bundle) if may_be_misdeclared else np.nan,
        prediction=prediction,
    )


def _own_spans(flags: Flags, window: Window) -> list[SampleSpan]:
    own = flags[window.own_start - window.start : window.own_end - window.start]
    return [(window.own_start + start, window.own_start + end) for start, end in runs(own)]


def _own_beats(strip: Strip, window: Window, label: int) -> BeatSeries:
    """Typed in the light of the rhythm: no beat is premature in AF, and noise cannot be typed."""
    positions, kinds = strip.beats.positions + window.start, strip.kinds
    rr_s = np.append(np.nan, strip.sure_rr_s)[: len(positions)]
    if label == AF:
        kinds = np.where(kinds == SUPRAVENTRICULAR, NORMAL, kinds)
    elif label == NOISY:
        kinds, rr_s = np.where(kinds == NORMAL, NORMAL, UNKNOWN), np.full_like(rr_s, np.nan)
    # With a margin, since two windows can place one beat on either side of their border.
    own = (positions >= window.own_start - SAME_BEAT) & (positions < window.own_end) & strip.has_heartbeat
    return BeatSeries(positions[own], kinds[own], rr_s[own])
