"""Times as results give them."""

from leadone.result import Span
from leadone.signal.arrays import SampleSpan
from leadone.signal.resample import RATE_HZ

_MIN_SPAN_S = 0.01


def in_seconds(spans: list[SampleSpan]) -> list[Span]:
    rounded = [(round(start / RATE_HZ, 2), round(end / RATE_HZ, 2)) for start, end in spans]
    return [
        (start_s, end_s)
        if start_s < end_s
        else (round(start_s - _MIN_SPAN_S, 2), end_s)
        if start_s
        else (0.0, _MIN_SPAN_S)
        for start_s, end_s in rounded
    ]


def clock(position: float) -> str:
    """A sample's time from the start, in words."""
    time_s = position / RATE_HZ
    if time_s < 60:
        return f"{time_s:.1f} s"
    hours, minutes = divmod(int(time_s // 60), 60)
    return f"{f'{hours} h ' if hours else ''}{minutes} min {int(time_s % 60)} s"


def from_to(span: SampleSpan) -> str:
    return f"from {clock(span[0])} to {clock(span[1])}"
