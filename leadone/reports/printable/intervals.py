"""The RR intervals that a report may show."""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

from leadone.result import BeatKind, Result


class Interval(NamedTuple):
    """The time between two beats, with the time and kind of the second."""

    end_s: float
    rr_ms: float
    kind: BeatKind


def rr_intervals(result: Result) -> list[Interval]:
    """Leaves out intervals that touch noise: a beat may hide there, and the gap would read as a pause."""
    noisy_s = sorted(result.quality.noisy_spans_s)
    noise_ends_s = [end_s for _, end_s in noisy_s]
    intervals = []
    for (start_s, end_s), kind in zip(pairwise(result.beats.time_s), result.beats.kind[1:], strict=True):
        following = bisect_right(noise_ends_s, start_s)
        if following == len(noisy_s) or noisy_s[following][0] >= end_s:
            intervals.append(Interval(end_s, 1000 * (end_s - start_s), kind))
    return intervals
