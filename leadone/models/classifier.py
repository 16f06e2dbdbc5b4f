"""What every classifier answers, and the simplest one: a softmax over a learner's four scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from leadone.models.contributions import Contributions
from leadone.models.learners import Learner
from leadone.result import SignName
from leadone.signal.arrays import Floats
from leadone.signal.kernels import kernel

NORMAL, AF, OTHER, NOISY = range(4)
_MIN_PROBABILITY = 1e-300


class Rule(NamedTuple):
    """A measurement that gives `label` at least `min_odds`, when the classifier's label is among `applies_to`."""

    name: str
    description: str
    value: float
    unit: str
    sign: SignName
    label: int
    min_odds: float
    applies_to: Sequence[int]


class Prediction(NamedTuple):
    """`by_class` adds up to the log-odds of each class as the classifier has it; a rule may then move those."""

    probabilities: Floats
    by_class: Contributions
    by_node: Contributions | None = None
    rule: Rule | None = None

    @classmethod
    def of(cls, probabilities: Floats, by_feature: Floats, by_node: Contributions | None = None) -> Self:
        """A class's baseline is what its features leave of its log-odds."""
        baseline = log_odds_of(probabilities) - by_feature.sum(1)
        return cls(probabilities, Contributions(baseline, by_feature), by_node)

    @property
    def rule_contributions(self) -> Floats:
        return log_odds_of(self.probabilities) - self.by_class.scores

    @property
    def label(self) -> int:
        return int(self.probabilities.argmax())


class Classifier(Protocol):
    def predict(self, values: Floats) -> Prediction: ...


@kernel
def sum_of_rivals(probabilities: Floats, label: int) -> float:
    """It stays exact where one less the probability would not."""
    total = 0.0
    for rival, probability in enumerate(probabilities):
        if rival != label:
            total += max(probability, _MIN_PROBABILITY)
    return total


@kernel
def log_odds_of(probabilities: Floats) -> Floats:
    log_odds = np.empty(len(probabilities))
    for label, probability in enumerate(probabilities):
        log_odds[label] = np.log(max(probability, _MIN_PROBABILITY) / sum_of_rivals(probabilities, label))
    return log_odds


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(odds / odds.sum(-1, keepdims=True))


@dataclass(frozen=True)
class Flat:
    learner: Learner

    def predict(self, values: Floats) -> Prediction:
        """A class's evidence is its score against the other three, each weighted by its probability as the rival."""
        explained = self.learner.explain(values)
        scores = explained.scores
        contrast = np.eye(4) - softmax(np.where(np.eye(4, dtype=bool), -np.inf, scores))
        return Prediction.of(softmax(scores), contrast @ explained.by_feature)
