"""Sums and differences of spans. Every list of them is in order, and no two in it overlap."""

from bisect import bisect_left, bisect_right
from itertools import chain
from operator import itemgetter

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, SampleSpan

Spans = list[SampleSpan]

_START, _END = itemgetter(0), itemgetter(1)


def length(span: SampleSpan) -> int:
    return span[1] - span[0]


def total_length(spans: Spans) -> int:
    return sum(map(length, spans))


def longest(spans: Spans) -> SampleSpan:
    return max(spans, key=length, default=(0, 0))


def lasting(spans: Spans, min_length: float) -> Spans:
    return [span for span in spans if length(span) >= min_length]


def union(*lists: Spans) -> Spans:
    """These lists may be in any order. Spans that touch become one."""
    joined: Spans = []
    for start, end in sorted(chain(*lists)):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def touching(spans: Spans, start: int, end: int) -> Spans:
    """Those that reach into the range."""
    return spans and spans[bisect_right(spans, start, key=_END) : bisect_left(spans, end, key=_START)]


def within(spans: Spans, start: int, end: int) -> Spans:
    """The same, cut to the range."""
    return [(max(first, start), min(last, end)) for first, last in touching(spans, start, end)]


def overlap(spans: Spans, span: SampleSpan) -> int:
    return total_length(within(spans, *span))


def without(spans: Spans, removed: Spans) -> Spans:
    if not removed:
        return spans
    left: Spans = []
    for start, end in spans:
        edges = [start, *chain(*within(removed, start, end)), end]
        left += (span for span in zip(edges[::2], edges[1::2], strict=True) if span[0] < span[1])
    return left


def intersection(spans: Spans, others: Spans) -> Spans:
    return [common for span in spans for common in within(others, *span)]


def bridged(spans: Spans, max_gap: float, ignored: Spans) -> Spans:
    """Joins spans across each gap that is shorter than `max_gap`, once its `ignored` samples are left out."""
    joined: Spans = []
    for start, end in spans:
        if joined and start - joined[-1][1] - overlap(ignored, (joined[-1][1], start)) < max_gap:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


def are_inside(positions: Indices, spans: Spans) -> Flags:
    if not spans:
        return np.zeros(len(positions), np.bool_)
    return np.asarray(np.ravel(spans).searchsorted(positions, "right") % 2 == 1)


def coverage(spans: Spans, edges: Indices) -> Floats:
    """How many samples between each edge and the next lie in the spans."""
    if not spans:
        return np.zeros(len(edges) - 1)
    sums = np.cumsum([0, *map(length, spans)])
    return np.asarray(np.diff(np.interp(edges, np.ravel(spans), sums.repeat(2)[1:-1])))
