"""The stroked lines and the text of a PDF's pages, through PDFium."""

import ctypes
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from leadone.errors import InputError, TooLargeError
from leadone.formats.raw_signal import damaged
from leadone.formats.sources import Floats

MAX_PAGES = 200
MAX_POINTS = 2_000_000

_MAX_FORM_DEPTH = 8
_MAX_PAGE_CHARS = 20_000
_MM_PER_PT = 25.4 / 72
# Far beyond any paper, and small enough that no sum of coordinates overflows.
_MAX_COORDINATE_MM = 1e5

Pen = tuple[float, ...]


class Stroke(NamedTuple):
    """Straight segments through `points`, one row of x and y each. `pen` is the colour and the width."""

    points: Floats
    pen: Pen


class Phrase(NamedTuple):
    """Text that stands together on a line, and where it starts."""

    text: str
    x: float
    y: float


@dataclass
class PdfPage:
    """Turned so that its text is upright."""

    strokes: list[Stroke] = field(default_factory=list)
    phrases: list[Phrase] = field(default_factory=list)
    has_picture: bool = False


def read_pages(data: bytes) -> Iterator[PdfPage]:
    import pypdfium2

    try:
        with pypdfium2.PdfDocument(data) as document:
            if len(document) > MAX_PAGES:
                raise TooLargeError(f"The PDF has more than {MAX_PAGES} pages. Send one recording's pages.")
            reader = _PageReader(pypdfium2.raw)
            for page in document:
                yield reader.read(page)
                page.close()
    except pypdfium2.PdfiumError as error:
        if error.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY):
            raise InputError("The PDF needs a password. Export it again without one.") from None
        raise damaged("PDF", "it cannot be opened") from None


class _PageReader:
    """Counts the points and objects of all pages against one limit."""

    def __init__(self, pdfium: Any) -> None:
        self._pdfium = pdfium
        self._points_left = MAX_POINTS

    def read(self, source: Any) -> PdfPage:
        text = source.get_textpage()
        count = min(text.count_chars(), _MAX_PAGE_CHARS)
        angles = (self._pdfium.FPDFText_GetCharAngle(text, index) for index in range(count))
        turns = Counter(round(angle / (math.pi / 2)) % 4 for angle in angles if angle >= 0)
        # PDFium gives the text's angle clockwise, as a page's own rotation is.
        angle = turns.most_common(1)[0][0] * math.pi / 2 if turns else -math.radians(source.get_rotation())
        cos, sin = round(math.cos(angle)) * _MM_PER_PT, round(math.sin(angle)) * _MM_PER_PT
        to_mm = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        page = PdfPage(phrases=self._phrases(text, count, to_mm[:2, :2]))
        for index in range(self._counted(self._pdfium.FPDFPage_CountObjects(source))):
            self._add(page, self._pdfium.FPDFPage_GetObject(source, index), to_mm, 0)
        return page

    def _counted(self, points: int) -> int:
        self._points_left -= points
        if self._points_left < 0:
            raise TooLargeError(f"The PDF draws more than {MAX_POINTS:,} points. Send one recording's pages.")
        return points

    def _add(self, page: PdfPage, item: Any, to_mm: Floats, depth: int) -> None:
        pdfium = self._pdfium
        kind = pdfium.FPDFPageObj_GetType(item)
        if kind == pdfium.FPDF_PAGEOBJ_IMAGE:
            page.has_picture = True
        elif kind == pdfium.FPDF_PAGEOBJ_FORM and depth < _MAX_FORM_DEPTH:
            inner = self._matrix(item) @ to_mm
            for index in range(self._counted(pdfium.FPDFFormObj_CountObjects(item))):
                self._add(page, pdfium.FPDFFormObj_GetObject(item, index), inner, depth + 1)
        elif kind == pdfium.FPDF_PAGEOBJ_PATH and (pen := self._pen(item)):
            matrix = self._matrix(item) @ to_mm
            for points in self._polylines(item):
                placed = points @ matrix[:2, :2] + matrix[2, :2]
                if np.abs(placed).max() < _MAX_COORDINATE_MM:
                    page.strokes.append(Stroke(placed, pen))

    def _matrix(self, item: Any) -> Floats:
        matrix = self._pdfium.FS_MATRIX()
        self._pdfium.FPDFPageObj_GetMatrix(item, matrix)
        return np.array([[matrix.a, matrix.b, 0], [matrix.c, matrix.d, 0], [matrix.e, matrix.f, 1]])

    def _pen(self, path: Any) -> Pen | None:
        """None for a path that is only filled."""
        fill_mode, is_stroked, width = ctypes.c_int(), ctypes.c_int(), ctypes.c_float()
        self._pdfium.FPDFPath_GetDrawMode(path, fill_mode, is_stroked)
        if not is_stroked.value:
            return None
        colour = [ctypes.c_uint() for _ in "RGBA"]
        self._pdfium.FPDFPageObj_GetStrokeColor(path, *colour)
        self._pdfium.FPDFPageObj_GetStrokeWidth(path, width)
        return (*(channel.value for channel in colour), width.value)

    def _polylines(self, path: Any) -> list[Floats]:
        """The subpaths of a path that have no curve."""
        pdfium, x, y = self._pdfium, ctypes.c_float(), ctypes.c_float()
        count = self._counted(pdfium.FPDFPath_CountSegments(path))
        subpaths: list[list[tuple[float, float]]] = []
        curved = set()
        for index in range(count):
            segment = pdfium.FPDFPath_GetPathSegment(path, index)
            kind = pdfium.FPDFPathSegment_GetType(segment)
            if kind == pdfium.FPDF_SEGMENT_MOVETO or not subpaths:
                subpaths.append([])
            elif kind == pdfium.FPDF_SEGMENT_BEZIERTO:
                curved.add(len(subpaths) - 1)
            pdfium.FPDFPathSegment_GetPoint(segment, x, y)
            subpaths[-1].append((x.value, y.value))
        return [
            np.array(subpath)
            for index, subpath in enumerate(subpaths)
            if len(subpath) > 1 and index not in curved
        ]

    def _phrases(self, text: Any, count: int, to_mm: Floats) -> list[Phrase]:
        phrases: list[Phrase] = []
        previous_right, space = -math.inf, ""
        for index in range(count):
            character = chr(min(self._pdfium.FPDFText_GetUnicode(text, index), 0x10FFFF))
            if character.isspace():
                space = " "
                continue
            corners = np.reshape(text.get_charbox(index, loose=True), (2, 2)) @ to_mm
            (left, bottom), (right, top) = np.sort(corners, axis=0).tolist()
            height = top - bottom
            if phrases and abs(left - previous_right) < height and abs(bottom - phrases[-1].y) < height / 2:
                phrases[-1] = phrases[-1]._replace(text=phrases[-1].text + space + character)
            else:
                phrases.append(Phrase(character, left, bottom))
            previous_right, space = right, ""
        return phrases
