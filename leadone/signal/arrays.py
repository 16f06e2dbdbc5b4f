"""The kinds of array that the library passes around."""

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float32]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
SampleSpan = tuple[int, int]  # The end is exclusive.


def runs(flags: Flags) -> list[SampleSpan]:
    """Each run of True."""
    padded = np.zeros(len(flags) + 2, np.bool_)
    padded[1:-1] = flags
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
