"""The strip on ECG paper at 25 mm/s and 10 mm/mV."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leadone.reports.intervals import beat_marks, beats_within, rr_intervals
from leadone.reports.printable import style
from leadone.reports.printable.marks import draw_marks
from leadone.reports.printable.shapes import INK, MUTED, Area, Box, Lines, Point, Shape, Text
from leadone.reports.printable.typesetting import width_mm
from leadone.reports.rhythms import strip_marks
from leadone.reports.selection import label_signs, network_shading
from leadone.reports.timescale import Timescale
from leadone.reports.trace_model import Trace
from leadone.reports.wording import name_of
from leadone.result import Result, Span

MM_PER_S = 25.0
MM_PER_MV = 10.0
_GUTTER_MM = 10.0
_ROW_S = 10.0
# The spare 0.2 s saves a nearly empty row: "30 s" from a device is often a little more, and 61 s fits six.
_MAX_ROW_S = 10.2
PAPER_WIDTH_MM = _GUTTER_MM + _MAX_ROW_S * MM_PER_S
CAPTION_MM = 7.0
LEGEND_MM = 6.5
_MARKS_MM = 4.0
_FOOT_MM = 4.5

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class _Row:
    area: Area
    start_s: float
    end_s: float
    baseline: float

    def x(self, time_s: float) -> float:
        return self.area.left + _GUTTER_MM + (time_s - self.start_s) * MM_PER_S

    def holds(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s


def row_count(trace: Trace) -> int:
    return math.ceil(trace.duration_s / _MAX_ROW_S)


def draw_paper(
    sheet: Area, trace: Trace, result: Result, times: Timescale, title: str, title_colour: str = MUTED
) -> Iterator[Shape]:
    """The sheet, with its caption above."""
    samples = np.array(trace.samples, dtype=np.float64)
    marks = strip_marks(result, (trace.start_s, trace.start_s + trace.duration_s))
    rows = _rows(sheet, trace, samples, _FOOT_MM if marks else 0)
    driving = [area for row in rows for area in _overlaps(row, _highlight(result)[0])]
    noisy = [area for row in rows for area in _overlaps(row, result.quality.noisy_spans_s)]
    yield from (Box(area, style.EVIDENCE_SHADE) for area in driving)
    yield from (Box(area, style.NOISE_SHADE) for area in noisy)
    yield from grid(sheet)
    # The bar tells the two shades apart on a printer without colour. The rhythms have the foot of the row.
    for area in driving:
        top = area.top if result.rhythms else area.bottom - 0.7
        yield Box(Area(area.left, top, area.width, 0.7), style.EVIDENCE_EDGE)
    for row in rows:
        drawn_marks = list(draw_marks(row.area, (row.start_s, row.end_s), row.x, marks))
        names = [each for each in drawn_marks if isinstance(each, Text)]
        for second in _time_marks(row, times):
            if not any(_collide(second, name) for name in names):
                yield second
        yield from drawn_marks
        yield from _beat_marks(row, result)
        if trace.unit:
            yield _calibration_pulse(row)
        yield _waveform(row, sheet, trace, samples)
    yield from _caption(sheet, trace, title, title_colour)


def grid(area: Area) -> Iterator[Shape]:
    for step_mm, colour, width, name in (
        (1, "#f5d4d4", 0.08, "fine-grid"),
        (5, "#e6a3a3", 0.16, "bold-grid"),
    ):
        xs = [area.left + offset for offset in range(0, round(area.width) + 1, step_mm)]
        ys = [area.top + offset for offset in range(0, round(area.height) + 1, step_mm)]
        paths = [[(x, area.top), (x, area.bottom)] for x in xs] + [
            [(area.left, y), (area.right, y)] for y in ys
        ]
        yield Lines(paths, colour, width, name)


def _rows(sheet: Area, trace: Trace, samples: Samples, foot_mm: float) -> list[_Row]:
    count = row_count(trace)
    row_s = _ROW_S if trace.duration_s <= (count - 1) * _ROW_S + _MAX_ROW_S else _MAX_ROW_S
    starts_s = [trace.start_s + index * row_s for index in range(count)]
    ends_s = [*starts_s[1:], trace.start_s + trace.duration_s]
    height = sheet.height / count
    offset = _baseline_offset_mm(samples, height - foot_mm)
    tops = [sheet.top + round(index * height) for index in range(count)]
    return [
        _Row(Area(sheet.left, top, sheet.width, math.floor(height)), start_s, end_s, top + offset)
        for top, start_s, end_s in zip(tops, starts_s, ends_s, strict=True)
    ]


def _baseline_offset_mm(samples: Samples, row_height_mm: float) -> int:
    """Centres the usual range of the signal under the beat marks, and leaves room for the pulse."""
    present = samples[np.isfinite(samples)]
    middle_mv = float(np.percentile(present, [0.5, 99.5]).mean()) if len(present) else 0.0
    centred_mm = (row_height_mm + _MARKS_MM) / 2 + middle_mv * MM_PER_MV
    return round(min(max(centred_mm, MM_PER_MV + 1), row_height_mm - 4))


def _highlight(result: Result) -> tuple[list[Span], str]:
    """The seconds to shade, and what they mean: the leading sign's, or else an old model's network's."""
    if any(finding.spans_s for finding in result.findings):
        return [], ""  # The findings' bars have the foot of the rows.
    for sign in label_signs(result)[:1]:
        if sign.spans_s:
            side = "for" if sign.contribution >= 0 else "against"
            return sign.spans_s, f"strongest sign, {side} the answer: {name_of(sign.sign)}"
    return network_shading(result)


