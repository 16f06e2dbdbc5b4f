"""The three shapes that a report is made of. Lengths are in mm from the page's top left corner."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Point = tuple[float, float]

MM_PER_PT = 25.4 / 72
INK = "#16202a"
MUTED = "#5b6672"
RULE = "#d5dae0"


@dataclass(frozen=True)
class Area:
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


@dataclass(frozen=True)
class Box:
    area: Area
    colour: str


@dataclass(frozen=True)
class Lines:
    """Open paths with round ends. `name` becomes the SVG class."""

    paths: Sequence[Sequence[Point]]
    colour: str
    width_mm: float
    name: str = ""


@dataclass(frozen=True)
class Text:
    """One line on the baseline `y`. A writer that can measure its font keeps it within `max_width_mm`."""

    x: float
    y: float
    text: str
    size_pt: float
    colour: str = INK
    bold: bool = False
    anchor: Literal["start", "middle", "end"] = "start"
    max_width_mm: float | None = None


Shape = Box | Lines | Text
Page = list[Shape]


@dataclass(frozen=True)
class Drawing:
    title: str
    width_mm: float
    height_mm: float
    pages: Sequence[Page]


def rule(left: float, right: float, y: float) -> Lines:
    return Lines([[(left, y), (right, y)]], RULE, 0.2)
