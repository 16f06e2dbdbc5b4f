"""The measurements by which each sign is told, and a clinician's words for them.

The words follow from the number alone, so a statement cannot contradict it.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple, Self

from leadone.result import SignName

_NEAR_LIMIT = 0.12  # Of the range.


class Unit(NamedTuple):
    """A feature's value is multiplied by `scale`."""

    symbol: str
    scale: float = 1.0
    digits: int = 0

    def shown(self, value: float) -> float:
        return round(value * self.scale, self.digits or None) + 0.0  # With 0 digits, Python takes longer.

    def range_text(self, low: float, high: float) -> str:
        style = f".{self.digits}f"
        return f"{low:{style}} to {high:{style}}" if low < high else f"{high:{style}}"


_UNITS = {
    "{bpm}": Unit(" bpm"),
    "{count}": Unit(""),
    "{ms}": Unit(" ms"),
    "{percent}": Unit("%", scale=100),
    "{ratio}": Unit("", digits=2),
    "{seconds}": Unit(" s", scale=0.001, digits=1),
}


class Wording(NamedTuple):
    """`clause` has a place for the value, which names its unit. Empty words mean: as within the range.

    `limits` is the clinical range; where there is none, the range of normal recordings stands in. `low` and
    `high` also fit into a summary.
    """

    feature: str
    clause: str
    within: str
    low: str = ""
    high: str = ""
    limits: tuple[float, float] | None = None
    only_under: float = inf  # Otherwise the next wording is tried.
    min_value: float = -inf  # A correlation under zero is no match at all.


# A sign's first wording is used when nothing is out of range.
WORDINGS: dict[SignName, tuple[Wording, ...]] = {
    "rate": (
        Wording(
            "ectopy.rate_bpm",
            "{bpm}",
            "normal heart rate",
            low="a slow heart rate",
            high="a fast heart rate",
            limits=(50, 100),
        ),
        Wording(
            "ectopy.slowest_rate_bpm",
            "{bpm} at its slowest",
            "normal heart rate",
            low="a slow stretch",
            limits=(48, 100),
        ),
        Wording(
            "ectopy.fastest_rate_bpm",
            "{bpm} at its fastest",
            "normal heart rate",
            high="a fast stretch",
            limits=(50, 105),
        ),
    ),
    "regularity": (
        Wording(
            "fibrillation.rr_step_p75",
            "the interval changes by up to {percent} from one to the next",
            "regular beats",
            high="irregular beats",
        ),
        Wording(
            "fibrillation.rr_variation",
            "the interval varies by {percent} over the strip",
            "regular beats",
            high="an uneven rhythm",
        ),
        Wording(
            "fibrillation.rr_step_max",
            "the largest change from one interval to the next is {percent}",
            "regular beats",
            high="a break in the rhythm",
        ),
    ),
    "premature_beats": (
        Wording(
            "marks.premature_count",
            "{count} found",
            "no premature beats",
            high="premature beats",
            limits=(0, 0),
        ),
        Wording(
            "ectopy.earliest_timing",
            "the earliest comes after {percent} of the usual interval",
            "no early beats",
            low="a short interval",
        ),
    ),
    "pauses": (
        Wording(
            "marks.longest_rr_ratio",
            "the longest interval is {ratio} times the usual one",
            "no pause",
            high="a long interval",
        ),
        Wording(
            "statistics.rr_max_ms",
            "the longest time between beats is {seconds}",
            "no pause",
            high="a pause",
            limits=(0, 2000),
        ),
    ),
    "p_waves": (
        Wording(
            "marks.p_wave_share",
            "seen before {percent} of the beats",
            "P waves present",
            low="no clear P waves",
            limits=(0.7, 1),
            only_under=0.25,
        ),
        Wording(
            "marks.p_wave_share",
            "seen before {percent} of the beats",
            "P waves present",
            low="few clear P waves",
            limits=(0.7, 1),
        ),
        Wording(
            "morphology.p_match_median",
            "the wave before each beat matches the typical one by {percent}",
            "steady P waves",
            low="no steady P wave",
            min_value=0,
        ),
    ),
    "atrial_activity": (
        Wording(
            "marks.af_share",
            "{percent} of the beats lie in fibrillation or flutter",
            "no fibrillation",
            high="fibrillatory activity",
            limits=(0, 0.1),
        ),
        Wording(
            "marks.flutter",
            "seen with a probability of {percent}",
            "no flutter waves",
            high="flutter waves",
            limits=(0, 0.5),
        ),
    ),
    "conduction": (
        Wording("morphology.qrs_ms", "{ms}", "narrow QRS", high="a wide QRS", limits=(60, 119)),
        Wording(
            "morphology.pr_ms",
            "{ms}",
            "normal PR interval",
            low="a short PR interval",
            high="a long PR interval",
            limits=(110, 200),
        ),
        Wording(
            "marks.blocked_count",
            "{count} with no QRS after it",
            "no blocked P waves",
            high="blocked P waves",
            limits=(0, 0),
        ),
    ),
    "qrs_and_t": (
        Wording(
            "morphology.t_height",
            "{percent} of the QRS's height",
            "ordinary T waves",
            low="low or inverted T waves",
            high="tall T waves",
        ),
        Wording(
            "morphology.s_depth",
            "{percent} of the QRS's height",
            "ordinary S waves",
            high="deep S waves",
        ),
        Wording(
            "morphology.qrs_match_p10",
            "the oddest tenth match the typical QRS by {percent} or less",
            "beats of one shape",
            low="beats of differing shape",
            min_value=0,
        ),
    ),
    "signal_quality": (
        Wording(
            "noise.level_median",
            "the noise is {percent} of the QRS's height",
            "clean signal",
            high="a noisy signal",
        ),
        Wording(
            "noise.unreadable_share",
            "{percent} of the time is unreadable",
            "clean signal",
            high="noisy stretches",
        ),
        Wording(
            "morphology.qrs_match_median",
            "the beats match the typical one by {percent}",
            "clean signal",
            low="distorted beats",
            min_value=0,
        ),
        Wording(
            "marks.noise_mean",
            "{percent} of the time is marked as noise",
            "clean signal",
            high="noisy stretches",
        ),
        Wording(
            "marks.doubtful_beat_share",
            "{percent} of the peaks may be no beats",
            "clean signal",
            high="doubtful beats",
        ),
    ),
}


