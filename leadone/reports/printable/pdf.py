"""Writes a Drawing as a PDF."""

import unicodedata

from fpdf import FPDF, ViewerPreferences
from fpdf.enums import StrokeCapStyle, StrokeJoinStyle

from leadone.reports.printable.fonts import BUNDLED_FONT, choose_fonts
from leadone.reports.printable.shapes import MM_PER_PT, Box, Drawing, Lines, Page, Text
from leadone.reports.text import code_point, visible

_ANCHOR_FRACTIONS = {"start": 0.0, "middle": 0.5, "end": 1.0}
_CELL_BASELINE_EM = 0.8


def write_pdf(drawing: Drawing) -> bytes:
    return _Writer(drawing).render()


class _Writer(FPDF):
    def __init__(self, drawing: Drawing) -> None:
        super().__init__(unit="mm", format=(drawing.width_mm, drawing.height_mm))
        self._drawn_pages = drawing.pages
        self.core_fonts_encoding = "cp1252"
        self.c_margin = 0
        self.alias_nb_pages("")  # Otherwise "{nb}" in the caller's text becomes the page count.
        self.set_auto_page_break(False)
        self.set_title(drawing.title)
        self.set_creator("leadone")
        self.set_lang("en")
        self.viewer_preferences = ViewerPreferences(display_doc_title=True, print_scaling="None")
        self._without_glyph = self._load_fonts()

    def render(self) -> bytes:
        for shapes in self._drawn_pages:
            self._page(shapes)
        return bytes(self.output())

    def _page(self, shapes: Page) -> None:
        self.add_page()
        with self.local_context(
            stroke_cap_style=StrokeCapStyle.ROUND, stroke_join_style=StrokeJoinStyle.ROUND
        ):
            for shape in shapes:
                if isinstance(shape, Box):
                    self._box(shape)
                elif isinstance(shape, Lines):
                    self._lines(shape)
                else:
                    self._text(shape)

    def _load_fonts(self) -> set[str]:
        """Returns the characters that no font can show."""
        texts = [
            visible(shape.text) for page in self._drawn_pages for shape in page if isinstance(shape, Text)
        ]
        characters = {character for text in texts if not _fits_helvetica(text) for character in text}
        if not characters:
            return set()
        paths, missing = choose_fonts(characters)
        self.add_font("bundled", fname=BUNDLED_FONT)
        families = [f"installed{index}" for index in range(len(paths))]
        for family, path in zip(families, paths, strict=True):
            self.add_font(family, fname=path)
        self.set_fallback_fonts(families)
        return missing

    def _box(self, box: Box) -> None:
        self.set_fill_color(box.colour)
        self.rect(box.area.left, box.area.top, box.area.width, box.area.height, style="F")

    def _lines(self, lines: Lines) -> None:
        self.set_draw_color(lines.colour)
        self.set_line_width(lines.width_mm)
        for path in lines.paths:
            self.polyline(path)

    def _text(self, shape: Text) -> None:
        meant = visible(shape.text)
        shown = "".join(code_point(each) if each in self._without_glyph else each for each in meant)
        # Readers put right-to-left glyphs in order themselves, and would reverse ActualText a second time.
        is_right_to_left = any(unicodedata.bidirectional(each) in ("R", "AL") for each in meant)
        if _fits_helvetica(meant) or (is_right_to_left and shown == meant):
            self._set_line(shape, shown)
            return
        # Copying and searching find the characters themselves, however they were shaped or spelled out.
        self._out(f"/Span <</ActualText <FEFF{meant.encode('utf-16-be').hex()}>>> BDC")
        self._set_line(shape, shown)
        self._out("EMC")

    def _set_line(self, shape: Text, text: str) -> None:
        is_plain = _fits_helvetica(text)
        self.set_text_color(shape.colour)
        self.set_text_shaping(not is_plain)
        self.set_font(
            "helvetica" if is_plain else "bundled", "B" if shape.bold and is_plain else "", shape.size_pt
        )
        width_mm = self.get_string_width(text)
        if shape.max_width_mm and width_mm > shape.max_width_mm:
            self.set_font_size(shape.size_pt * shape.max_width_mm / width_mm)
            width_mm = shape.max_width_mm
        left = shape.x - width_mm * _ANCHOR_FRACTIONS[shape.anchor]
        if is_plain:
            self.text(left, shape.y, text)
        else:
            # Only cells are shaped and use fallback fonts.
            self.set_xy(left, shape.y - _CELL_BASELINE_EM * self.font_size_pt * MM_PER_PT)
            self.cell(text=text)


def _fits_helvetica(text: str) -> bool:
    return len(text.encode("cp1252", errors="ignore")) == len(text)
