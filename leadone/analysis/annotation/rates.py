"""The heart rate, from the sure intervals."""

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.signal.arrays import Floats, SampleSpan, count
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, union

_MIN_SURE_INTERVALS = 4
_MIN_SURE_SHARE = 0.25  # Of a stretch's time. With less, its intervals are too scattered to speak for it.


def rate_bpm(rr_s: Floats) -> int | None:
    known_s = rr_s[rr_s > 0]
    return round(60 * len(known_s) / known_s.sum()) if len(known_s) else None


def mean_rate_bpm(annotation: Annotation, span: SampleSpan) -> int | None:
    """Where too few intervals are sure, those next to doubtful beats count too."""
    inside = annotation.beats_in((span[0] + 1, span[1] + 1))
    is_sure = count(annotation.sure_rr_s[inside] > 0) >= _MIN_SURE_INTERVALS
    return rate_bpm((annotation.sure_rr_s if is_sure else annotation.readable_rr_s)[inside])


def spans_past_rate(annotation: Annotation, limit_bpm: float, duration_s: float, *, slower: bool) -> Spans:
    """Where the mean and the median rate both stay past the limit for so long. A doubtful beat breaks no stretch."""
    sign, limit_s = 1 if slower else -1, 60 / limit_bpm
    if count(annotation.sure_rr_s > limit_s if slower else annotation.sure_rr_s < limit_s) < 2:
        return []
    sure = (annotation.sure_rr_s > 0).nonzero()[0]
    rr_s, positions = annotation.sure_rr_s[sure], annotation.positions[sure]
    is_past = sign * (rr_s - limit_s) > 0
    may_hide_beat = (rr_s > thresholds.MIN_PAUSE_S) & ~annotation.beats["follows_calm"][sure]
    times_s, past_counts, hiding_counts = (
        np.append(0, each.cumsum()) for each in (rr_s, is_past, may_hide_beat)
    )
    firsts = (is_past & (times_s[:-1] + duration_s <= times_s[-1])).nonzero()[0]
    ends = times_s.searchsorted(times_s[firsts] + duration_s)
    sizes, lengths_s = ends - firsts, times_s[ends] - times_s[firsts]
    holds = (
        (sizes > 1)
        & (sign * (lengths_s / sizes - limit_s) > 0)
        & (2 * (past_counts[ends] - past_counts[firsts]) > sizes)
        & (hiding_counts[ends] == hiding_counts[firsts])
        & (lengths_s * RATE_HZ > _MIN_SURE_SHARE * (positions[ends - 1] - positions[firsts]))
    )
    firsts, lasts = firsts[holds], is_past.nonzero()[0][past_counts[ends[holds]] - 1]
    is_new = np.append(True, firsts[1:] > lasts[:-1])[: len(firsts)]
    stretches = zip(sure[firsts[is_new]].tolist(), sure[lasts[np.roll(is_new, -1)]].tolist(), strict=True)
    return union([annotation.span_of(first - 1, last, 0) for first, last in stretches])
