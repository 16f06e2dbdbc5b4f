"""Learners made of other learners. A paper's rule for the label becomes a change in the scores, so that the
label is still the most probable class and the shares still add up."""

from dataclasses import dataclass

import numpy as np

from leadone.models.classifier import NORMAL, OTHER
from leadone.models.learners import Explained, Learner
from leadone.signal.kernels import Floats, Indices


@dataclass(frozen=True)
class Sum:
    """The members' scores added up, times `gain`."""

    members: tuple[Learner, ...]
    gain: float

    def explain(self, values: Floats) -> Explained:
        baselines, shares = zip(*(member.explain(values) for member in self.members), strict=True)
        return Explained(self.gain * np.sum(baselines, axis=0), self.gain * np.sum(shares, axis=0))


def band_of(values: Floats, low: float, high: float) -> Indices:
    """0 below `low`, 2 above `high`, and 1 between them or when not measured."""
    return np.asarray(1 + (values > high) * 1 - (values < low) * 1)


@dataclass(frozen=True)
class Banded:
    """One member for each band of the feature in `column`."""

    column: int
    low: float
    high: float
    members: tuple[Learner, ...]

    def explain(self, values: Floats) -> Explained:
        return self.members[int(band_of(values[self.column], self.low, self.high))].explain(values)


@dataclass(frozen=True)
class Rechecked:
    """Where `first` says normal but `second`'s log-odds of other pass `threshold`, other leads by the excess."""

    first: Learner
    second: Learner
    threshold: float

    def explain(self, values: Floats) -> Explained:
        first = self.first.explain(values)
        if first.scores.argmax() != NORMAL:
            return first
        second = self.second.explain(values)
        if second.scores[0] <= self.threshold:
            return first
        baseline, shares = first.baseline.copy(), first.shares.copy()
        baseline[OTHER] = baseline[NORMAL] + second.baseline[0] - self.threshold
        shares[OTHER] = shares[NORMAL] + second.shares[0]
        return Explained(baseline, shares)


@dataclass(frozen=True)
class NoiseGated:
    """Adds noisy to three rhythm scores: it leads the best of them exactly when `gate`'s score is positive."""

    rhythms: Learner
    gate: Learner

    def explain(self, values: Floats) -> Explained:
        rhythms, gate = self.rhythms.explain(values), self.gate.explain(values)
        best = rhythms.scores.argmax()
        return Explained(
            np.append(rhythms.baseline, rhythms.baseline[best] + gate.baseline),
            np.vstack([rhythms.shares, rhythms.shares[best] + gate.shares]),
        )
