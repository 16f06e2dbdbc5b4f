"""The panel of signs, each with its strongest features beneath it. A result without signs lists features."""

from collections.abc import Iterator

from leadone.reports.printable import style
from leadone.reports.printable.shapes import INK, MUTED, Area, Shape, Text, rule
from leadone.reports.printable.typesetting import line_height_mm, paragraph, width_mm
from leadone.reports.selection import evidence_outside_signs, label_signs, sign_features
from leadone.reports.timescale import Timescale
from leadone.reports.wording import measured, typical
from leadone.result import Evidence, FeatureValue, Result, Sign

# How many signs, and features under each: the first that fits is drawn.
_AMOUNTS = ((5, 2), (4, 2), (3, 2), (4, 1), (3, 1), (2, 1), (3, 0), (2, 0), (1, 0))
_SIDE_MM = 9.0
_RANGE_MM = 23.0
_SIZE_PT = 6.5
_FEATURE_PT = 5.8


def draw_evidence(area: Area, result: Result, times: Timescale) -> Iterator[Shape]:
    y = area.top + 2.5
    signs = label_signs(result)
    title = "Strongest signs" if signs else "Strongest evidence"
    if result.episodes:
        title += f", {times.span(result.evidence_span_s)}"
    yield style.heading(area.left, y, title)
    yield Text(area.right - _RANGE_MM, y, "Measured", 6, MUTED, anchor="end")
    yield Text(area.right, y, "Typical normal", 6, MUTED, anchor="end")
    for entry in evidence_outside_signs(result):
        lines = _feature(area, _first_baseline(y), entry, _SIZE_PT, INK)
        if _lowest(lines, y) > area.bottom:
            break
        yield from _row_start(area, y, entry.contribution)
        yield from lines
        y = _lowest(lines, y)
    for sign_count, feature_count in _AMOUNTS:
        shapes, bottom = _signs(area, y, result, signs[:sign_count], feature_count)
        if bottom <= area.bottom:
            yield from shapes
            return


def _signs(
    area: Area, y: float, result: Result, signs: list[Sign], feature_count: int
) -> tuple[list[Shape], float]:
    shapes: list[Shape] = []
    for sign in signs:
        first = Text(area.left + _SIDE_MM, _first_baseline(y), sign.statement, _SIZE_PT, bold=True)
        lines = paragraph(first, area.width - _SIDE_MM, 3)
        for feature, _ in sign_features(result, sign)[:feature_count]:
            baseline = _lowest(lines, first.y) + line_height_mm(_FEATURE_PT) + 0.1
            lines += _feature(area, baseline, feature, _FEATURE_PT, MUTED)
        shapes += [*_row_start(area, y, sign.contribution), *lines]
        y = _lowest(lines, first.y)
    return shapes, y


def _row_start(area: Area, above: float, contribution: float) -> Iterator[Shape]:
    yield rule(area.left, area.right, above + 1.3)
    yield Text(area.left, _first_baseline(above), "for" if contribution >= 0 else "against", 6, MUTED)


def _feature(
    area: Area, y: float, feature: Evidence | FeatureValue, size_pt: float, colour: str
) -> list[Text]:
    value = measured(feature)
    room_mm = area.width - _SIDE_MM - _RANGE_MM - 3 - width_mm(value, size_pt, bold=True)
    lines = paragraph(Text(area.left + _SIDE_MM, y, feature.description, size_pt, colour), room_mm, 3)
    lines.append(Text(area.right - _RANGE_MM, y, value, size_pt, colour, bold=True, anchor="end"))
    if usual := typical(feature):
        lines.append(Text(area.right, y, usual, size_pt, MUTED, anchor="end", max_width_mm=_RANGE_MM - 1))
    return lines


def _first_baseline(above: float) -> float:
    return above + line_height_mm(_SIZE_PT) + 1.6


def _lowest(lines: list[Text], default: float) -> float:
    return max((line.y for line in lines), default=default)
