"""The measurements by which each sign is told, and a clinician's words for them.

The words follow from the number alone, so a statement cannot contradict it.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple, Self

from leadone.result import SignName

_NEAR_LIMIT = 0.12  # Of the range.


class Wording(NamedTuple):
    """`clause` has a place for the value, which is multiplied by `scale`. Empty words mean: as within the range.

    `limits` is the clinical range; where there is none, the range of normal recordings stands in. `low` and
    `high` also fit into a summary.
    """

    feature: str
    clause: str
    unit: str
    within: str
    low: str = ""
    high: str = ""
    limits: tuple[float, float] | None = None
    scale: float = 1.0
    digits: int = 0
    only_under: float = inf  # Otherwise the next wording is tried.
    least: float = -inf  # A correlation under zero is no match at all.


# A sign's first wording is used when nothing is out of range.
WORDINGS: dict[SignName, tuple[Wording, ...]] = {
    "rate": (
        Wording(
            "ectopy.rate_bpm",
            "{}",
            " bpm",
            "normal heart rate",
            "a slow heart rate",
            "a fast heart rate",
            (50, 100),
        ),
        Wording(
            "ectopy.slowest_rate_bpm",
            "{} at its slowest",
            " bpm",
            "normal heart rate",
            "a slow stretch",
            "",
            (48, 100),
        ),
        Wording(
            "ectopy.fastest_rate_bpm",
            "{} at its fastest",
            " bpm",
            "normal heart rate",
            "",
            "a fast stretch",
            (50, 105),
        ),
    ),
    "regularity": (
        Wording(
            "fibrillation.rr_step_p75",
            "the interval changes by up to {} from one to the next",
            "%",
            "regular beats",
            "",
            "irregular beats",
            scale=100,
        ),
        Wording(
            "fibrillation.rr_variation",
            "the interval varies by {} over the strip",
            "%",
            "regular beats",
            "",
            "an uneven rhythm",
            scale=100,
        ),
        Wording(
            "fibrillation.rr_step_max",
            "the largest change from one interval to the next is {}",
            "%",
            "regular beats",
            "",
            "a break in the rhythm",
            scale=100,
        ),
    ),
    "premature_beats": (
        Wording("marks.premature_count", "{} found", "", "no premature beats", "", "premature beats", (0, 0)),
        Wording(
            "ectopy.earliest_timing",
            "the earliest comes after {} of the usual interval",
            "%",
            "no early beats",
            "a short interval",
            scale=100,
        ),
    ),
    "pauses": (
        Wording(
            "marks.longest_rr_ratio",
            "the longest interval is {} times the usual one",
            "",
            "no pause",
            "",
            "a long interval",
            digits=2,
        ),
        Wording(
            "statistics.rr_max_ms",
            "the longest time between beats is {}",
            " s",
            "no pause",
            "",
            "a pause",
            (0, 2000),
            0.001,
            1,
        ),
    ),
    "p_waves": (
        Wording(
            "marks.p_wave_share",
            "seen before {} of the beats",
            "%",
            "P waves present",
            "no clear P waves",
            limits=(0.7, 1),
            scale=100,
            only_under=0.25,
        ),
        Wording(
            "marks.p_wave_share",
            "seen before {} of the beats",
            "%",
            "P waves present",
            "few clear P waves",
            limits=(0.7, 1),
            scale=100,
        ),
        Wording(
            "morphology.p_match_median",
            "the wave before each beat matches the typical one by {}",
            "%",
            "steady P waves",
            "no steady P wave",
            scale=100,
            least=0,
        ),
    ),
    "atrial_activity": (
        Wording(
            "marks.af_share",
            "{} of the beats lie in fibrillation or flutter",
            "%",
            "no fibrillation",
            "",
            "fibrillatory activity",
            (0, 0.1),
            100,
        ),
        Wording(
            "marks.flutter",
            "seen with a probability of {}",
            "%",
            "no flutter waves",
            "",
            "flutter waves",
            (0, 0.5),
            100,
        ),
    ),
    "conduction": (
        Wording("morphology.qrs_ms", "{}", " ms", "narrow QRS", "", "a wide QRS", (60, 119)),
        Wording(
            "morphology.pr_ms",
            "{}",
            " ms",
            "normal PR interval",
            "a short PR interval",
            "a long PR interval",
            (110, 200),
        ),
        Wording(
            "marks.blocked_count",
            "{} with no QRS after it",
            "",
            "no blocked P waves",
            "",
            "blocked P waves",
            (0, 0),
        ),
    ),
    "qrs_and_t": (
        Wording(
            "morphology.t_height",
            "{} of the QRS's height",
            "%",
            "ordinary T waves",
            "low or inverted T waves",
            "tall T waves",
            scale=100,
        ),
        Wording(
            "morphology.s_depth",
            "{} of the QRS's height",
            "%",
            "ordinary S waves",
            "",
            "deep S waves",
            scale=100,
        ),
        Wording(
            "morphology.qrs_match_p10",
            "the oddest tenth match the typical QRS by {} or less",
            "%",
            "beats of one shape",
            "beats of differing shape",
            scale=100,
            least=0,
        ),
    ),
    "signal_quality": (
        Wording(
            "noise.level_median",
            "the noise is {} of the QRS's height",
            "%",
            "clean signal",
            "",
            "a noisy signal",
            scale=100,
        ),
        Wording(
            "noise.unreadable_share",
            "{} of the time is unreadable",
            "%",
            "clean signal",
            "",
            "noisy stretches",
            scale=100,
        ),
        Wording(
            "morphology.qrs_match_median",
            "the beats match the typical one by {}",
            "%",
            "clean signal",
            "distorted beats",
            scale=100,
            least=0,
        ),
        Wording(
            "marks.noise_mean",
            "{} of the time is marked as noise",
            "%",
            "clean signal",
            "",
            "noisy stretches",
            scale=100,
        ),
        Wording(
            "marks.doubtful_beat_share",
            "{} of the peaks may be no beats",
            "%",
            "clean signal",
            "",
            "doubtful beats",
            scale=100,
        ),
    ),
}


class Statement(NamedTuple):
    """`text` has no full stop yet. `phrase` is empty for a value in range; `excess` is in widths of the range."""

    text: str
    phrase: str
    excess: float
    is_near_limit: bool = False


class Gauge(NamedTuple):
    """A wording with its range. Values are judged on the rounded numbers, which are what the reader compares."""

    wording: Wording
    low: float
    high: float

    @classmethod
    def of(cls, wording: Wording, typical: Sequence[float]) -> Self:
        low, high = (_shown(wording, each) for each in wording.limits or typical)
        return cls(wording, low, high)

    def phrase(self, value: float) -> str:
        wording, low, high = self
        shown = _shown(wording, max(value, wording.least))
        return wording.low if shown < low else wording.high if shown > high else ""

    def state(self, value: float) -> Statement:
        wording, low, high = self
        shown, phrase = _shown(wording, max(value, wording.least)), self.phrase(value)
        excess, is_near_limit = 0.0, False
        if phrase:
            excess = max(low - shown, shown - high) / (high - low or 1)
        else:
            margin = min(shown - low if wording.low else inf, high - shown if wording.high else inf)
            is_near_limit = low < high and margin < _NEAR_LIMIT * (high - low)
            low, high = min(low, shown), max(high, shown)  # A side that is no fault has no limit.
        style, unit = f".{wording.digits}f", wording.unit
        limits = f"{low:{style}} to {high:{style}}" if low < high else f"{high:{style}}"
        words = phrase.removeprefix("a ").removeprefix("an ") or wording.within
        clause = wording.clause.replace("{}", f"{shown:{style}}{unit}")
        text = f"{words[0].upper()}{words[1:]}: {clause} (normal: {limits}{unit})"
        return Statement(text, phrase, excess, is_near_limit)


def _shown(wording: Wording, value: float) -> float:
    return round(value * wording.scale, wording.digits) + 0.0
