"""Each finding's seconds along the foot of a row of the strip: a bar, with the finding's name over its start."""

from collections.abc import Callable, Iterator

from leadone.reports.printable import style
from leadone.reports.printable.shapes import Area, Box, Shape, Text
from leadone.reports.printable.typesetting import width_mm
from leadone.reports.wording import PRIORITY_NAMES, finding_name, gravest_first, is_flagged
from leadone.result import Finding, Span

_SIZE_PT = 6.0
_LANE_MM = 3.3
_MIN_BAR_MM = 1.0
_LABEL_GAP_MM = 2.0
# The beat marks and the trace keep this much of a row to themselves.
_CLEAR_MM = 23.0

_Extent = tuple[float, float]


def draw_finding_marks(
    row: Area, row_s: Span, x: Callable[[float], float], findings: list[Finding]
) -> Iterator[Shape]:
    """The gravest take the lowest lanes. Bars are filled boxes, so that none is taken for the trace."""
    lanes: list[list[_Extent]] = [[] for _ in findings]
    clear_lanes = max(1, int((row.height - _CLEAR_MM) / _LANE_MM))
    for finding in gravest_first(findings):
        bars = [
            (x(max(start_s, row_s[0])), x(min(end_s, row_s[1])))
            for start_s, end_s in finding.spans_s
            if start_s < row_s[1] and (end_s > row_s[0] or start_s == row_s[0])
        ]
        if not bars:
            continue
        flagged, label = is_flagged(finding.priority), _label(finding)
        label_mm = width_mm(label, _SIZE_PT, flagged) + _LABEL_GAP_MM
        label_left = min(min(bars)[0], row.right - label_mm)
        extent = (label_left, max(label_left + label_mm, *(right for _, right in bars)))
        lane = next(index for index, taken in enumerate(lanes) if _is_free(taken, extent))
        # A flagged finding may reach into the trace; a routine one that finds no room is still in the header.
        if lane >= clear_lanes and not flagged:
            continue
        lanes[lane].append(extent)
        colour, thickness = style.PRIORITY_COLOURS[finding.priority or "routine"], 0.8 if flagged else 0.4
        top = row.bottom - 0.8 - lane * _LANE_MM
        for left, right in bars:
            yield Box(Area(left, top, max(right - left, _MIN_BAR_MM), thickness), colour)
            # An upright at the start parts two bars that touch.
            yield Box(Area(left, top - 2, 0.25, 2), colour)
        yield Text(label_left + 0.8, top - 0.5, label, _SIZE_PT, colour, bold=flagged)


def _label(finding: Finding) -> str:
    name = finding_name(finding.code)
    return f"{name} ({PRIORITY_NAMES[finding.priority].lower()})" if is_flagged(finding.priority) else name


def _is_free(taken: list[_Extent], extent: _Extent) -> bool:
    return all(right <= extent[0] or extent[1] <= left for left, right in taken)
