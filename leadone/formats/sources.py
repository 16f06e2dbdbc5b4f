"""Sources of samples that are made of other sources."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leadone.recording import SampleSource

Floats = NDArray[np.float64]

_BLOCK_BYTES = 2**22


@dataclass(frozen=True, eq=False)
class InMemory:
    samples: Floats

    def __len__(self) -> int:
        return len(self.samples)

    def read(self, first: int, last: int) -> Floats:
        return self.samples[first:last].astype(np.float64)


@dataclass(frozen=True, eq=False)
class WithGaps:
    """Rows `start` to `stop` of a source, with `lengths[i]` missing samples before row `start + rows[i]`."""

    source: SampleSource
    start: int
    stop: int
    rows: NDArray[np.intp]
    lengths: NDArray[np.intp]

    def __len__(self) -> int:
        return self.stop - self.start + int(self.lengths.sum())

    def read(self, first: int, last: int) -> Floats:
        gap_ends = self.rows + np.cumsum(self.lengths)
        is_present = np.ones(last - first, np.bool_)
        passed = int(np.searchsorted(gap_ends, first, "right"))
        first_row = first - int(self.lengths[:passed].sum())
        for gap in range(passed, int(np.searchsorted(gap_ends - self.lengths, last))):
            gap_start = int(gap_ends[gap] - self.lengths[gap])
            is_present[max(0, gap_start - first) : gap_ends[gap] - first] = False
            first_row -= max(0, first - gap_start)
        samples = np.full(last - first, np.nan)
        first_row += self.start
        samples[is_present] = self.source.read(first_row, first_row + int(is_present.sum()))
        return samples


@dataclass(frozen=True, eq=False)
class Joined:
    """Sources one after another, each with a gain. `edges` bound them; None is missing signal."""

    pieces: list[tuple[SampleSource, float] | None]
    edges: NDArray[np.int64]

    def __len__(self) -> int:
        return int(self.edges[-1])

    def read(self, first: int, last: int) -> Floats:
        samples = np.full(last - first, np.nan)
        for index in range(
            np.searchsorted(self.edges, first, "right") - 1, np.searchsorted(self.edges, last)
        ):
            if piece := self.pieces[index]:
                start = int(self.edges[index])
                low, high = max(first, start), min(last, int(self.edges[index + 1]))
                samples[low - first : high - first] = piece[0].read(low - start, high - start) * piece[1]
        return samples


def blocks_of(first: int, last: int, item_bytes: int) -> Iterator[tuple[int, int]]:
    """Ranges of records or frames that are a few megabytes each, however many signals they hold."""
    step = max(1, _BLOCK_BYTES // item_bytes)
    return ((start, min(start + step, last)) for start in range(first, last, step))