class Statement(NamedTuple):
    """`text` has no full stop yet. `phrase` is empty for a value in range; `excess` is in widths of the range."""

    text: str
    phrase: str
    excess: float
    is_near_limit: bool = False


class NormalRange(NamedTuple):
    """A wording with its range. Values are judged on the rounded numbers, which are what the reader compares.

    `sentences` has one for each phrase, with places for the value and the limits.
    """

    wording: Wording
    unit: Unit
    low: float
    high: float
    limits_text: str
    sentences: dict[str, str]

    @classmethod
    def of(cls, wording: Wording, typical: Sequence[float]) -> Self:
        place, unit = next(each for each in _UNITS.items() if each[0] in wording.clause)
        low, high = map(unit.shown, wording.limits or typical)
        clause = wording.clause.replace(place, f"{{:.{unit.digits}f}}{unit.symbol}")
        sentences = {}
        for phrase in ("", wording.low, wording.high):
            words = phrase.removeprefix("a ").removeprefix("an ") or wording.within
            sentences[phrase] = f"{words[0].upper()}{words[1:]}: {clause} (normal: {{}}{unit.symbol})"
        return cls(wording, unit, low, high, unit.range_text(low, high), sentences)

    def judge(self, value: float) -> tuple[float, str]:
        """The value as it is shown, and its phrase, which is empty for a value in range."""
        wording, unit, low, high, _, _ = self
        shown = unit.shown(value if value > wording.min_value else wording.min_value)
        return shown, wording.low if shown < low else wording.high if shown > high else ""

    def state(self, shown: float, phrase: str) -> Statement:
        wording, unit, low, high, limits_text, sentences = self
        excess, is_near_limit = 0.0, False
        if phrase:
            excess = max(low - shown, shown - high) / (high - low or 1)
        else:
            margin = min(shown - low if wording.low else inf, high - shown if wording.high else inf)
            is_near_limit = low < high and margin < _NEAR_LIMIT * (high - low)
            if not low <= shown <= high:  # A side that is no fault has no limit.
                limits_text = unit.range_text(min(low, shown), max(high, shown))
        return Statement(sentences[phrase].format(shown, limits_text), phrase, excess, is_near_limit)
