"""Rules that overrule the classifier. Each moves the probabilities, so the label stays the most probable class."""

from collections.abc import Iterator, Sequence

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.rhythms import Candidates
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Rule
from leadone.result import SignName
from leadone.signal.arrays import Floats
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import length, longest
from leadone.signal.statistics import mean, mean_and_deviation
from leadone.signal.strip import Strip

# The least odds that a rule gives its label. A brief finding is wrong too often to make an answer confident.
_CERTAIN, _STRONG, _LIKELY = 99.0, 19.0, 3.0
_AF_THROUGH_NOISE = 0.9  # The mean AF mark. Most such strips that the classifier calls noisy are AF.
ANY_LABEL = (NORMAL, AF, OTHER, NOISY)


def _noisy(name: str, description: str, unit: str) -> Rule:
    return Rule(f"rule.{name}", description, 0, unit, "signal_quality", NOISY, _CERTAIN, ANY_LABEL)


NO_FAULT, NOT_ECG, NO_HEARTBEAT, TOO_LITTLE_SIGNAL, TOO_FEW_BEATS, AF_IN_NOISE = range(6)
QUALITY_RULES = {
    NOT_ECG: _noisy("not_ecg", "The signal looks like a pulse wave and not like an ECG", "probability"),
    NO_HEARTBEAT: _noisy("no_heartbeat", "No repeating heartbeat among the peaks found", "count"),
    TOO_LITTLE_SIGNAL: _noisy("too_little_signal", "Over 80% of the recording is unreadable", "fraction"),
    TOO_FEW_BEATS: _noisy("too_few_beats", "Too few beats were found for this method", "count"),
    AF_IN_NOISE: Rule(
        name="rule.af_in_noise",
        description="Through the noise, the beats still come as in AF",
        value=0,
        unit="probability",
        sign="atrial_activity",
        label=AF,
        min_odds=_LIKELY,
        applies_to=(NOISY,),
    ),
}
# For what decides only across windows.
NO_AF_EPISODE = Rule(
    name="rule.no_af_episode",
    description="The beats are irregular, but in no episode of AF that lasts",
    value=30,
    unit="s",
    sign="regularity",
    label=OTHER,
    min_odds=1.5,
    applies_to=ANY_LABEL,
)

_EXTREME_RATE: tuple[SignName, str] = ("rate", "The heart rate stays under 30 or over 180 bpm")
_SIGNS_AND_WORDS: dict[str, tuple[SignName, str]] = {
    "ventricular_fibrillation": ("qrs_and_t", "Rapid waves take the place of the beats"),
    "ventricular_tachycardia": ("premature_beats", "Ventricular beats follow each other in a fast run"),
    "av_block": ("conduction", "A P wave comes on time and no QRS follows it"),
    "pause": ("pauses", "No beat comes where one is due"),
    "very_slow": _EXTREME_RATE,
    "very_fast": _EXTREME_RATE,
    "atrial_flutter": ("atrial_activity", "Flutter waves take the place of the P waves"),
    "supraventricular_tachycardia": ("premature_beats", "Atrial beats follow each other in a fast run"),
    "paced": ("qrs_and_t", "A pacemaker drives the beats"),
}


def quality_fault(strip: Strip, min_beats: int) -> tuple[int, float]:
    """A key of QUALITY_RULES, and the value that broke the rule."""
    if strip.is_not_ecg:
        return NOT_ECG, float(mean(strip.marks.not_ecg))
    if not strip.has_heartbeat:
        return NO_HEARTBEAT, len(strip.kinds)
    if strip.usable_fraction <= thresholds.MIN_READABLE_SHARE:
        return TOO_LITTLE_SIGNAL, strip.usable_fraction
    if len(strip.kinds) < min_beats:
        return TOO_FEW_BEATS, len(strip.kinds)
    atrial = float(mean_and_deviation(strip.atrial_arrhythmia)[0])
    return (AF_IN_NOISE if atrial > _AF_THROUGH_NOISE else NO_FAULT), atrial


def rules_for(found: Candidates, fault: int = NO_FAULT, fault_value: float = 0) -> list[Rule]:
    """In the order in which they are tried. What would yield to the classifier's `noisy` yields to a rule's."""
    rules = [*_rhythm_rules(found)]
    if fault == NO_FAULT:
        return rules
    through_noise = [rule._replace(applies_to=ANY_LABEL) for rule in rules if NOISY in rule.applies_to]
    quality = QUALITY_RULES[fault]._replace(value=fault_value)
    return [
        *(through_noise if quality.label == NOISY else ()),
        *sorted([*rules, quality], key=_yields_to_noise),
    ]


def _yields_to_noise(rule: Rule) -> bool:
    return NOISY not in rule.applies_to


def _rhythm_rules(found: Candidates) -> Iterator[Rule]:
    for code, spans in zip(found._fields, found, strict=True):
        if spans:
            (sign, words), longest_s = _SIGNS_AND_WORDS[code], length(longest(spans)) / RATE_HZ
            name = "rule.extreme_rate" if sign == "rate" else f"rule.{code}"
            odds, *overruled = _strength(code, longest_s)
            yield Rule(name, words, longest_s, "s", sign, OTHER, odds, (NORMAL, OTHER, *overruled))


def _strength(code: str, longest_s: float) -> tuple[float, *tuple[int, ...]]:
    """The least odds, and the labels that it overrules besides `normal`."""
    match code:
        case "ventricular_fibrillation":
            return _STRONG, AF, NOISY
        case "ventricular_tachycardia" if longest_s >= thresholds.PLAIN_VT_S:
            return _STRONG, NOISY
        case "pause" if longest_s >= thresholds.PLAIN_PAUSE_S:
            return _STRONG, NOISY
        case "paced" if longest_s >= thresholds.PLAIN_PACING_S:
            return _STRONG, NOISY
        case "av_block":
            return _LIKELY, AF
        case "very_slow" | "very_fast":
            return (_STRONG,)
    return (_LIKELY,)


def apply_rules(probabilities: Floats, rules: Sequence[Rule]) -> tuple[Floats, Rule | None]:
    """The first rule that applies to the classifier's label raises its own label's odds."""
    label = probabilities.argmax()
    rule = next((each for each in rules if label in each.applies_to), None)
    if rule is None:
        return probabilities, None
    odds = np.maximum(probabilities, 1e-30)
    odds[rule.label] = max(odds[rule.label], rule.min_odds * np.delete(odds, rule.label).sum())
    return odds / odds.sum(), rule
