"""A trained model: its features, its classifier and the rules that come before both."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leadone.features.registry import Extractor
from leadone.models.classifier import NOISY, Classifier, Judgement
from leadone.models.waveform import WaveformScores, score_waveform
from leadone.signal.kernels import Floats
from leadone.signal.network import Arrays, Network
from leadone.signal.strip import Strip

LEAST_USABLE_FRACTION = 0.2
_RULED_NOISY_ODDS = 99.0


class Rule(NamedTuple):
    """A reason to call a strip noisy whatever the classifier says."""

    name: str
    description: str
    value: float
    unit: str


class Verdict(NamedTuple):
    """`probabilities` are the judgement's, with the odds of noisy raised by `rule_log_odds` if a rule applies."""

    probabilities: Floats
    values: Floats
    judgement: Judgement
    waveform: WaveformScores | None
    rule: Rule | None
    rule_log_odds: float

    @property
    def label(self) -> int:
        return int(self.probabilities.argmax())


def broken_rule(
    usable_fraction: float, has_heartbeat: bool, beat_count: int, least_beats: int
) -> Rule | None:
    if not has_heartbeat:
        return Rule("rule.no_heartbeat", "No repeating heartbeat among the peaks found", beat_count, "count")
    if usable_fraction < LEAST_USABLE_FRACTION:
        description = "Over 80% of the recording is unreadable; this is the readable share"
        return Rule("rule.too_little_signal", description, usable_fraction, "fraction")
    if beat_count < least_beats:
        return Rule("rule.too_few_beats", f"Fewer than {least_beats} beats were found", beat_count, "count")
    return None


def ruled_noisy(probabilities: Floats) -> tuple[Floats, float]:
    """The probabilities with the odds of noisy raised to at least 99, and the log-odds that this added."""
    odds = np.maximum(probabilities, 1e-30)
    added = max(0.0, float(np.log(_RULED_NOISY_ODDS * odds[:NOISY].sum() / odds[NOISY])))
    odds[NOISY] *= np.exp(added)
    return odds / odds.sum(), added


@dataclass(frozen=True)
class Model:
    """`typical` has a row a feature: its 5th and 95th percentiles in normal recordings, and its overall median.

    `typical_network` has the same percentiles of the network's probability of each class. An answer is
    confident when its probability reaches `confident_from`.
    """

    name: str
    version: str
    feature_names: tuple[str, ...]
    typical: Floats
    classifier: Classifier
    confident_from: float
    least_beats: int = 0
    network_arrays: Arrays | None = None
    typical_network: Floats | None = None
    beat_network_arrays: Arrays | None = None

    @cached_property
    def extractor(self) -> Extractor:
        return Extractor(self.feature_names)

    @cached_property
    def _branches(self) -> tuple[Network | None, ...]:
        stored = (self.network_arrays, self.beat_network_arrays)
        return tuple(None if arrays is None else Network.from_arrays(arrays) for arrays in stored)

    def score_waveform(self, strip: Strip) -> WaveformScores | None:
        of_samples, of_beats = self._branches
        return None if of_samples is None else score_waveform(strip, of_samples, of_beats)

    def decide(self, strip: Strip, values: Floats, waveform: WaveformScores | None) -> Verdict:
        judgement = self.classifier.classify(values, None if waveform is None else waveform.scores)
        rule = broken_rule(strip.usable_fraction, strip.has_heartbeat, len(strip.beats), self.least_beats)
        probabilities, added = (
            ruled_noisy(judgement.probabilities) if rule else (judgement.probabilities, 0.0)
        )
        return Verdict(probabilities, values, judgement, waveform, rule, added)

    def judge(self, strip: Strip) -> Verdict:
        return self.decide(strip, self.extractor(strip), self.score_waveform(strip))
