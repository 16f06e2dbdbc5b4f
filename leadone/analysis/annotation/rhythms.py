"""Where each rhythm's definition holds, judged over all of a recording's beats. These spans may overlap."""

from typing import NamedTuple

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.onsets import RateHistory, speeds_up_gradually
from leadone.analysis.annotation.rates import spans_past_rate
from leadone.signal.arrays import Flags, Floats, count, runs
from leadone.signal.beat_kinds import NORMAL, SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, are_inside, bridged, lasting, length, overlap, union, within, without

_FAST_RR_S = 60 / thresholds.FAST_BPM
# How many beats to either side are weighed: about a strip's worth, and fewer where an edge matters.
_STRIP_REACH, _FAST_STRIP_REACH, _SINUS_REACH = 18, 36, 10


class Candidates(NamedTuple):
    """The gravest first."""

    ventricular_fibrillation: Spans
    ventricular_tachycardia: Spans
    av_block: Spans
    pause: Spans
    very_slow: Spans
    very_fast: Spans
    atrial_flutter: Spans
    supraventricular_tachycardia: Spans
    paced: Spans


def find_candidates(annotation: Annotation) -> Candidates:
    in_af = long_runs(annotation.beats["af_percent"] > thresholds.LIKELY_AF_PERCENT, thresholds.MIN_AF_BEATS)
    is_blocked, tachycardia = _blocked_intervals(annotation, in_af), ventricular_tachycardia(annotation)
    blocks = [annotation.span_of(first - 1, end - 1, 0) for first, end in runs(is_blocked)]
    pauses = union(_beatless(annotation), _dropped_beats(annotation, in_af))
    sustained_s = min(thresholds.VERY_SLOW_OR_FAST_S, annotation.duration_s / 2)
    flutter, svt = _flutter(annotation, in_af), union(_atrial_runs(annotation), _steady_svt(annotation))
    if flutter or svt:
        history = RateHistory(annotation)
        flutter = [
            span
            for span in flutter
            if not (history.marches_through(span) or history.is_gradual_tachycardia(span))
        ]
        svt = [span for span in svt if history.onset(span) != "gradual"]
    return Candidates(
        ventricular_fibrillation=annotation.marks["fibrillation"],
        ventricular_tachycardia=tachycardia,
        av_block=blocks,
        pause=[
            span
            for span in pauses
            if length(span) >= thresholds.MAX_BLOCKED_RR_S * RATE_HZ or not overlap(blocks, span)
        ],
        atrial_flutter=flutter,
        supraventricular_tachycardia=svt,
        paced=_paced(annotation),
        very_slow=spans_past_rate(annotation, thresholds.VERY_SLOW_BPM, sustained_s, slower=True),
        very_fast=spans_past_rate(annotation, thresholds.VERY_FAST_BPM, sustained_s, slower=False),
    )


def long_runs(flags: Flags, min_count: int) -> Flags:
    """Without the runs of True that are shorter."""
    kept = np.zeros(len(flags), np.bool_)
    for first, end in lasting(runs(flags), min_count):
        kept[first:end] = True
    return kept


def _local_means(values: Floats | Flags, reach: int, inside: Flags) -> Floats:
    """Of the values up to `reach` places to either side, within the same run of `inside`. 0 outside the runs."""
    index = np.arange(len(values), dtype=np.int32)
    first = np.maximum(index - reach, np.maximum.accumulate(np.where(inside, 0, index + 1)))
    end = np.minimum(
        index + reach + 1, np.minimum.accumulate(np.where(inside, len(index), index)[::-1])[::-1]
    )
    sums = np.append(0.0, np.where(inside, values, 0).cumsum(dtype=np.float64))
    return np.asarray((sums[end] - sums[first]) / np.maximum(end - first, 1))


def _linked(annotation: Annotation, kind: int) -> Flags:
    """Whether each beat is of the kind, as the one before it is."""
    is_kind: Flags = annotation.beats["kind"] == kind
    is_kind[1:] &= is_kind[:-1]
    is_kind[:1] = False
    return is_kind


def _runs_of_kind(annotation: Annotation, kind: int, min_count: int) -> Spans:
    return lasting(runs(annotation.beats["kind"] == kind), min_count)


def ventricular_tachycardia(annotation: Annotation) -> Spans:
    """Three or more ventricular beats in a row, at over 100 bpm."""
    if not ventricular_runs(annotation):
        return []
    linked, rr_s = _linked(annotation, VENTRICULAR), annotation.rr_s
    fast_links = runs(linked & (rr_s < _FAST_RR_S))
    fast_runs = lasting(fast_links, thresholds.MIN_VT_BEATS - 1)
    # A run may be fast only on the whole, as where two shapes alternate or a beat was missed.
    is_near = linked & (rr_s < thresholds.MAX_RR_IN_VT_S)
    uneven = lasting(runs(is_near), thresholds.MIN_UNEVEN_VT_BEATS - 1)
    if fast_runs and annotation.marks["tachycardia"]:
        is_marked = are_inside(annotation.positions, annotation.marks["tachycardia"])
        uneven += [
            run for run in bridged(fast_links, 1, runs(is_near & is_marked)) if overlap(fast_runs, run)
        ]
    fast_runs = union(fast_runs, [run for run in uneven if rr_s[slice(*run)].mean() < _FAST_RR_S])
    return union([annotation.span_of(first - 1, end - 1) for first, end in fast_runs])


