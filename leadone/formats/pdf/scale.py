"""Works out the paper's speed and gain from the calibration pulse and from what the page states."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from leadone.formats.pdf.pages import PdfPage, Pen, Phrase
from leadone.formats.pdf.rows import SAME_MM, Pulse, unclear_layout
from leadone.formats.sources import Floats

_MILLIMETRES_PER = r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,2})?) ?(?:mm|мм|毫米|ミリ) ?/ ?"
_SPEED = re.compile(rf"(?i){_MILLIMETRES_PER}(?:s|с|秒|초)")
_GAIN = re.compile(rf"(?i){_MILLIMETRES_PER}(?:mv|мв|毫伏)")
_USUAL_MM_PER_S = 25.0
_USUAL_MM_PER_MV = (10.0, 5.0, 20.0)
_PULSE_S = 0.2
# A page that was fitted to other paper is drawn smaller or larger than it says.
_ZOOMS = (0.6, 1.45)
_TOLERANCE = 0.02
_MIN_LINE_MM = 50.0
_MIN_GRID_LINES = 10

GridLines = dict[Pen, Floats]


class Scale(NamedTuple):
    """The paper's own speed and gain, drawn `zoom` times as large. An uncalibrated trace has no gain."""

    mm_per_s: float
    mm_per_mv: float | None
    zoom: float = 1.0


def states_speed(phrase: Phrase) -> bool:
    return bool(_numbers(_SPEED, [phrase]))


def grid_lines(page: PdfPage) -> GridLines:
    """The heights of the long level lines, for each pen."""
    heights: dict[Pen, list[float]] = {}
    for points, pen, _ in page.strokes:
        if len(points) == 2:
            (left, start), (right, end) = points.tolist()
            if abs(end - start) < SAME_MM and abs(right - left) > _MIN_LINE_MM:
                heights.setdefault(pen, []).append(start)
    return {pen: np.array(found) for pen, found in heights.items()}


def find_scale(page: PdfPage, pulse: Pulse | None) -> Scale | None:
    """None when the page has neither a pulse nor a stated speed."""
    speeds = _numbers(_SPEED, page.phrases)
    # A median beat beside the strip is drawn faster and taller, and says so.
    speed = min(speeds, default=None)
    captions = [each for each in page.phrases if _numbers(_SPEED, [each]) <= {speed}]
    gains = _numbers(_GAIN, captions)
    if pulse is not None:
        return _scale_of_pulse(pulse, speed, gains)
    if speed is None:
        return None
    return Scale(speed, gains.pop() if len(gains) == 1 else None)


def _numbers(pattern: re.Pattern[str], phrases: list[Phrase]) -> set[float]:
    found = (pattern.findall(unicodedata.normalize("NFKC", phrase.text)) for phrase in phrases)
    return {float(number.replace(",", ".")) for numbers in found for number in numbers} - {0.0}


def _scale_of_pulse(pulse: Pulse, stated_speed: float | None, stated_gains: set[float]) -> Scale:
    gains = sorted(stated_gains) or _USUAL_MM_PER_MV
    speed = stated_speed or _USUAL_MM_PER_S
    for gain in gains:
        zoom = pulse.height / gain
        is_usual_width = abs(pulse.width / (zoom * speed * _PULSE_S) - 1) < 2 * _TOLERANCE
        if abs(zoom - 1) < _TOLERANCE and (is_usual_width or stated_speed):
            return Scale(speed, gain)
        if is_usual_width and _ZOOMS[0] < zoom < _ZOOMS[1]:
            return Scale(speed, gain, zoom)
    raise unclear_layout("the calibration pulse does not fit the paper's speed and gain")


def check_true_size(grid: GridLines) -> None:
    """Without a pulse, only the grid can show that the page was shrunk."""
    heights = np.unique(np.concatenate([np.empty(0), *grid.values()]).round(2))
    if len(heights) < _MIN_GRID_LINES:
        return
    gaps = np.diff(heights)
    usual = Counter(gaps.round(1).tolist()).most_common(1)[0][0]
    spacing = gaps[gaps.round(1) == usual].mean()
    if spacing < 6 and min(abs(spacing / square - 1) for square in (1, 5)) > _TOLERANCE:
        raise unclear_layout("it has no calibration pulse, and its grid is not in millimetres")
