"""The kinds of array that the library passes around."""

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


def flags_of(spans: list[SampleSpan], length: int) -> Flags:
    flags = np.zeros(length, np.bool_)
    for start, end in spans:
        flags[start:end] = True
    return flags
