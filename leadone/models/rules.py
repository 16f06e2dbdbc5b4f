"""Rules that overrule the classifier. Each moves the probabilities, so the label stays the most probable class."""

from collections.abc import Iterator, Sequence

import numpy as np

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Rule
from leadone.result import SignName
from leadone.signal.arrays import Floats, SampleSpan
from leadone.signal.events import BEATLESS_S, Events
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import mean, mean_and_deviation
from leadone.signal.strip import Strip

MIN_USABLE_FRACTION = 0.2
# A run or a pause this long is no artefact's doing, and overrules `noisy` too.
PLAIN_VT_S = 3.0
# The least odds that a rule gives its label. A brief finding is wrong too often to make an answer confident.
_CERTAIN, _STRONG, _LIKELY = 99.0, 19.0, 3.0
_AF_THROUGH_NOISE = 0.9  # The mean AF mark. Most such strips that the classifier calls noisy are AF.
_ANY = (NORMAL, AF, OTHER, NOISY)


def find_rules(strip: Strip) -> list[Rule]:
    """The gravest first."""
    rules, count = [*event_rules(strip.events)], len(strip.beats.positions)
    if strip.is_not_ecg:
        rules.append(
            _noisy(
                "not_ecg",
                "The signal looks like a pulse wave and not like an ECG",
                float(mean(strip.marks.not_ecg)),
                "probability",
            )
        )
    elif not strip.has_heartbeat:
        rules.append(_noisy("no_heartbeat", "No repeating heartbeat among the peaks found", count, "count"))
    elif strip.usable_fraction < MIN_USABLE_FRACTION:
        rules.append(
            _noisy(
                "too_little_signal",
                "Over 80% of the recording is unreadable",
                strip.usable_fraction,
                "fraction",
            )
        )
    elif (atrial := float(mean_and_deviation(strip.atrial_arrhythmia)[0])) > _AF_THROUGH_NOISE:
        words = "Through the noise, the beats still come as in AF"
        rules.append(
            Rule("rule.af_in_noise", words, atrial, "probability", "atrial_activity", AF, _LIKELY, (NOISY,))
        )
    # What would yield to the classifier's `noisy` yields to a rule's.
    return sorted(rules, key=lambda rule: rule.label == OTHER and NOISY not in rule.applies_to)


def too_few_beats(count: int, least_beats: int) -> list[Rule]:
    return [_noisy("too_few_beats", f"Fewer than {least_beats} beats were found", count, "count")] * (
        count < least_beats
    )


def event_rules(events: Events) -> Iterator[Rule]:
    def other(
        name: str, sign: SignName, words: str, spans: list[SampleSpan], odds: float, *overruled: int
    ) -> Rule:
        return Rule(
            f"rule.{name}", words, longest_s(spans), "s", sign, OTHER, odds, (NORMAL, OTHER, *overruled)
        )

    if spans := events.ventricular_fibrillation:
        yield other(
            "ventricular_fibrillation",
            "qrs_and_t",
            "Rapid waves take the place of the beats",
            spans,
            _STRONG,
            AF,
            NOISY,
        )
    if spans := events.ventricular_tachycardia:
        strength = (_STRONG, NOISY) if longest_s(spans) >= PLAIN_VT_S else (_LIKELY,)
        yield other(
            "ventricular_tachycardia",
            "premature_beats",
            "Ventricular beats follow each other in a fast run",
            spans,
            *strength,
        )
    if spans := events.av_block:
        yield other(
            "av_block", "conduction", "A P wave comes on time and no QRS follows it", spans, _LIKELY, AF
        )
    if spans := events.pause:
        strength = (_STRONG, NOISY) if longest_s(spans) >= BEATLESS_S else (_LIKELY,)
        yield other("pause", "pauses", "No beat comes where one is due", spans, *strength)
    if spans := events.very_slow or events.very_fast:
        yield other("extreme_rate", "rate", "The heart rate stays under 30 or over 180 bpm", spans, _STRONG)
    if spans := events.atrial_flutter:
        yield other(
            "atrial_flutter", "atrial_activity", "Flutter waves take the place of the P waves", spans, _LIKELY
        )
    if spans := events.supraventricular_tachycardia:
        yield other(
            "supraventricular_tachycardia",
            "premature_beats",
            "Atrial beats follow each other in a fast run",
            spans,
            _LIKELY,
        )


def longest_s(spans: list[SampleSpan]) -> float:
    return max((end - start for start, end in spans), default=0) / RATE_HZ


def apply_rules(probabilities: Floats, rules: Sequence[Rule]) -> tuple[Floats, Rule | None]:
    """The first rule that applies to the classifier's label raises its own label's odds."""
    label = probabilities.argmax()
    rule = next((each for each in rules if label in each.applies_to), None)
    if rule is None:
        return probabilities, None
    odds = np.maximum(probabilities, 1e-30)
    odds[rule.label] = max(odds[rule.label], rule.least_odds * np.delete(odds, rule.label).sum())
    return odds / odds.sum(), rule


def _noisy(name: str, description: str, value: float, unit: str) -> Rule:
    return Rule(f"rule.{name}", description, value, unit, "signal_quality", NOISY, _CERTAIN, _ANY)
