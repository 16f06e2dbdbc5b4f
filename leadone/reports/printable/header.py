"""The top of the report: whose recording it is, the answer, and the measurements."""

from collections.abc import Iterator
from datetime import datetime

from leadone.reports.context import ReportContext
from leadone.reports.printable import style
from leadone.reports.printable.shapes import INK, MUTED, Area, Box, Shape, Text, rule
from leadone.reports.printable.typesetting import line_height_mm, paragraph, width_mm
from leadone.reports.text import given, visible
from leadone.reports.wording import CLASS_NAMES, NOT_CONFIDENT
from leadone.result import LABELS, Result

TITLE = "Single-lead ECG report"
_ANSWER_WIDTH_MM = 143.0
_FIELD_WIDTH_MM = 50.0
_MEASUREMENT_STEP_MM = 4.3


def draw_header(area: Area, result: Result, context: ReportContext) -> tuple[list[Shape], float]:
    """The shapes, and where they end: long text pushes the rest of the page down."""
    identity = list(_identity(area, result, context))
    top = _lowest_text(identity) + 2.6
    body = [
        *_answer(area.left, top, result),
        *_measurements(Area(area.left + 151, top, 50, 0), result),
        *_probabilities(Area(area.left + 209, top, area.width - 209, 0), result),
    ]
    return [*identity, rule(area.left, area.right, top), *body], _lowest_text(body)


def timestamp(moment: datetime) -> str:
    text = moment.isoformat(" ", "minutes")
    local, offset = text[:16], text[16:]
    return f"{local} UTC{offset.removesuffix('+00:00')}" if offset else local


def _lowest_text(shapes: list[Shape]) -> float:
    return max(shape.y for shape in shapes if isinstance(shape, Text))


def _identity(area: Area, result: Result, context: ReportContext) -> Iterator[Shape]:
    recording = result.recording
    length = (
        f"{style.clock(recording.duration_s)} min" if result.episodes else f"{recording.duration_s:.0f} s"
    )
    fields = {
        "Patient": given(context.patient_id),
        "Reference": given(context.reference),
        "Recorded": timestamp(context.recorded_at) if context.recorded_at else None,
        "Lead": given(recording.lead),
        "Recording": f"{length} at {recording.sampling_rate_hz:.5g} Hz",
    }
    yield Text(area.left, area.top + 6, TITLE, 13, bold=True)
    title_right = area.left + width_mm(TITLE, 13, bold=True) + 5
    right, y = area.right, area.top + 6
    long_fields: dict[str, str] = {}
    for name, value in reversed(fields.items()):
        if not value:
            continue
        needed_mm = max(width_mm(visible(value), 9), width_mm(name, 6.5))
        if needed_mm > min(_FIELD_WIDTH_MM, right - title_right):
            long_fields = {name: value} | long_fields
            continue
        yield Text(right - needed_mm, y - 3.9, name, 6.5, MUTED)
        yield Text(right - needed_mm, y, visible(value), 9, max_width_mm=needed_mm + 4)
        right -= needed_mm + 7
    for name, value in long_fields.items():
        size_pt = 8 if width_mm(visible(value), 8) < 2 * (area.width - 20) else 5.5
        lines = paragraph(Text(area.left + 14, y + 4.4, value, size_pt), area.width - 14, 3)
        yield Text(area.left, y + 4.4, name, 6.5, MUTED)
        yield from lines
        y = lines[-1].y


def _answer(left: float, top: float, result: Result) -> Iterator[Shape]:
    name, y = CLASS_NAMES[result.label], top + 8.2
    yield Text(left, y, name, 17, style.CLASS_COLOURS[result.label], bold=True)
    if not result.confident:
        yield Text(left + width_mm(name, 17, bold=True) + 4, y, NOT_CONFIDENT, 8, bold=True)
    findings = [each.description for each in result.findings]
    unsaid = [each for each in findings if each.lower() not in result.summary.lower()]
    blocks = [
        (result.summary, 9.0, INK, 4),
        (_listed("Findings", unsaid), 7.5, INK, 4),
        (_listed("Note", result.warnings), 7.0, MUTED, 3),
    ]
    y += 0.4
    for text, size_pt, colour, max_lines in blocks:
        if text:
            first = Text(left, y + line_height_mm(size_pt) + 1.2, text, size_pt, colour)
            lines = paragraph(first, _ANSWER_WIDTH_MM, max_lines)
            yield from lines
            y = lines[-1].y


def _listed(title: str, sentences: list[str]) -> str:
    return f"{title}: {' '.join(each.rstrip('.') + '.' for each in sentences)}" if sentences else ""


def _measurements(area: Area, result: Result) -> Iterator[Shape]:
    measured = result.measurements
    rows = [
        ("Heart rate", measured.heart_rate_bpm, "bpm"),
        ("PR", measured.pr_ms, "ms"),
        ("QRS", measured.qrs_ms, "ms"),
        ("QT", measured.qt_ms, "ms"),
        ("QTc (Fridericia)", measured.qtc_ms, "ms"),
    ]
    yield style.heading(area.left, area.top + 5, "Measurements")
    for index, (name, value, unit) in enumerate(rows):
        y = area.top + 9.5 + index * _MEASUREMENT_STEP_MM
        yield Text(area.left, y, name, 8)
        if value is None:
            yield Text(area.right, y, "not measurable", 7, MUTED, anchor="end")
        else:
            yield Text(area.right - 6, y, str(value), 9, bold=True, anchor="end")
            yield Text(area.right - 5, y, unit, 7, MUTED)


def _probabilities(area: Area, result: Result) -> Iterator[Shape]:
    yield style.heading(area.left, area.top + 5, "Probabilities")
    bar_left, bar_width = area.left + 13, area.width - 23
    for index, label in enumerate(LABELS):
        y = area.top + 9.5 + index * _MEASUREMENT_STEP_MM
        chance, is_answer = result.probabilities[label], label == result.label
        yield Text(area.left, y, "AF" if label == "af" else label.capitalize(), 8, bold=is_answer)
        yield Box(Area(bar_left, y - 2, bar_width, 2), "#edf0f3")
        yield Box(Area(bar_left, y - 2, bar_width * chance, 2), style.CLASS_COLOURS[label])
        yield Text(area.right, y, style.probability(chance), 8, bold=is_answer, anchor="end")
    y = area.top + 9.5 + len(LABELS) * _MEASUREMENT_STEP_MM
    yield Text(
        area.left,
        y,
        f"{style.percent(result.quality.usable_fraction)} of the recording is readable",
        7,
        MUTED,
    )
