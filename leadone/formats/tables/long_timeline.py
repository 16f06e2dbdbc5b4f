"""The rate and the gaps of more time stamps than can be held, found a block at a time."""

from dataclasses import replace

import numpy as np

from leadone.errors import InputError
from leadone.formats.sources import Floats
from leadone.formats.tables.timeline import RATE_TOLERANCE, Indices, Timeline, find_timeline

_BLOCK_ROWS = 2**18
# To each side of a block, so that a gap at its edge is judged by as many stamps as any other.
_CONTEXT_ROWS = 2**14


class LongTimeline:
    """`head` is what the table's first rows gave."""

    def __init__(self, head: Timeline) -> None:
        self._head = head
        self._stamps = np.empty(0)
        self._first_row = self._judged_rows = self._unsteady_rows = 0
        self._blocks: list[tuple[int, float, float]] = []  # Rows, step and uncertainty.
        self._gap_rows: list[Indices] = [np.empty(0, np.intp)]
        self._gap_times: list[Floats] = [np.empty(0)]

    def add(self, stamps: Floats) -> None:
        self._stamps = np.concatenate([self._stamps, stamps])
        # A whole block is kept back, so that the last is never a short one.
        if len(self._stamps) >= 2 * _BLOCK_ROWS:
            self._judge(self._stamps[: _BLOCK_ROWS + _CONTEXT_ROWS], self._first_row + _BLOCK_ROWS)
            self._stamps = self._stamps[_BLOCK_ROWS - _CONTEXT_ROWS :]
            self._first_row += _BLOCK_ROWS - _CONTEXT_ROWS

    def finish(self) -> tuple[Timeline, tuple[str, ...]]:
        """The whole table's timeline, and warnings."""
        self._judge(self._stamps, self._first_row + len(self._stamps))
        counts, steps, uncertainties = np.array(
            self._blocks or [(1, self._head.step, self._head.uncertainty)]
        ).T
        step = float(np.average(steps, weights=counts))
        timeline = replace(
            self._head,
            step=step,
            uncertainty=float(np.average(uncertainties, weights=counts)),
            gap_rows=np.concatenate(self._gap_rows),
            gap_lengths=np.maximum(np.round(np.concatenate(self._gap_times) / step), 1),
        )
        warning = (
            f"The time column does not advance steadily in about {self._unsteady_rows:,} rows, which were read "
            "as evenly spaced."
        )
        return timeline, (warning,) if self._unsteady_rows else ()

    def _judge(self, stamps: Floats, end_row: int) -> None:
        """Rows up to `end_row` are this block's own."""
        start_row, self._judged_rows = self._judged_rows, end_row
        found = find_timeline(stamps)
        if found is None or found.is_reversed:
            self._unsteady_rows += end_row - start_row
            return
        if self._blocks and abs(found.step / self._blocks[0][1] - 1) > RATE_TOLERANCE:
            raise InputError(
                f"The time stamps give another sampling rate after about {start_row:,} rows. Split the table "
                "where the rate changes."
            )
        self._blocks.append((end_row - start_row, found.step, found.uncertainty))
        rows = found.gap_rows + self._first_row
        is_own = (rows >= start_row) & (rows < end_row)
        self._gap_rows.append(rows[is_own])
        self._gap_times.append(found.gap_lengths[is_own] * found.step)
