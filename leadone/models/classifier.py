"""What every classifier answers, and the simplest one: a softmax over a learner's four scores."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from leadone.models.learners import Learner
from leadone.signal.kernels import Floats

NORMAL, AF, OTHER, NOISY = range(4)


class Account(NamedTuple):
    """Log-odds, a row for each class or node: a baseline, each feature's share and the network's share."""

    baseline: Floats
    shares: Floats
    network: Floats


class Judgement(NamedTuple):
    probabilities: Floats
    by_class: Account
    by_node: Account | None = None


class Classifier(Protocol):
    def classify(self, values: Floats, waveform_scores: Floats | None) -> Judgement: ...


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(odds / odds.sum(-1, keepdims=True))


def judge_scores(baseline: Floats, shares: Floats) -> Judgement:
    """A class's evidence is its score against the other three, each weighted by its chance as the rival."""
    scores = baseline + shares.sum(1)
    contrast = np.eye(4) - softmax(np.where(np.eye(4, dtype=bool), -np.inf, scores))
    return Judgement(softmax(scores), Account(contrast @ baseline, contrast @ shares, np.zeros(4)))


@dataclass(frozen=True)
class Flat:
    learner: Learner

    def classify(self, values: Floats, waveform_scores: Floats | None) -> Judgement:
        return judge_scores(*self.learner.explain(values))
