"""Learners made of other learners. A paper's rule for the label becomes a change in the scores, so that the
label is still the most probable class and the contributions still add up."""

from dataclasses import dataclass

import numpy as np

from leadone.models.classifier import NORMAL, OTHER
from leadone.models.contributions import Contributions
from leadone.models.learners import Learner
from leadone.signal.arrays import Floats, Indices


@dataclass(frozen=True)
class Sum:
    """The base learners' scores added up, times `gain`."""

    members: tuple[Learner, ...]
    gain: float

    def explain(self, values: Floats) -> Contributions:
        baselines, by_feature = zip(*(member.explain(values) for member in self.members), strict=True)
        return Contributions(self.gain * np.sum(baselines, axis=0), self.gain * np.sum(by_feature, axis=0))


def band_of(values: Floats, low: float, high: float) -> Indices:
    """0 below `low`, 2 above `high`, and 1 between them or when not measured."""
    return np.asarray(1 + (values > high) * 1 - (values < low) * 1)


@dataclass(frozen=True)
class Banded:
    """One base learner for each band of the feature in `column`."""

    column: int
    low: float
    high: float
    members: tuple[Learner, ...]

    def explain(self, values: Floats) -> Contributions:
        return self.members[int(band_of(values[self.column], self.low, self.high))].explain(values)


@dataclass(frozen=True)
class Rechecked:
    """Where `first` says normal but `second`'s log-odds of other pass `threshold`, other leads by the excess."""

    first: Learner
    second: Learner
    threshold: float

    def explain(self, values: Floats) -> Contributions:
        first = self.first.explain(values)
        if first.scores.argmax() != NORMAL:
            return first
        second = self.second.explain(values)
        if second.scores[0] <= self.threshold:
            return first
        baseline, by_feature = first.baseline.copy(), first.by_feature.copy()
        baseline[OTHER] = baseline[NORMAL] + second.baseline[0] - self.threshold
        by_feature[OTHER] = by_feature[NORMAL] + second.by_feature[0]
        return Contributions(baseline, by_feature)


@dataclass(frozen=True)
class NoiseGated:
    """Adds noisy to three rhythm scores: it leads the best of them exactly when `gate`'s score is positive."""

    rhythms: Learner
    gate: Learner

    def explain(self, values: Floats) -> Contributions:
        rhythms, gate = self.rhythms.explain(values), self.gate.explain(values)
        best = rhythms.scores.argmax()
        return Contributions(
            np.append(rhythms.baseline, rhythms.baseline[best] + gate.baseline),
            np.vstack([rhythms.by_feature, rhythms.by_feature[best] + gate.by_feature]),
        )
