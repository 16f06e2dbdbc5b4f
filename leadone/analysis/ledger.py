"""What the merger remembers of each window, beat and span, packed in a few bytes each."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from leadone.signal.arrays import SampleSpan


class Column:
    """Numbers that are only ever added to. 14 days of samples at 300 Hz can be counted in 32 bits."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype).newbyteorder("<")
        self.packed = bytearray()

    def __len__(self) -> int:
        return len(self.packed) // self._dtype.itemsize

    def add(self, values: ArrayLike) -> None:
        self.packed += np.asarray(values, self._dtype).tobytes()

    def values(self) -> NDArray[Any]:
        """A copy, as 64-bit numbers."""
        return np.frombuffer(self.packed, self._dtype).astype(
            np.float64 if self._dtype.kind == "f" else np.int64
        )

    def last(self, default: int) -> int:
        tail = self.packed[-self._dtype.itemsize :]
        return int(np.frombuffer(tail, self._dtype)[0]) if tail else default


class Spans(Sequence[SampleSpan]):
    """In order and apart. A clipped recording has one for every beat."""

    def __init__(self, edges: Iterable[int] = ()) -> None:
        self.edges = array("i", edges)

    def __len__(self) -> int:
        return len(self.edges) // 2

    def __iter__(self) -> Iterator[SampleSpan]:
        return zip(self.edges[::2], self.edges[1::2], strict=True)

    @overload
    def __getitem__(self, index: int) -> SampleSpan: ...

    @overload
    def __getitem__(self, index: slice) -> list[SampleSpan]: ...

    def __getitem__(self, index: int | slice) -> SampleSpan | list[SampleSpan]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        return self.edges[2 * index], self.edges[2 * index + 1]

    def extend(self, later: Iterable[SampleSpan]) -> None:
        """Joins spans that touch."""
        for start, end in later:
            if self.edges and start <= self.edges[-1]:
                self.edges[-1] = max(end, self.edges[-1])
            else:
                self.edges.extend((start, end))
