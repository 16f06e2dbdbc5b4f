"""The pages of text that end a report: the signature with what was changed, and the patient's diary."""

from dataclasses import replace

from leadone.reports.context import Approval
from leadone.reports.notes import change_lines, moment, symptom_setting
from leadone.reports.printable import style
from leadone.reports.printable.header import timestamp
from leadone.reports.printable.shapes import MUTED, Area, Page, Text, rule
from leadone.reports.printable.typesetting import line_height_mm, paragraph
from leadone.reports.timescale import Timescale
from leadone.reports.wording import PRIORITY_NAMES, SHORT_CLASS_NAMES
from leadone.result import Result

_Row = tuple[str, list[str]]  # A name, and the paragraphs beside it.

_NAME_MM = 30.0
_SIZE_PT = 8.0
_HEADING_MM = 9.0
_ROW_GAP_MM = 1.5
_NO_LIMIT = 10_000


def draw_note_pages(area: Area, result: Result, approval: Approval | None, times: Timescale) -> list[Page]:
    """None for an unsigned result without symptoms."""
    flow = _Flow(area)
    if approval:
        flow.add("Review", _review_rows(approval, times))
    if result.symptoms:
        rows = [(moment(each.time_s, times), [each.text, symptom_setting(each)]) for each in result.symptoms]
        flow.add(f"Symptoms, with the rhythm and the rate around each. {times.note}.", rows)
    return flow.pages


def _review_rows(approval: Approval, times: Timescale) -> list[_Row]:
    machine = approval.superseded[0]
    priority = f" Priority: {PRIORITY_NAMES[machine.priority]}." if machine.priority else ""
    rows = [
        ("Amended by" if approval.is_amendment else "Signed by", [approval.signer]),
        ("Time", [f"{timestamp(approval.at)}, as version {approval.version}"]),
        ("Comment", [line for line in (approval.comment or "").splitlines() if line.strip()]),
        ("Changes", change_lines(approval, times)),
        (
            "Before the changes",
            [f"Label: {SHORT_CLASS_NAMES[machine.label]}.{priority}"] if approval.changes else [],
        ),
        ("Note", ["This records who approved the report. It is not a cryptographic or legal signature."]),
    ]
    return [(name, paragraphs) for name, paragraphs in rows if paragraphs]


class _Flow:
    """Sets rows downward, on as many pages as they need."""

    def __init__(self, area: Area) -> None:
        self.pages: list[Page] = []
        self._area = area
        self._y = area.bottom

    def add(self, title: str, rows: list[_Row]) -> None:
        area, line_mm = self._area, line_height_mm(_SIZE_PT)
        y = self._advance(_HEADING_MM, keep_mm=3 * line_mm)
        self.pages[-1] += [style.heading(area.left, y - 2, title), rule(area.left, area.right, y)]
        for name, paragraphs in rows:
            firsts = [Text(area.left + _NAME_MM, 0, text, _SIZE_PT) for text in paragraphs]
            lines = [line for first in firsts for line in paragraph(first, area.width - _NAME_MM, _NO_LIMIT)]
            for number, line in enumerate(lines):
                y = (
                    self._advance(line_mm)
                    if number
                    else self._advance(line_mm + _ROW_GAP_MM, keep_mm=line_mm)
                )
                self.pages[-1] += [] if number else [Text(area.left, y, name, _SIZE_PT, MUTED)]
                self.pages[-1].append(replace(line, y=y))

    def _advance(self, step_mm: float, keep_mm: float = 0) -> float:
        """`keep_mm` of what follows must fit on the same page."""
        if self._y + step_mm + keep_mm > self._area.bottom:
            self.pages.append([])
            self._y = self._area.top
        self._y += step_mm
        return self._y
