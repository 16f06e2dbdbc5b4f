"""The grid of overlapping windows in which a recording is analysed."""

from collections.abc import Iterator
from typing import NamedTuple

from leadone.signal.resample import RATE_HZ

LONGEST_STRIP_S = 61  # The longest recording that the classifiers were trained on.
WINDOW_S = 30
HOP_S = 20  # Leaves 5 s of context to either side, which is most of what the frame network sees.
_LENGTH, _HOP = WINDOW_S * RATE_HZ, HOP_S * RATE_HZ
_CONTEXT = (_LENGTH - _HOP) // 2


class Window(NamedTuple):
    """Samples at 300 Hz: what is read, and the middle part that it speaks for. Those parts tile the recording."""

    start: int
    end: int
    own_start: int
    own_end: int


def windows_of(sample_count: int) -> Iterator[Window]:
    """On a fixed grid from the first sample. The last takes the remainder, so more samples move no other."""
    is_strip = sample_count <= (LONGEST_STRIP_S + 0.01) * RATE_HZ
    last_start = 0 if is_strip else (sample_count - _LENGTH) // _HOP * _HOP
    for start in range(0, last_start + 1, _HOP):
        own_start = start + _CONTEXT if start else 0
        if start == last_start:
            yield Window(start, sample_count, own_start, sample_count)
        else:
            yield Window(start, start + _LENGTH, own_start, start + _CONTEXT + _HOP)
