"""The top of the report: whose recording it is, the answer, and the measurements.

Of five or more flagged findings, the gravest three are described and the rest are named.
"""

from collections.abc import Iterator
from datetime import datetime

from leadone.reports import wording
from leadone.reports.context import ReportContext
from leadone.reports.printable import style
from leadone.reports.printable.shapes import INK, MUTED, Area, Box, Shape, Text, rule
from leadone.reports.printable.typesetting import line_height_mm, paragraph, width_mm
from leadone.reports.selection import headline, label_signs, leading_finding, listed_findings
from leadone.reports.text import given, visible
from leadone.reports.timescale import length
from leadone.reports.wording import PRIORITY_NAMES, is_flagged, name_of
from leadone.result import LABELS, Priority, Result

_ANSWER_WIDTH_MM = 143.0
_FIELD_WIDTH_MM = 50.0
_MEASUREMENT_STEP_MM = 4.3
_PRIORITY_MM = 5.6
_FLAG_WIDTH_MM = 19.0
_MAX_FLAGGED = 4
_MAX_SIGNER_CHARS = 60


def draw_header(
    area: Area, result: Result, context: ReportContext, *, with_sign: bool
) -> tuple[list[Shape], float]:
    """The shapes, and where they end: long text pushes the rest of the page down."""
    identity, top = draw_identity(area, result, context)
    left = Area(area.left, top, _ANSWER_WIDTH_MM, 0)
    right = Area(area.left + 151, top, area.width - 151, 0)
    answer = [*_priority(left, result, is_signed=context.approval is not None), *_answer(left, result)]
    numbers = [
        *_measurements(Area(right.left, top, 50, 0), result),
        *_probabilities(Area(area.left + 209, top, area.width - 209, 0), result),
    ]
    # The strip needs the height, so each remark goes under whichever column ends higher.
    for text, size_pt, colour, max_lines in _remarks(result, with_sign):
        column, shapes = min((left, answer), (right, numbers), key=lambda pair: _lowest_text(pair[1]))
        shapes += _block(column, _lowest_text(shapes), text, size_pt, max_lines, colour)
    body = [*answer, *numbers]
    return [*identity, *body], _lowest_text(body)


def draw_identity(area: Area, result: Result, context: ReportContext) -> tuple[list[Shape], float]:
    """What heads every page, and where it ends."""
    shapes = list(_identity(area, result, context))
    bottom = _lowest_text(shapes) + 2.6
    return [*shapes, rule(area.left, area.right, bottom)], bottom


def title_of(result: Result) -> str:
    return "Single-lead Holter report" if result.holter else "Single-lead ECG report"


def timestamp(moment: datetime) -> str:
    text = moment.isoformat(" ", "minutes")
    local, offset = text[:16], text[16:]
    return f"{local} UTC{offset.removesuffix('+00:00')}" if offset else local


def _lowest_text(shapes: list[Shape]) -> float:
    return max(shape.y for shape in shapes if isinstance(shape, Text))


def _identity(area: Area, result: Result, context: ReportContext) -> Iterator[Shape]:
    recording = result.recording
    lasting = length(recording.duration_s) if result.episodes else f"{recording.duration_s:.0f} s"
    fields = {
        "Patient": given(context.patient_id),
        "Reference": given(context.reference),
        "Recorded": timestamp(began_at) if (began_at := context.began_at(result)) else None,
        "Lead": given(recording.lead),
        "Recording": f"{lasting} at {recording.sampling_rate_hz:.5g} Hz",
        "Part from": f"{recording.start_s:.10g} s" if recording.start_s else None,
    }
    if approval := context.approval:
        # The review's own page has all of a long name.
        signer = approval.signer[:_MAX_SIGNER_CHARS] + "…" * (len(approval.signer) > _MAX_SIGNER_CHARS)
        fields["Amended" if approval.is_amendment else "Signed"] = f"{timestamp(approval.at)} by {signer}"
    yield Text(area.left, area.top + 6, title_of(result), 13, bold=True)
    title_right = area.left + width_mm(title_of(result), 13, bold=True) + 5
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


def _priority(area: Area, result: Result, *, is_signed: bool) -> Iterator[Shape]:
    if result.priority is None:
        return
    left, top = area.left, area.top + 1.8
    name, colour = PRIORITY_NAMES[result.priority], style.PRIORITY_COLOURS[result.priority]
    advice = wording.advice(result) or ""
    if is_signed and result.priority == "review":  # What is urgent stays so.
        name, advice = "Reviewed", "This recording was flagged for review, and a reviewer has signed it."
    name_width_mm = width_mm(name, 9.5, bold=True) + 5
    yield Box(Area(left, top, area.width, _PRIORITY_MM), style.PRIORITY_SHADES[result.priority])
    # White on dark stands out on a printer without colour too.
    flagged = is_flagged(result.priority)
    if flagged:
        yield Box(Area(left, top, name_width_mm, _PRIORITY_MM), colour)
    yield Text(left + 2.5, top + 4, name, 9.5, "#ffffff" if flagged else INK, bold=True)
    yield Text(left + name_width_mm + 2.5 * flagged, top + 4, advice, 9, bold=flagged)


