"""The beats and RR intervals that a report may show."""

from bisect import bisect_left, bisect_right
from itertools import pairwise, zip_longest
from typing import Literal, NamedTuple

from leadone.result import BeatKind, Result, Span

BeatMark = BeatKind | Literal["paced"]

_BEATLESS_FINDINGS = ("ventricular_fibrillation", "ventricular_tachycardia")
_MAX_BEATLESS_S = 1.0


class Interval(NamedTuple):
    """The time between two beats, with the time and kind of the second."""

    end_s: float
    rr_ms: float
    kind: BeatMark


def beats_within(result: Result, span_s: Span) -> slice:
    return slice(*(bisect_left(result.beats.time_s, time_s) for time_s in span_s))


def beat_marks(result: Result, beats: slice) -> list[BeatMark]:
    """A paced beat's kind is unknown, but a reader should see that it is paced."""
    pairs = zip_longest(result.beats.kind[beats], result.beats.paced[beats])
    return ["paced" if is_paced else kind for kind, is_paced in pairs]


def rr_intervals(result: Result, span_s: Span) -> list[Interval]:
    """Those that reach into the span, but for false pauses: gaps in noise, or in waves too fast to count."""
    within = beats_within(result, span_s)
    near = slice(max(within.start - 1, 0), within.stop + 1)
    times_s, kinds = result.beats.time_s[near], beat_marks(result, near)
    noisy_s = sorted(result.quality.noisy_spans_s)
    noise_ends_s = [end_s for _, end_s in noisy_s]
    rapid_s = [span for each in result.findings if each.code in _BEATLESS_FINDINGS for span in each.spans_s]
    intervals = []
    for (start_s, end_s), kind in zip(pairwise(times_s), kinds[1:], strict=True):
        if end_s - start_s > _MAX_BEATLESS_S and any(
            min(end_s, last_s) - max(start_s, first_s) > _MAX_BEATLESS_S for first_s, last_s in rapid_s
        ):
            continue
        following = bisect_right(noise_ends_s, start_s)
        if following == len(noisy_s) or noisy_s[following][0] >= end_s:
            intervals.append(Interval(end_s, 1000 * (end_s - start_s), kind))
    return intervals