def uncountable_tachycardia(annotation: Annotation) -> Spans:
    """Ventricular waves under the mark that make no run of beats, and are no slower rhythm with calm between."""
    rest = without(
        annotation.marks["tachycardia"], union(ventricular_tachycardia(annotation), annotation.hidden)
    )
    calm_rr_s = np.where(annotation.beats["follows_calm"], annotation.rr_s, 0)
    return [
        span
        for span in lasting(rest, thresholds.MIN_VF_S * RATE_HZ)
        if 2 * np.nansum(calm_rr_s[annotation.beats_in(span)]) * RATE_HZ < length(span)
    ]


def _atrial_runs(annotation: Annotation) -> Spans:
    """Four or more premature atrial beats in a row, at over 100 bpm, that start abruptly."""
    if not _runs_of_kind(annotation, SUPRAVENTRICULAR, thresholds.MIN_ATRIAL_RUN_BEATS):
        return []
    linked = _linked(annotation, SUPRAVENTRICULAR) & (annotation.readable_rr_s < _FAST_RR_S)
    long = lasting(runs(linked), thresholds.MIN_ATRIAL_RUN_BEATS - 1)
    return [
        annotation.span_of(first - 1, end - 1)
        for first, end in long
        if not speeds_up_gradually(annotation, first - 1)
    ]


def _steady_svt(annotation: Annotation) -> Spans:
    """Twelve or more steady beats at over 120 bpm, which no clear P waves lead."""
    rr_s, beats = annotation.sure_rr_s, annotation.beats
    is_fast = rr_s < 60 / thresholds.STEADY_SVT_BPM
    if count(is_fast) < thresholds.STEADY_SVT_BEATS:
        return []
    is_fast = long_runs(
        is_fast & (beats["kind"] != VENTRICULAR) & ~annotation.is_paced, thresholds.STEADY_SVT_BEATS
    )
    if not is_fast.any():
        return []
    is_like_last = np.abs(np.diff(np.log(rr_s), prepend=np.nan)) < thresholds.STEADY_SVT_STEP
    is_like_last[1:] |= ~is_fast[:-1]
    # One of each two flutter waves can pass for a P wave.
    doubts = np.maximum(beats["af_percent"], beats["flutter_percent"]).astype(np.float64)
    steady_share, mean_rr_s, p_wave_percent = (
        _local_means(values, _FAST_STRIP_REACH, is_fast)
        for values in (is_like_last, rr_s, beats["p_wave_percent"] - doubts)
    )
    rates_bpm = 60 / np.where(is_fast, mean_rr_s, 1)
    lacks_p = p_wave_percent < np.interp(
        rates_bpm, thresholds.SVT_RATES_BPM, thresholds.SVT_MAX_P_WAVE_PERCENT
    )
    long = lasting(runs(lacks_p & (steady_share >= thresholds.STEADY_SVT_SHARE)), thresholds.STEADY_SVT_BEATS)
    return [annotation.span_of(first - 1, end - 1) for first, end in long]


def _flutter(annotation: Annotation, in_af: Flags) -> Spans:
    """Flutter waves for 6 s or more."""
    mark = annotation.beats["flutter_percent"]
    if not count(in_af & (mark > thresholds.FAST_FLUTTER_PERCENT)):
        return []
    is_fast = _local_means(annotation.rr_s < _FAST_RR_S, _STRIP_REACH, in_af) > 0.5
    min_percent = np.where(is_fast, thresholds.FAST_FLUTTER_PERCENT, thresholds.FLUTTER_PERCENT)
    flutters = _local_means(mark, _FAST_STRIP_REACH, in_af) > min_percent
    return [
        span
        for span in spans_of_beats(annotation, runs(flutters))
        if length(span) - overlap(annotation.hidden, span) >= thresholds.MIN_FLUTTER_S * RATE_HZ
    ]


def _paced(annotation: Annotation) -> Spans:
    """Paced beats, with the premature and doubtful ones among them."""
    if not count(is_paced := annotation.is_paced):
        return []
    beat_runs = runs(annotation.beats["kind"] != NORMAL)
    paced_runs = bridged(runs(is_paced), 1, beat_runs)
    return without(spans_of_beats(annotation, paced_runs), annotation.hidden)


