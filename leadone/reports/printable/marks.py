"""The rhythms and findings along the foot of a row of the strip: a bar, with its name over its start.

Where two names would meet, the less grave moves to a line of its own, or is left out if it is routine and there
is no room. In a low row, as from 41 to 61 s, routine findings have no bars and the others share one line of
names.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from leadone.reports.printable import style
from leadone.reports.printable.shapes import Area, Box, Shape, Text
from leadone.reports.printable.typesetting import width_mm
from leadone.reports.rhythms import Mark
from leadone.reports.wording import is_flagged
from leadone.result import Span

_SIZE_PT = 6.0
_LANE_MM = 3.3
_MIN_BAR_MM = 1.0
_LABEL_GAP_MM = 2.0
# The beat marks and the trace keep this much of a row to themselves.
_CLEAR_MM = 25.0
_TIGHT_LANE_MM = 0.7

_Extent = tuple[float, float]


class _Placed(NamedTuple):
    mark: Mark
    bars: list[_Extent]
    lane: int
    label_left: float
    label_mm: float


def draw_marks(row: Area, row_s: Span, x: Callable[[float], float], marks: list[Mark]) -> Iterator[Shape]:
    """Bars are filled boxes, so that none is taken for the trace.

    Where a lane for each would reach into the trace, the bars close up and the names share one line.
    """
    clear_lanes = max(0, math.ceil((row.height - _CLEAR_MM) / _LANE_MM))
    placed = list(_in_lanes(row, row_s, x, marks, clear_lanes))
    top_lane = max((each.lane for each in placed), default=0)
    is_tight = top_lane >= clear_lanes
    lane_mm = _TIGHT_LANE_MM if is_tight else _LANE_MM
    for mark, bars, lane, label_left, label_mm in _side_by_side(placed, row) if is_tight else placed:
        flagged, colour = is_flagged(mark.priority), style.PRIORITY_COLOURS[mark.priority]
        thickness = 0.8 if flagged and not is_tight else 0.4
        top = row.bottom - thickness - lane * lane_mm
        label_y = top - 0.5 - (top_lane - lane) * lane_mm * is_tight
        for left, right in bars:
            yield Box(Area(left, top, max(right - left, _MIN_BAR_MM), thickness), colour)
        # An upright parts two bars that touch, or leads from a name down to its bar's lane.
        for left in [label_left] if is_tight else [left for left, _ in bars]:
            yield Box(Area(left, label_y - 1.5, 0.25, top - label_y + 1.5), colour)
        if flagged or mark.is_rhythm:  # The trace is drawn later, so that this hides only the grid.
            yield Box(Area(label_left + 0.3, label_y - 1.9, label_mm - 1, 2.3), "#ffffff")
        yield Text(label_left + 0.8, label_y, mark.label, _SIZE_PT, colour, bold=flagged)


def _in_lanes(
    row: Area, row_s: Span, x: Callable[[float], float], marks: list[Mark], clear_lanes: int
) -> Iterator[_Placed]:
    """The first take the lowest lanes, so the rhythms form a band along the foot."""
    lanes: list[list[_Extent]] = [[] for _ in marks]
    for mark in marks:
        bars = [
            (x(max(start_s, row_s[0])), x(min(end_s, row_s[1])))
            for start_s, end_s in mark.spans_s
            if start_s < row_s[1] and (end_s > row_s[0] or start_s == row_s[0])
        ]
        if not bars:
            continue
        label_mm = width_mm(mark.label, _SIZE_PT, is_flagged(mark.priority)) + _LABEL_GAP_MM
        label_left = min(min(bars)[0], row.right - label_mm)
        extent = (label_left, max(label_left + label_mm, *(right for _, right in bars)))
        lane = next(index for index, taken in enumerate(lanes) if _is_free(taken, extent))
        # A routine finding that finds no room is still in the header.
        # A routine rhythm is left out too, since its name would be pushed over the seconds of another.
        if lane < clear_lanes or (mark.is_rhythm and lane == 0) or is_flagged(mark.priority):
            lanes[lane].append(extent)
            yield _Placed(mark, bars, lane, label_left, label_mm)


def _side_by_side(marks: list[_Placed], row: Area) -> list[_Placed]:
    """Moves each name right until it is clear of the last, but leaves room for those after it."""
    placed, free_from = [], row.left
    remaining_mm = sum(mark.label_mm for mark in marks)
    for mark in sorted(marks, key=lambda each: each.label_left):
        left = max(free_from, min(mark.label_left, row.right - remaining_mm))
        placed.append(mark._replace(label_left=left))
        free_from, remaining_mm = left + mark.label_mm, remaining_mm - mark.label_mm
    return placed


def _is_free(taken: list[_Extent], extent: _Extent) -> bool:
    return all(right <= extent[0] or extent[1] <= left for left, right in taken)
