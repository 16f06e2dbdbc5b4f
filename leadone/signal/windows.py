"""Cuts a long recording into overlapping strips, and joins their beats again."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from leadone.signal.clean import clean
from leadone.signal.kernels import Indices
from leadone.signal.resample import RATE_HZ, Resampled
from leadone.signal.strip import SignalNetworks, Strip, read_strip

LONGEST_STRIP_S = 61
WINDOW_S = 30
_HOP_S = 10
_SAME_BEAT = RATE_HZ // 6


class Window(NamedTuple):
    """Sample positions: the strip, and the middle part that it speaks for. Those parts tile the recording."""

    start: int
    end: int
    own_start: int
    own_end: int


class WindowBeats(NamedTuple):
    """Positions count from the start of the recording."""

    positions: Indices
    kinds: Indices


def lay_out_windows(sample_count: int) -> list[Window]:
    if sample_count <= (LONGEST_STRIP_S + 0.01) * RATE_HZ:
        return [Window(0, sample_count, 0, sample_count)]
    length = WINDOW_S * RATE_HZ
    hops = -(-(sample_count - length) // (_HOP_S * RATE_HZ))
    starts = [hop * (sample_count - length) // hops for hop in range(hops + 1)]
    edges = [0, *((start + following + length) // 2 for start, following in pairwise(starts)), sample_count]
    return [Window(start, start + length, *own) for start, own in zip(starts, pairwise(edges), strict=True)]


def read_windows(
    resampled: Resampled, networks: SignalNetworks | None = None
) -> Iterator[tuple[Window, Strip]]:
    for window in lay_out_windows(len(resampled.samples)):
        yield window, read_strip(clean(resampled.cut(window.start, window.end)), networks)


def own_beats(window: Window, positions: Indices, kinds: Indices) -> WindowBeats:
    """With a margin, since two windows can place one beat on either side of their border."""
    positions = positions + window.start
    own = (positions >= window.own_start - _SAME_BEAT) & (positions < window.own_end)
    return WindowBeats(positions[own], kinds[own])


def join_beats(parts: Sequence[WindowBeats]) -> WindowBeats:
    kept, last = [], -RATE_HZ
    for positions, kinds in parts:
        new = positions > last + _SAME_BEAT
        kept.append((positions[new], kinds[new]))
        last = max(last, int(positions[-1])) if len(positions) else last
    return WindowBeats(*(np.concatenate(column) for column in zip(*kept, strict=True)))
