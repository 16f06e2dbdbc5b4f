"""A PDF's recordings: which pages belong together, and the chosen lead's samples and rate."""

import re
from dataclasses import dataclass

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.pdf.joining import PlacedRow, is_full, join_rows, runs_on
from leadone.formats.pdf.leads import only_lead, row_leads
from leadone.formats.pdf.pages import PdfPage, read_pages
from leadone.formats.pdf.rows import SAME_MM, TraceRow, find_rows, unclear_layout
from leadone.formats.pdf.scale import GridLines, Scale, check_true_size, find_scale, grid_lines
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_sample_count

_SEND_INSTEAD = "Send the PDF that the app's share button makes, or export the samples."


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A page with a trace. `leads` has a name for each row, which is empty where none is given."""

    number: int
    rows: list[TraceRow]
    leads: list[str]
    scale: Scale | None
    grid: GridLines

    @property
    def has_one_lead(self) -> bool:
        return len(set(self.leads)) == 1

    @property
    def step(self) -> float:
        return max(self.rows, key=lambda row: len(row.heights)).step


def is_pdf(data: bytes) -> bool:
    """Mail programs and web servers leave a few bytes before the mark."""
    return re.match(rb"(?s).{0,1000}?%PDF-\d|%PDF", data) is not None


def read_pdf(data: bytes, options: ReadOptions) -> RawSignal:
    """Needs the sandbox: PDFium unpacks a page whole, before anything can count it."""
    recordings = _recordings(_sheets(data))
    descriptions = [f"page {sheets[0].number}" for sheets in recordings]
    sheets = recordings[pick_recording(descriptions, options.recording)]
    scale = sheets[0].scale
    if scale is None:
        raise unclear_layout("it has no calibration pulse, and states no speed such as 25 mm/s")
    if not any(row.pulse for row in sheets[0].rows):
        check_true_size(sheets[0].grid)
    names = list(dict.fromkeys(sheets[0].leads))
    lead = names[pick_lead(names, options.lead)]
    placed = [
        PlacedRow(row, sheet.grid)
        for sheet in sheets
        for row, name in zip(sheet.rows, sheet.leads, strict=True)
        if name == lead or len(names) == 1
    ]
    width = sum(each.row.right - each.row.left for each in placed)
    step = width / sum(len(each.row.heights) - 1 for each in placed)
    return RawSignal(
        format="pdf",
        samples=join_rows(placed, step) / scale.zoom / (scale.mm_per_mv or 10.0),
        rate_hz=_rounded_hz(scale.zoom * scale.mm_per_s / step, SAME_MM * len(placed) / width, scale),
        unit="mV" if scale.mm_per_mv else None,
        lead=lead or None,
    )


def _sheets(data: bytes) -> list[_Sheet]:
    sheets, has_picture, sample_count = [], False, 0
    for number, page in enumerate(read_pages(data), 1):
        if any(each.text.startswith("Single-lead Holter report") for each in page.phrases):
            raise InputError("This is a Holter report, whose strips are excerpts. Send the recording itself.")
        has_picture |= page.has_picture
        if rows := find_rows(page.strokes):
            check_sample_count(sample_count := sample_count + sum(len(row.heights) for row in rows))
            sheets.append(_sheet(number, page, rows))
    if not sheets and has_picture:
        raise InputError(
            "The PDF has pictures but no drawn trace. A scan or a photograph holds pixels and not samples. "
            + _SEND_INSTEAD
        )
    if not sheets:
        raise InputError(f"The PDF has no ECG trace drawn as a line through its samples. {_SEND_INSTEAD}")
    return sheets


def _sheet(number: int, page: PdfPage, rows: list[TraceRow]) -> _Sheet:
    pulse = next((row.pulse for row in rows if row.pulse), None)
    leads = row_leads(rows, page.phrases) or [only_lead(page.phrases)] * len(rows)
    return _Sheet(number, rows, leads, find_scale(page, pulse), grid_lines(page))


def _recordings(sheets: list[_Sheet]) -> list[list[_Sheet]]:
    recordings = [[sheets[0]]]
    for sheet in sheets[1:]:
        if _continues(recordings[-1], sheet):
            recordings[-1].append(sheet)
        else:
            recordings.append([sheet])
    return recordings


def _continues(earlier: list[_Sheet], sheet: _Sheet) -> bool:
    first, last = earlier[0], earlier[-1]
    right = max(row.right for each in (first, sheet) for row in each.rows)
    if sheet.number != last.number + 1 or not is_full(last.rows[-1], right):
        return False
    if abs(sheet.step / first.step - 1) > 0.002 or not _agree(first.scale, sheet.scale):
        return False
    if not (sheet.has_one_lead and first.has_one_lead):
        return set(sheet.leads) == set(first.leads)
    if len({first.leads[0], sheet.leads[0]} - {""}) > 1:
        return False
    # A new pulse may head each page of one recording, or the next recording in a merged file.
    return sheet.rows[0].pulse is None or runs_on(last.rows[-1], sheet.rows[0])


def _agree(first: Scale | None, later: Scale | None) -> bool:
    if first is None or later is None:
        return later is None
    return later.mm_per_s == first.mm_per_s and later.mm_per_mv in (first.mm_per_mv, None)


def _rounded_hz(rate_hz: float, uncertainty: float, scale: Scale) -> float:
    """A whole rate where the drawing cannot tell the two apart. Apple's are often not whole."""
    if scale.zoom != 1:  # It was measured on the pulse, which is short.
        uncertainty += SAME_MM / 20
    is_whole = abs(rate_hz - round(rate_hz)) <= uncertainty * rate_hz
    return float(round(rate_hz)) if is_whole else round(rate_hz, 3)
