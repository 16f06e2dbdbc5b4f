"""Rules that overrule the classifier. Each moves the probabilities, so the label stays the most probable class."""

import numpy as np

from leadone.models.classifier import NOISY, Rule
from leadone.signal.arrays import Floats
from leadone.signal.strip import Strip

LEAST_USABLE_FRACTION = 0.2
_RULED_ODDS = 99.0


def find_rule(strip: Strip, least_beats: int) -> Rule | None:
    count = len(strip.beats.positions)
    if not strip.has_heartbeat:
        return Rule(
            "rule.no_heartbeat", NOISY, "No repeating heartbeat among the peaks found", count, "count"
        )
    if strip.usable_fraction < LEAST_USABLE_FRACTION:
        description = "Over 80% of the recording is unreadable; this is the readable share"
        return Rule("rule.too_little_signal", NOISY, description, strip.usable_fraction, "fraction")
    if count < least_beats:
        return Rule("rule.too_few_beats", NOISY, f"Fewer than {least_beats} beats were found", count, "count")
    return None


def apply_rule(probabilities: Floats, rule: Rule) -> tuple[Floats, float]:
    """The probabilities with the odds of the rule's label raised to at least 99, and the log-odds that this added."""
    odds = np.maximum(probabilities, 1e-30)
    added = max(0.0, float(np.log(_RULED_ODDS * np.delete(odds, rule.label).sum() / odds[rule.label])))
    odds[rule.label] *= np.exp(added)
    return odds / odds.sum(), added