def spans_of_beats(annotation: Annotation, beat_runs: Spans) -> Spans:
    """A lasting rhythm reaches half way to the beats on either side of its own, or to the recording's ends."""

    def edge(beat: int) -> int:
        if 0 < beat < len(annotation.positions):
            return int(annotation.positions.item(beat - 1) + annotation.positions.item(beat)) // 2
        return annotation.sample_count if beat else 0

    return [(edge(first), edge(end)) for first, end in beat_runs]


def _blocked_intervals(annotation: Annotation, in_af: Flags) -> Flags:
    """Those with a P wave and no QRS: one that is long against a neighbour, or several of any length."""
    percent, rr_s = annotation.beats["blocked_p_percent"], annotation.sure_rr_s
    has_p_wave: Flags = percent >= thresholds.LIKELY_BLOCKED_P_PERCENT
    if not count(has_p_wave):
        return has_p_wave
    has_p_wave &= (rr_s > 0) & ~in_af
    is_sure = has_p_wave & (percent > thresholds.SURE_BLOCKED_P_PERCENT)
    sure_nearby, intervals_nearby = (_nearby_sums(flags, _STRIP_REACH) for flags in (is_sure, rr_s > 0))
    is_steady = sure_nearby >= np.maximum(
        thresholds.MIN_STEADY_BLOCKS, thresholds.STEADY_BLOCK_SHARE * intervals_nearby
    )
    ratios = np.where(is_sure, thresholds.BLOCKED_RR_RATIO, thresholds.DROPPED_RR_RATIO)
    is_long = rr_s > ratios * np.fmin(np.roll(rr_s, 1), np.roll(rr_s, -1))  # The first, NaN, is at both ends.
    return np.asarray(has_p_wave & annotation.beats["follows_calm"] & (is_steady | is_long))


def _nearby_sums(values: Floats | Flags, reach: int) -> Floats:
    return np.convolve(values, np.ones(2 * reach + 1))[reach:-reach] if len(values) else np.empty(0)


def are_doubled(rr_s: Floats) -> Flags:
    """Whether each interval has room for a dropped beat, against those on either side."""
    flags = np.zeros(len(rr_s), np.bool_)
    flags[1:-1] = rr_s[1:-1] > thresholds.DROPPED_RR_RATIO / 2 * (rr_s[:-2] + rr_s[2:])
    return flags


def _beatless(annotation: Annotation) -> Spans:
    """A calm 2 s between two beats, or 3 s where noise or the recording's end takes the place of one."""
    if not (calm := annotation.marks["calm"]):
        return []
    pauses: Spans = []
    edges = np.concatenate(([-1], annotation.positions, [annotation.sample_count + 1]))
    taken = union(annotation.hidden, annotation.marks["tachycardia"])
    for index in (np.diff(edges) >= thresholds.MIN_PAUSE_S * RATE_HZ).nonzero()[0].tolist():
        gap = (edges.item(index) + 1, edges.item(index + 1) - 1)
        for piece in without([gap], taken):
            is_calm = overlap(calm, piece) >= thresholds.CALM_SHARE * length(piece)
            if is_calm and piece == gap and 0 < index < len(annotation.positions):
                pauses.append(gap)
            else:
                pauses += lasting(
                    [piece] if is_calm else within(calm, *piece), thresholds.MIN_OPEN_PAUSE_S * RATE_HZ
                )
    return pauses


def _dropped_beats(annotation: Annotation, in_af: Flags) -> Spans:
    """A calm interval of twice the length, in a steady rhythm of normal beats."""
    if not count(follows_calm := annotation.beats["follows_calm"]):
        return []
    rr_s, pauses = np.where(_linked(annotation, NORMAL), annotation.sure_rr_s, np.nan), []
    for beat in (
        (are_doubled(rr_s) & (rr_s > thresholds.MIN_DROPPED_RR_S) & follows_calm & ~np.roll(in_af, 1))
        .nonzero()[0]
        .tolist()
    ):
        around_s = np.append(rr_s[beat - 2 : beat], rr_s[beat + 1 : beat + 3])
        if np.nanmax(around_s) < thresholds.STEADY_RR_RATIO * np.nanmin(around_s):
            pauses.append(annotation.span_of(beat - 1, beat, -1))
    return pauses


def ventricular_runs(annotation: Annotation) -> Spans:
    """Three or more ventricular beats in a row, at any rate."""
    beat_runs = _runs_of_kind(annotation, VENTRICULAR, thresholds.MIN_VT_BEATS)
    return union([annotation.span_of(first, end - 1) for first, end in beat_runs])


def led_by_p_waves(annotation: Annotation) -> Spans:
    """Where a P wave leads most beats. A ventricular beat has none in any rhythm, and does not count."""
    kinds = annotation.beats["kind"]
    margins = annotation.beats["p_wave_percent"].astype(np.float64) - thresholds.SINUS_P_WAVE_PERCENT
    margins[(kinds != NORMAL) & (kinds != SUPRAVENTRICULAR)] = 0
    return spans_of_beats(annotation, runs(_nearby_sums(margins, _SINUS_REACH) > 0))
