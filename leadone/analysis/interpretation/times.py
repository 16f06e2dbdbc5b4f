"""Times in words."""

from leadone.signal.arrays import SampleSpan
from leadone.signal.resample import RATE_HZ


def clock(position: float) -> str:
    """A sample's time from the start."""
    time_s = position / RATE_HZ
    if time_s < 60:
        return f"{time_s:.1f} s"
    minutes, seconds = divmod(round(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{f'{hours} h ' if hours else ''}{minutes} min {seconds} s"


def from_to(span: SampleSpan) -> str:
    return f"from {clock(span[0])} to {clock(span[1])}"
