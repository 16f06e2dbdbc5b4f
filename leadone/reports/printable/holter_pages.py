"""What only a long recording's report has: the summary, the example strips and the tables.

The summary has the three longest AF episodes and the table by the hour. If the hours do not fit, it gives days
and the hours get pages of their own. Example strips are four to a page, the gravest first.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from leadone.reports import holter_summary
from leadone.reports.printable import style
from leadone.reports.printable.paper import CAPTION_MM, LEGEND_MM, draw_legend, draw_paper
from leadone.reports.printable.shapes import MUTED, Area, Page, Shape, Text, rule
from leadone.reports.printable.tables import Table, draw_table, table_pages
from leadone.reports.printable.trend import draw_trend, trend_heights_mm
from leadone.reports.timescale import Timescale, length
from leadone.reports.trace import Tracer
from leadone.reports.wording import PRIORITY_NAMES, is_flagged
from leadone.result import ExampleStrip, Holter, Result, Span

_LINE_MM = 3.3
_NAME_MM = 19.0
_GROUPS_PER_COLUMN = 2
_STRIP_MM = 35.0
_HOUR_SHARES = (19, 17, 13, 11, 10, 11, 17, 10, 10, 10)
_MAX_EPISODES = 144


def draw_summary(
    first: Area, later: Area, result: Result, holter: Holter, times: Timescale
) -> tuple[list[Page], list[Page]]:
    """The summary's pages, and those of the tables that found no room there.

    The summary has a second page only where a crowded header leaves no room for the trend.
    """
    totals, bottom = _totals(first, holter_summary.totals(result, holter, times))
    pages, area = [totals], replace(first, top=bottom, height=first.bottom - bottom)
    min_trend_mm, max_trend_mm = trend_heights_mm(result)
    if area.height < min_trend_mm:
        pages, area = [totals, []], later
    rows = holter_summary.hour_rows(holter.hours, times)
    hours = Table(
        "By the hour",
        f"{times.note}. {holter_summary.HOUR_NOTE}",
        holter_summary.HOUR_COLUMNS,
        _HOUR_SHARES,
        rows,
    )
    days = replace(hours, title="By the day", rows=holter_summary.day_rows(holter.hours, times))
    choices = [hours, days] if len(days.rows) > 1 else [hours]
    table = next(
        (each for each in choices if each.rows and each.height_mm() <= area.height - min_trend_mm), None
    )
    trend = replace(area, height=min(area.height - (table.height_mm() if table else 0), max_trend_mm))
    pages[-1] += draw_trend(trend, result, holter, times)
    if table:
        pages[-1] += draw_table(replace(area, top=trend.bottom), table)
    hour_pages = [] if table is hours else table_pages(later, hours)
    return pages, [*table_pages(later, _episodes(result, times)), *hour_pages]


def _totals(area: Area, groups: dict[str, list[holter_summary.Total]]) -> tuple[Page, float]:
    shapes: Page = [rule(area.left, area.right, area.top)]
    items, bottom = list(groups.items()), area.top
    column_mm = area.width * _GROUPS_PER_COLUMN / len(items)
    for column, first in enumerate(range(0, len(items), _GROUPS_PER_COLUMN)):
        left, y = area.left + column * column_mm, area.top - 0.3
        for title, rows in items[first : first + _GROUPS_PER_COLUMN]:
            shapes.append(style.heading(left, y := y + _LINE_MM + 1.2, title))
            for name, value, _ in rows:
                y += _LINE_MM
                shapes += [Text(left, y, name, 7.5, MUTED), Text(left + _NAME_MM, y, value, 7.5)]
        bottom = max(bottom, y + 2)
    return [*shapes, rule(area.left, area.right, bottom)], bottom


def _episodes(result: Result, times: Timescale) -> Table:
    """Empty where the totals name them all."""
    spans_s = holter_summary.longest_af_s(result)
    listed_s = sorted(spans_s[:_MAX_EPISODES]) if len(spans_s) > holter_summary.EPISODES_IN_TOTALS else []
    rows = [[times.at(start_s), times.at(end_s), length(end_s - start_s)] for start_s, end_s in listed_s]
    title = "AF episodes" + (f": the longest {len(rows)} of {len(spans_s):,}" * (len(rows) < len(spans_s)))
    return Table(title, f"{times.note}.", ("From", "To", "Length"), (1, 1, 1), rows, block_count=3)


def draw_example_pages(
    area: Area, tracer: Tracer, result: Result, strips: list[ExampleStrip], times: Timescale
) -> Iterator[Page]:
    strips = _merged(strips)
    count = math.floor((area.height - LEGEND_MM + 2) / (CAPTION_MM + _STRIP_MM))
    for first in range(0, len(strips), count):
        yield list(_examples(area, tracer, result, strips[first : first + count], times))


def _merged(strips: list[ExampleStrip]) -> list[ExampleStrip]:
    """The same seconds are printed once, with the first strip's priority and every title."""
    merged: dict[Span, ExampleStrip] = {}
    for strip in strips:
        first = merged.setdefault(strip.span_s, strip)
        if first is not strip:
            merged[strip.span_s] = first.model_copy(update={"title": f"{first.title}; {strip.title}"})
    return list(merged.values())


def _examples(
    area: Area, tracer: Tracer, result: Result, strips: list[ExampleStrip], times: Timescale
) -> Iterator[Shape]:
    sheet = replace(area, top=math.floor(area.top) - _STRIP_MM, height=_STRIP_MM)
    for strip in strips:
        sheet = replace(sheet, top=sheet.bottom + CAPTION_MM)
        start_s, end_s = strip.span_s
        flag = f"{PRIORITY_NAMES[strip.priority]}: " if is_flagged(strip.priority) else ""
        title = f"{flag}{strip.title}, {times.span(strip.span_s)}"
        trace = tracer.cut(start_s, end_s - start_s)
        yield from draw_paper(sheet, trace, result, times, title, style.PRIORITY_COLOURS[strip.priority])
    yield from draw_legend(sheet, result, [strip.span_s for strip in strips])
