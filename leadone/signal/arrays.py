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
    packed, spans, end = flags.tobytes() + b"\0", [], 0
    while (start := packed.find(1, end)) >= 0:
        end = packed.find(0, start)
        spans.append((start, end))
    return spans


def flags_of(spans: list[SampleSpan], length: int) -> Flags:
    flags = np.zeros(length, np.bool_)
    for start, end in spans:
        flags[start:end] = True
    return flags
