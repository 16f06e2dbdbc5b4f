"""What every classifier answers, and the simplest one: a softmax over a learner's four scores."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from leadone.models.learners import Contributions, Learner
from leadone.signal.arrays import Floats

NORMAL, AF, OTHER, NOISY = range(4)


class Rule(NamedTuple):
    """A reason to favour `label` whatever the classifier says, with the measurement behind it."""

    name: str
    label: int
    description: str
    value: float
    unit: str


class Prediction(NamedTuple):
    """The contributions are in log-odds. If a rule applied, it added `rule_log_odds` to its label's."""

    probabilities: Floats
    by_class: Contributions
    by_node: Contributions | None = None
    rule: Rule | None = None
    rule_log_odds: float = 0.0

    @property
    def label(self) -> int:
        return int(self.probabilities.argmax())


class Classifier(Protocol):
    def predict(self, values: Floats) -> Prediction: ...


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
        return Prediction(
            softmax(scores), Contributions(contrast @ explained.baseline, contrast @ explained.by_feature)
        )
