"""Tables of figures, set in blocks side by side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

from leadone.reports.printable import style
from leadone.reports.printable.shapes import INK, MUTED, Area, Box, Page, Shape, Text, rule

_ROW_MM = 3.2
_HEAD_MM = 9.5
_GAP_MM = 9.0
_SIZE_PT = 6.5


@dataclass(frozen=True)
class Table:
    """`shares` are the columns' relative widths. The first column is set left, and the rest right."""

    title: str
    note: str
    columns: tuple[str, ...]
    shares: tuple[float, ...]
    rows: list[list[str]]
    block_count: int = 2

    def capacity(self, area: Area) -> int:
        return self.block_count * max(0, math.floor((area.height - _HEAD_MM) / _ROW_MM))

    def height_mm(self) -> float:
        return _HEAD_MM + _ROW_MM * math.ceil(len(self.rows) / self.block_count)


def table_pages(area: Area, table: Table) -> list[Page]:
    count = table.capacity(area)
    parts = [table.rows[first : first + count] for first in range(0, len(table.rows), count)]
    return [list(draw_table(area, replace(table, rows=rows))) for rows in parts]


def draw_table(area: Area, table: Table) -> Iterator[Shape]:
    yield style.heading(area.left, area.top + 4, table.title)
    yield Text(area.right, area.top + 4, table.note, 6.5, MUTED, anchor="end")
    width = (area.width + _GAP_MM) / table.block_count - _GAP_MM
    count = math.ceil(len(table.rows) / table.block_count)
    for block, first in enumerate(range(0, len(table.rows), count)):
        left, top = area.left + block * (width + _GAP_MM), area.top + _HEAD_MM
        edges = [left + width * total / sum(table.shares) for total in accumulate(table.shares)]
        yield from _cells(left, edges, top - 1.1, list(table.columns), MUTED)
        yield rule(left, left + width, top)
        for index, row in enumerate(table.rows[first : first + count]):
            y = top + index * _ROW_MM
            if index % 2:
                yield Box(Area(left, y, width, _ROW_MM), "#f3f5f7")
            yield from _cells(left, edges, y + _ROW_MM - 0.8, row, INK)


def _cells(left: float, edges: list[float], y: float, texts: list[str], colour: str) -> Iterator[Text]:
    yield Text(left + 0.5, y, texts[0], _SIZE_PT, colour)
    for right, text in zip(edges[1:], texts[1:], strict=True):
        yield Text(right - 0.5, y, text, _SIZE_PT, colour, anchor="end")