def _overlaps(row: _Row, spans_s: list[Span]) -> Iterator[Area]:
    for start_s, end_s in spans_s:
        left, right = row.x(max(start_s, row.start_s)), row.x(min(end_s, row.end_s))
        if right > left:
            yield Area(left, row.area.top, right - left, row.area.height)


def _collide(first: Text, second: Text) -> bool:
    left, right = sorted((first, second), key=lambda text: text.x)
    return abs(left.y - right.y) < 2 and left.x + width_mm(left.text, left.size_pt, left.bold) + 1 > right.x


def _time_marks(row: _Row, times: Timescale) -> Iterator[Text]:
    for second in range(math.ceil(row.start_s), math.ceil(row.end_s)):
        if row.x(second) < row.area.right - (6 if times.is_strip else 9):
            yield Text(row.x(second) + 0.5, row.area.bottom - 1.3, times.second(second), 5, MUTED)


def _beat_marks(row: _Row, result: Result) -> Iterator[Shape]:
    y = row.area.top + 3
    within = beats_within(result, (row.start_s, row.end_s))
    for time_s, kind in zip(result.beats.time_s[within], beat_marks(result, within), strict=True):
        letter, colour = style.BEAT_MARKS[kind]
        is_odd = kind != "normal"
        yield Text(row.x(time_s), y, letter, 8 if is_odd else 6, colour, bold=is_odd, anchor="middle")
    for interval in rr_intervals(result, (row.start_s, row.end_s)):
        middle_s = interval.end_s - interval.rr_ms / 2000
        has_room = interval.rr_ms / 1000 * MM_PER_S > 6
        if row.holds(middle_s) and has_room:
            yield Text(row.x(middle_s), y, f"{interval.rr_ms:.0f}", 5, MUTED, anchor="middle")


def _calibration_pulse(row: _Row) -> Lines:
    """1 mV for 200 ms."""
    left, low, high = row.area.left, row.baseline, row.baseline - MM_PER_MV
    corners = [(1, low), (2.5, low), (2.5, high), (7.5, high), (7.5, low), (9, low)]
    return Lines([[(left + x, y) for x, y in corners]], INK, 0.25, "calibration")


def _waveform(row: _Row, sheet: Area, trace: Trace, samples: Samples) -> Lines:
    """Tall beats run into the next row, as on any ECG machine; an artefact stops at its middle."""
    time_s = trace.start_s + np.arange(len(samples)) / trace.sampling_rate_hz
    shown = np.flatnonzero((time_s >= row.start_s) & (time_s <= row.end_s) & np.isfinite(samples))
    reach_mm = row.area.height / 2
    top, bottom = max(sheet.top, row.area.top - reach_mm), min(sheet.bottom, row.area.bottom + reach_mm)
    ys = np.clip(row.baseline - samples * MM_PER_MV, top, bottom)
    runs = np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1)
    paths: list[list[Point]] = [[(row.x(float(time_s[i])), float(ys[i])) for i in run] for run in runs]
    return Lines([path for path in paths if len(path) > 1], INK, 0.25, "waveform")


def _caption(sheet: Area, trace: Trace, title: str, colour: str) -> Iterator[Shape]:
    y = sheet.top - 1.6
    if trace.inverted:
        title += " (recorded upside down; shown upright)"
    yield style.heading(sheet.left, y, title, colour)
    if trace.unit:
        yield Text(sheet.right, y, "25 mm/s, 10 mm/mV. Print at 100%.", 7, MUTED, anchor="end")
    else:
        scale = "25 mm/s. Amplitude uncalibrated: the unit is unknown. Print at 100%."
        yield Text(sheet.right, y, scale, 7, bold=True, anchor="end")


def draw_legend(sheet: Area, result: Result, strips_s: list[Span]) -> Iterator[Shape]:
    """Under the sheet, for what these strips show."""
    x, y = sheet.left, sheet.bottom + 3.4
    counts = Counter(kind for span_s in strips_s for kind in beat_marks(result, beats_within(result, span_s)))
    for kind, (letter, colour) in style.BEAT_MARKS.items():
        if counts[kind]:
            label = kind if result.episodes else f"{kind} ({counts[kind]})"
            yield Text(x, y, letter, 6.5, colour, bold=True)
            yield Text(x + 2.6, y, label, 6.5, MUTED)
            x += width_mm(label, 6.5) + 7
    highlighted_s, meaning = _highlight(result)
    shades = [
        (result.quality.noisy_spans_s, style.NOISE_SHADE, "noisy or missing"),
        (highlighted_s, style.EVIDENCE_SHADE, meaning),
    ]
    for spans_s, colour, label in shades:
        if any(start_s < strip[1] and end_s > strip[0] for start_s, end_s in spans_s for strip in strips_s):
            yield Box(Area(x, y - 2.1, 4, 2.5), colour)
            yield Text(x + 5, y, label, 6.5, MUTED)
            x += width_mm(label, 6.5) + 9
    note = "RR intervals in ms. Baseline wander and mains hum are filtered out."
    yield Text(sheet.right, y, note, 6.5, MUTED, anchor="end")
