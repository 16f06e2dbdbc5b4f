"""The grid of windows in which a recording is read."""

from collections.abc import Iterator
from typing import NamedTuple

from leadone.signal.resample import RATE_HZ

LONGEST_STRIP_S = 61  # The longest recording that the classifiers were trained on.
WINDOW_S = 30
_MARGIN_S = 2  # Further from a window's edge than this, the networks mark as they do in its middle.
HOP_S = WINDOW_S - 2 * _MARGIN_S
_LENGTH, _HOP, _MARGIN = WINDOW_S * RATE_HZ, HOP_S * RATE_HZ, _MARGIN_S * RATE_HZ


class Window(NamedTuple):
    """Samples at 300 Hz: what is read, and the range that it speaks for. Those ranges tile the recording."""

    start: int
    end: int
    own_start: int
    own_end: int


def is_strip(sample_count: int) -> bool:
    return sample_count <= (LONGEST_STRIP_S + 0.01) * RATE_HZ


def windows_of(sample_count: int) -> Iterator[Window]:
    """On a fixed grid from the first sample. The last takes the remainder, so more samples move no other."""
    last_start = 0 if is_strip(sample_count) else (sample_count - _LENGTH) // _HOP * _HOP
    for start in range(0, last_start + 1, _HOP):
        own_start = start + _MARGIN if start else 0
        if start == last_start:
            yield Window(start, sample_count, own_start, sample_count)
        else:
            yield Window(start, start + _LENGTH, own_start, start + _MARGIN + _HOP)