def _answer(area: Area, result: Result) -> Iterator[Shape]:
    name, y = headline(result), area.top + 8.2 + (_PRIORITY_MM + 0.6 if result.priority else 0)
    finding = leading_finding(result)
    colour = (
        style.PRIORITY_COLOURS[finding.priority or "routine"]
        if finding
        else style.CLASS_COLOURS[result.label]
    )
    yield Text(area.left, y, name, 17, colour, bold=True)
    if caution := wording.uncertainty(result):
        left = area.left + width_mm(name, 17, bold=True) + 4
        if left + width_mm(caution, 8, bold=True) > area.right:
            left, y = area.left, y + 4.5
        yield Text(left, y, caution, 8, bold=True)
    if lines := _block(area, y + 0.4, result.summary, 9, 6):
        yield from lines
        y = lines[-1].y + 0.8
    beside_flag = Area(area.left + _FLAG_WIDTH_MM, area.top, area.width - _FLAG_WIDTH_MM, 0)
    for priority, text in _flagged_rows(result):
        lines = _block(beside_flag, y - 0.6, text, 7.5, 2)
        colour = style.PRIORITY_COLOURS[priority]
        yield Text(area.left, lines[0].y, PRIORITY_NAMES[priority], 7.5, colour, bold=True)
        yield from lines
        y = lines[-1].y


def _flagged_rows(result: Result) -> list[tuple[Priority, str]]:
    """A row a finding. Where that would crowd out the strip, the least grave share the last row, by name."""
    flagged = [(each.priority, each) for each in listed_findings(result) if is_flagged(each.priority)]
    count = len(flagged) if len(flagged) <= _MAX_FLAGGED else _MAX_FLAGGED - 1
    rows = [(priority, each.description or name_of(each.code)) for priority, each in flagged[:count]]
    if rest := flagged[count:]:
        rows.append((rest[0][0], "; ".join(name_of(each.code) for _, each in rest) + "."))
    return rows


def _remarks(result: Result, with_sign: bool) -> list[tuple[str, float, str, int]]:
    """Each with its size in points, its colour and its most lines."""
    findings = listed_findings(result)
    routine = [each.description for each in findings if not is_flagged(each.priority)]
    signs = [sign.statement for sign in label_signs(result) if with_sign and sign.contribution > 0]
    return [
        (_listed("Findings" if len(routine) == len(findings) else "Other findings", routine), 7.5, INK, 5),
        (_listed("Leading sign", signs[:1]), 7.5, INK, 2),
        (_listed("Note", result.warnings), 7.0, MUTED, 4),
    ]


def _block(
    column: Area, above: float, text: str, size_pt: float, max_lines: int, colour: str = INK
) -> list[Text]:
    """A paragraph under the baseline `above`."""
    first = Text(column.left, above + line_height_mm(size_pt) + 1.2, text, size_pt, colour)
    return paragraph(first, column.width, max_lines)


def _listed(title: str, sentences: list[str]) -> str:
    return f"{title}: {' '.join(each.rstrip('.') + '.' for each in sentences)}" if sentences else ""


def _measurements(area: Area, result: Result) -> Iterator[Shape]:
    yield style.heading(area.left, area.top + 5, "Measurements")
    for index, (name, value, unit) in enumerate(wording.measurement_rows(result)):
        y = area.top + 9.5 + index * _MEASUREMENT_STEP_MM
        yield Text(area.left, y, name, 8)
        if value is None:
            yield Text(area.right, y, wording.NOT_MEASURABLE, 7, MUTED, anchor="end")
        else:
            yield Text(area.right - 6, y, str(value), 9, bold=True, anchor="end")
            yield Text(area.right - 5, y, unit, 7, MUTED)


def _probabilities(area: Area, result: Result) -> Iterator[Shape]:
    yield style.heading(area.left, area.top + 5, "Probabilities")
    bar_left, bar_width = area.left + 13, area.width - 23
    for index, label in enumerate(LABELS):
        y = area.top + 9.5 + index * _MEASUREMENT_STEP_MM
        probability, is_answer = result.probabilities[label], label == result.label
        yield Text(area.left, y, wording.SHORT_CLASS_NAMES[label], 8, bold=is_answer)
        yield Box(Area(bar_left, y - 2, bar_width, 2), "#edf0f3")
        yield Box(Area(bar_left, y - 2, bar_width * probability, 2), style.CLASS_COLOURS[label])
        yield Text(area.right, y, wording.probability(probability), 8, bold=is_answer, anchor="end")
    y = area.top + 9.5 + len(LABELS) * _MEASUREMENT_STEP_MM
    readable = f"{wording.percent(result.quality.usable_fraction)} of the recording is readable"
    yield Text(area.left, y, readable, 7, MUTED)
