"""Shares out one A4 landscape page. The content is narrow enough to print unscaled on US Letter too."""

import math
from collections.abc import Iterator

from leadone.reports.context import ReportContext
from leadone.reports.printable.header import TITLE, draw_header, timestamp
from leadone.reports.printable.panels import draw_panels
from leadone.reports.printable.paper import PAPER_WIDTH_MM, draw_paper, row_count
from leadone.reports.printable.shapes import MUTED, Area, Drawing, Shape, Text, rule
from leadone.reports.text import visible
from leadone.reports.trace_model import Trace
from leadone.reports.wording import model_line
from leadone.result import Result

_PAGE_MM = (297.0, 210.0)
_CONTENT = Area((_PAGE_MM[0] - PAPER_WIDTH_MM) / 2, 9.0, PAPER_WIDTH_MM, 186.0)
_CAPTION_MM = 7.0
_LEGEND_MM = 6.5
_MAX_ROW_MM = 50.0
_PANELS_MM = (33.0, 52.0)
_MAX_ROWS_WITH_PANELS = 4


def draw_report(trace: Trace, result: Result, context: ReportContext) -> Drawing:
    rows = row_count(trace)
    # Past 40 s the strip needs the whole page, and it matters more than the panels.
    has_panels = rows <= _MAX_ROWS_WITH_PANELS
    shapes, header_bottom = draw_header(_CONTENT, result, context, with_sign=not has_panels)
    sheet_top = math.ceil(header_bottom + _CAPTION_MM)
    room_mm = _CONTENT.bottom - sheet_top - _LEGEND_MM - (_PANELS_MM[0] if has_panels else 0)
    sheet = Area(_CONTENT.left, sheet_top, _CONTENT.width, 5 * (min(room_mm, rows * _MAX_ROW_MM) // 5))
    shapes += draw_paper(sheet, trace, result)
    if has_panels:
        top = sheet.bottom + _LEGEND_MM
        height = min(_CONTENT.bottom - top, _PANELS_MM[1])
        strip_s = (trace.start_s, trace.start_s + trace.duration_s)
        shapes += draw_panels(Area(_CONTENT.left, top, _CONTENT.width, height), result, strip_s)
    shapes += _footer(result, context)
    return Drawing(TITLE, *_PAGE_MM, shapes)


def _footer(result: Result, context: ReportContext) -> Iterator[Shape]:
    y = _CONTENT.bottom + 6
    facts = [
        model_line(result),
        context.finished_at and f"analysed {timestamp(context.finished_at)}",
        context.analysis_id and f"id {context.analysis_id}",
    ]
    origin = visible("; ".join(fact for fact in facts if fact))
    yield rule(_CONTENT.left, _CONTENT.right, y - 4)
    yield Text(_CONTENT.left, y, f"{result.disclaimer} Have a clinician read the strip.", 7.5, bold=True)
    yield Text(_CONTENT.right, y, origin, 6.5, MUTED, anchor="end", max_width_mm=140)
