"""The report's colours. The page's style sheets repeat those of the classes and the priorities."""

from leadone.reports.intervals import BeatMark
from leadone.reports.printable.shapes import MUTED, Text
from leadone.result import Label, Priority

CLASS_COLOURS: dict[Label, str] = {
    "normal": "#17754a",
    "af": "#b4232c",
    "other": "#a15c00",
    "noisy": "#5b6672",
}
# Lighter for `other`, whose text colour is too close to AF's red when the two touch.
EPISODE_COLOURS: dict[Label, str] = {**CLASS_COLOURS, "other": "#e3a53c"}
# A letter beside each colour, for printers that have none.
BEAT_MARKS: dict[BeatMark, tuple[str, str]] = {
    "normal": ("N", "#5b6672"),
    "supraventricular": ("S", "#0b62c4"),
    "ventricular": ("V", "#9c1fa8"),
    "paced": ("P", "#0f6e73"),
    "unknown": ("?", "#a15c00"),
}
PRIORITY_COLOURS: dict[Priority, str] = {"routine": "#5b6672", "review": "#8a4f00", "urgent": "#9d1c24"}
PRIORITY_SHADES: dict[Priority, str] = {"routine": "#edf0f3", "review": "#fdf1dc", "urgent": "#fce9e9"}
NOISE_SHADE = "#dde1e6"
EVIDENCE_SHADE = "#fff3c4"
EVIDENCE_EDGE = "#e0a800"


def heading(x: float, y: float, text: str, colour: str = MUTED) -> Text:
    return Text(x, y, text, 7, colour, bold=True)
