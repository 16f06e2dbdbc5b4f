"""The kinds of array that the library passes around."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float32]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
SampleSpan = tuple[int, int]  # The end is exclusive.


def count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))


def runs(flags: Flags) -> list[SampleSpan]:
    """Each run of True."""
    if not count(flags):
        return []
    padded = np.concatenate(([False], flags, [False]))
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def total_length(spans: list[SampleSpan]) -> int:
    return sum(end - start for start, end in spans)


def extend_spans(spans: list[SampleSpan], later: list[SampleSpan]) -> None:
    """In place, joining spans that touch."""
    for start, end in later:
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))


def flags_of(spans: list[SampleSpan], length: int) -> Flags:
    flags = np.zeros(length, np.bool_)
    for start, end in spans:
        flags[start:end] = True
    return flags


def joined(spans: list[SampleSpan]) -> list[SampleSpan]:
    """In order, with those that touch made one."""
    ordered: list[SampleSpan] = []
    extend_spans(ordered, sorted(spans))
    return ordered


def overlap(ordered: list[SampleSpan], span: SampleSpan) -> int:
    """How many of the span's samples lie in the others, which are in order and apart."""
    near = ordered[max(0, bisect_left(ordered, span) - 1) : bisect_left(ordered, (span[1], span[1]))]
    return sum(max(0, min(end, span[1]) - max(start, span[0])) for start, end in near)
