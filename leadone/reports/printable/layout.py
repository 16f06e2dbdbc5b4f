"""Shares out A4 landscape pages. The content is narrow enough to print unscaled on US Letter too."""

import math
from collections.abc import Iterator
from dataclasses import replace

from leadone.reports.context import ReportContext
from leadone.reports.printable.header import draw_header, draw_identity, timestamp, title_of
from leadone.reports.printable.holter_pages import draw_example_pages, draw_summary
from leadone.reports.printable.note_pages import draw_note_pages
from leadone.reports.printable.panels import draw_panels
from leadone.reports.printable.paper import (
    CAPTION_MM,
    LEGEND_MM,
    PAPER_WIDTH_MM,
    draw_legend,
    draw_paper,
    row_count,
)
from leadone.reports.printable.shapes import MUTED, Area, Drawing, Page, Shape, Text, rule
from leadone.reports.selection import opening_start_s
from leadone.reports.text import visible
from leadone.reports.timescale import Timescale, timescale_of
from leadone.reports.trace import Tracer
from leadone.reports.trace_model import Trace
from leadone.reports.wording import model_line
from leadone.result import Holter, Result

_PAGE_MM = (297.0, 210.0)
_CONTENT = Area((_PAGE_MM[0] - PAPER_WIDTH_MM) / 2, 9.0, PAPER_WIDTH_MM, 186.0)
_MAX_ROW_MM = 50.0
_PANELS_MM = (33.0, 52.0)
_MAX_ROWS_WITH_PANELS = 4


def draw_report(tracer: Tracer, result: Result, context: ReportContext) -> Drawing:
    times = timescale_of(result, context.recorded_at)
    if result.holter:
        pages = _holter_pages(tracer, result, result.holter, context, times)
    else:
        trace = tracer.cut(opening_start_s(result))
        header, bottom = draw_header(_CONTENT, result, context, with_sign=not _has_panels(trace))
        pages = [[*header, *_strip_and_panels(_below(bottom), trace, result, times)]]
    identity, identity_bottom = draw_identity(_CONTENT, result, context)
    notes = draw_note_pages(_below(identity_bottom), result, context.approval, times)
    pages += [[*identity, *page] for page in notes]
    for number, page in enumerate(pages, start=1):
        page.extend(_footer(result, context, f"page {number} of {len(pages)}" if len(pages) > 1 else None))
    return Drawing(title_of(result), *_PAGE_MM, pages)


def _holter_pages(
    tracer: Tracer, result: Result, holter: Holter, context: ReportContext, times: Timescale
) -> list[Page]:
    """The strips come before the long tables, behind which an urgent one would be missed."""
    header, header_bottom = draw_header(_CONTENT, result, context, with_sign=False)
    identity, identity_bottom = draw_identity(_CONTENT, result, context)
    area = _below(identity_bottom)
    (summary, *overflow), tables = draw_summary(_below(header_bottom + 2.5), area, result, holter, times)
    later = [
        *overflow,
        *draw_example_pages(area, tracer, result, holter.strips, times),
        list(_strip_and_panels(area, tracer.cut(), result, times)),
        *tables,
    ]
    return [[*header, *summary], *([*identity, *page] for page in later)]


def _below(y: float) -> Area:
    return replace(_CONTENT, top=y, height=_CONTENT.bottom - y)


def _has_panels(trace: Trace) -> bool:
    """Past 40 s the strip needs the whole page, and it matters more than the panels."""
    return row_count(trace) <= _MAX_ROWS_WITH_PANELS


def _strip_and_panels(area: Area, trace: Trace, result: Result, times: Timescale) -> Iterator[Shape]:
    sheet_top = math.ceil(area.top + CAPTION_MM)
    room_mm = area.bottom - sheet_top - LEGEND_MM - (_PANELS_MM[0] if _has_panels(trace) else 0)
    max_mm = row_count(trace) * _MAX_ROW_MM - (30 if result.holter else 0)
    sheet = Area(area.left, sheet_top, area.width, 5 * (min(room_mm, max_mm) // 5))
    strip_s = (trace.start_s, trace.start_s + trace.duration_s)
    title = "Rhythm strip"
    if result.episodes:
        is_representative = abs(trace.start_s - result.evidence_span_s[0]) < 0.01
        title = "Representative strip" if is_representative else "Strip with the gravest finding"
        title += f", {times.span(strip_s)}"
    yield from draw_paper(sheet, trace, result, times, title)
    yield from draw_legend(sheet, result, [strip_s])
    if _has_panels(trace):
        top = sheet.bottom + LEGEND_MM
        panels = Area(area.left, top, area.width, min(area.bottom - top, _PANELS_MM[1]))
        yield from draw_panels(panels, result, strip_s, times)


def _footer(result: Result, context: ReportContext, page: str | None) -> Iterator[Shape]:
    y = _CONTENT.bottom + 6
    facts = [
        model_line(result),
        context.finished_at and f"analysed {timestamp(context.finished_at)}",
        context.analysis_id and f"id {context.analysis_id}",
        page,
    ]
    origin = visible("; ".join(fact for fact in facts if fact))
    yield rule(_CONTENT.left, _CONTENT.right, y - 4)
    advice = "" if context.approval else " Have a clinician read the strip."
    yield Text(_CONTENT.left, y, result.disclaimer + advice, 7.5, bold=True)
    yield Text(_CONTENT.right, y, origin, 6.5 if page is None else 6, MUTED, anchor="end", max_width_mm=140)
