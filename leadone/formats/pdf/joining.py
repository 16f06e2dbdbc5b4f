"""Joins one lead's rows into a signal. Each row has its zero at its own height, which few of them mark."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from leadone.formats.pdf.rows import SAME_MM, TraceRow
from leadone.formats.pdf.scale import GridLines
from leadone.formats.sources import Floats

# Rows of one width differ by a sample or two, and the first starts after its pulse.
_RAGGED_MM = 1.0
_ON_LINE_MM = 0.1
_MIN_BASELINE_GAP_MM = 15.0
_EDGE_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class PlacedRow:
    """A row with its page's grid."""

    row: TraceRow
    grid: GridLines


class _Zeros(NamedTuple):
    """Heights at which a row's zero may lie. Baselines are so far apart that a rough estimate picks one."""

    heights: Floats
    are_baselines: bool = False


def join_rows(placed: list[PlacedRow], step: float) -> Floats:
    """Heights above zero. Where a row stops or starts short of the paper's edge, signal is missing."""
    first = placed[0].row
    right = max(each.row.right for each in placed)
    # A first row gives way to its pulse, and so may the first of each page, or every row.
    lefts = {
        has_pulse: min((each.row.left for each in placed if bool(each.row.pulse) == has_pulse), default=0.0)
        for has_pulse in (True, False)
    }
    zero = first.pulse.foot if first.pulse else first.level
    runs = [first.heights - zero]
    for before, after in pairwise(placed):
        row, left = after.row, lefts[bool(after.row.pulse)]
        undrawn = [width for width in (right - before.row.right, row.left - left) if width > _RAGGED_MM]
        # Rows of a round length, from first point to last, may both draw the sample at their border.
        may_repeat = abs(right - left - 5 * round((right - left) / 5)) < step / 4
        missing = round(sum(undrawn) / step) - (may_repeat and len(undrawn) == 2)
        zeros = (
            [_Zeros(np.array([row.pulse.foot]))]
            if row.pulse
            else _possible_zeros(zero, before.grid, after.grid)
        )
        repeats = _zero_if_repeated(row, runs[-1], zeros) if may_repeat and not missing else None
        if repeats is not None:
            zero = repeats
        else:
            zero = row.pulse.foot if row.pulse else _zero_of(row, runs[-1], zeros, is_adjacent=not missing)
        runs += [np.full(missing, np.nan), row.heights[0 if repeats is None else 1 :] - zero]
    return np.concatenate(runs)


def runs_on(before: TraceRow, after: TraceRow) -> bool:
    """Whether a row starts where the one before it left off, each taken from its own level."""
    tail, head = before.heights[-_EDGE_SAMPLES:] - before.level, after.heights[:_EDGE_SAMPLES] - after.level
    steepest = max(np.abs(np.diff(tail)).max(), np.abs(np.diff(head)).max())
    return bool(abs(head[0] - tail[-1]) < 3 * steepest + 0.5)


def _possible_zeros(zero: float, before: GridLines, after: GridLines) -> list[_Zeros]:
    """Heights that lie as the last zero did to a line of the same pen. The rarest pen says the most."""
    on_line, off_line = [], []
    for pen in sorted(before.keys() & after.keys(), key=lambda pen: len(after[pen])):
        offset = zero - before[pen][np.abs(zero - before[pen]).argmin()]
        if abs(offset) < _ON_LINE_MM:
            are_baselines = bool(np.all(np.diff(np.unique(after[pen])) > _MIN_BASELINE_GAP_MM))
            on_line.append(_Zeros(after[pen] + offset, are_baselines))
        else:
            off_line.append(_Zeros(after[pen] + offset))
    return on_line or off_line


def _zero_if_repeated(row: TraceRow, signal: Floats, zeros: list[_Zeros]) -> float | None:
    estimate = float(row.heights[0] - signal[-1])
    return next(
        (zero for zero in map(partial(_nearest, estimate), zeros) if abs(zero - estimate) < SAME_MM), None
    )


def _zero_of(row: TraceRow, signal: Floats, zeros: list[_Zeros], *, is_adjacent: bool) -> float:
    """The zero that continues the signal smoothly, made exact by a line of the grid where one is near."""
    tail, head = signal[-_EDGE_SAMPLES:], row.heights[:_EDGE_SAMPLES]
    if is_adjacent and min(len(tail), len(head)) == _EDGE_SAMPLES and not np.isnan([tail, head]).any():
        slope = (tail[-1] - tail[-2] + head[1] - head[0]) / 2
        estimate = float(head[0] - tail[-1] - slope)
        reach = _ON_LINE_MM + 3 * float(np.abs(np.diff([tail, head], 2)).max())
    else:
        estimate, reach = row.level - float(np.nanmedian(signal)), 0.0
    for each in zeros:
        zero = _nearest(estimate, each)
        if abs(zero - estimate) <= max(reach, each.are_baselines * _MIN_BASELINE_GAP_MM / 3):
            return zero
    return estimate


def _nearest(height: float, zeros: _Zeros) -> float:
    return float(zeros.heights[np.abs(zeros.heights - height).argmin()])


def is_full(row: TraceRow, right: float) -> bool:
    return right - row.right <= _RAGGED_MM
