"""Draws ECG paper as a PDF, by hand and sharing no code with the reader. Lengths are in mm, from the top left."""

import zlib
from dataclasses import dataclass

import numpy as np

from tests.formats.writers import BIRTH_DATE, NAME

PT_PER_MM = 72 / 25.4


def pdf(*pages, page_entries="", resources="", objects=()):
    """Each page is its content stream, as text or already deflated. `objects` are numbered from 4."""
    bodies = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "",
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
        *objects,
    ]
    kids = []
    for content in pages:
        packed = content if isinstance(content, bytes) else zlib.compress(content.encode("latin-1"), 1)
        bodies.append(stream("/Filter/FlateDecode", packed.decode("latin-1")))
        bodies.append(
            f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 850 850]/Contents {len(bodies)} 0 R{page_entries}"
            f"/Resources<</Font<</F 3 0 R>>{resources}>>>>"
        )
        kids.append(f"{len(bodies)} 0 R")
    bodies[1] = f"<</Type/Pages/Count {len(kids)}/Kids[{' '.join(kids)}]>>"
    text, table = "%PDF-1.4\n", f"xref\n0 {len(bodies) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(bodies, 1):
        table += f"{len(text):010} 00000 n \n"
        text += f"{number} 0 obj\n{body}\nendobj\n"
    trailer = f"trailer\n<</Size {len(bodies) + 1}/Root 1 0 R>>\nstartxref\n{len(text)}\n%%EOF\n"
    return (text + table + trailer).encode("latin-1")


def stream(entries, content):
    return f"<<{entries}/Length {len(content)}>>\nstream\n{content}\nendstream"


def text(x, y, words):
    return f"BT /F 7 Tf 1 0 0 1 {x * PT_PER_MM:.2f} {840 - y * PT_PER_MM:.2f} Tm ({words}) Tj ET\n"


COVER = text(20, 20, NAME) + text(20, 26, BIRTH_DATE)


@dataclass
class Paper:
    rate_hz: float = 300
    mm_per_s: float = 25
    mm_per_mv: float = 10
    row_mm: float = 200
    pitch_mm: float = 36.9
    rows_per_page: int = 4
    points_per_path: int = 128
    decimals: int = 4
    # "first", "page" (the first row of each), "row" or None.
    pulses: str | None = "first"
    # "baseline", "squares" (for each row) or None.
    grid: str | None = "baseline"
    caption: str = "{speed:g} mm/s, {gain:g} mm/mV"
    doubles_first_point: bool = False

    def path(self, points, pen):
        pairs = [f"{x:.{self.decimals}f} {y:.{self.decimals}f}" for x, y in np.array(points) * PT_PER_MM]
        return f"q 1 0 0 -1 0 840 cm {pen} {pairs[0]} m {' l '.join(pairs[1:])} l S Q\n"

    def row(self, samples_mv, number, has_pulse, label=None):
        zero, left = 40 + number * self.pitch_mm, 15
        levels = {"baseline": [0], "squares": range(-20, 11), None: []}[self.grid]
        content = "".join(
            self.path([(left, zero + level), (left + self.row_mm, zero + level)], "0.9 G") for level in levels
        )
        content += "".join(
            self.path([(left + x, zero - 20), (left + x, zero + 10)], "0.9 G") for x in (0, 25)
        )
        if has_pulse:
            end, top = left + 1 + 0.2 * self.mm_per_s, zero - self.mm_per_mv
            corners = [
                (left, zero),
                (left + 1, zero),
                (left + 1, top),
                (end, top),
                (end, zero),
                (end + 1, zero),
            ]
            content += self.path(corners, "1.5 w")
            left += 12.5
        if label:
            content += text(left, zero - 11, label)
        xs = left + np.arange(len(samples_mv)) * self.mm_per_s / self.rate_hz
        points = np.column_stack([xs, zero - samples_mv * self.mm_per_mv])
        points = np.vstack([points[:1], points]) if self.doubles_first_point else points
        for start in range(0, len(points) - 1, self.points_per_path - 1):
            content += self.path(points[start : start + self.points_per_path], "0.8 0 0 RG")
        return content

    def pages(self, *leads_mv, labels=None):
        """One lead runs down the rows. Several have a row each, and run on from page to page."""
        pages, start, turn = [], 0, 0
        while start < len(leads_mv[0]):
            number = turn % self.rows_per_page if len(leads_mv) == 1 else 0
            has_pulse = {"first": turn == 0, "page": number == 0, "row": True, None: False}[self.pulses]
            count = round((self.row_mm - 12.5 * has_pulse) / self.mm_per_s * self.rate_hz)
            if number == 0:
                caption = self.caption.format(speed=self.mm_per_s, gain=self.mm_per_mv)
                pages.append(text(15, 5, f"{NAME} III") + text(150, 5, caption))
            for index, lead in enumerate(leads_mv):
                pages[-1] += self.row(
                    lead[start : start + count], number + index, has_pulse, labels and labels[index]
                )
            start, turn = start + count, turn + 1
        return pages
