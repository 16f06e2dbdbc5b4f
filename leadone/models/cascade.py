"""Datta's two layers of binary nodes. A node stacks its base learners' scores linearly, so its log-odds add up."""

from dataclasses import dataclass

import numpy as np

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Prediction, sum_of_rivals
from leadone.models.contributions import Contributions
from leadone.models.learners import Learner
from leadone.signal.arrays import Floats
from leadone.signal.kernels import kernel

NODES = ("af_or_noisy", "other_given_normal_or_other", "noisy_given_af_or_noisy")
# For each class, the side that it lies on at each node; 0 where it does not pass the node.
SIDES = np.array([[-1, -1, 0], [1, 0, -1], [-1, 1, 0], [1, 0, 1]], np.float64)
_POINTS, _POINT_WEIGHTS = np.polynomial.legendre.leggauss(16)


@kernel
def class_probabilities(log_odds: Floats) -> Floats:
    """The product of the node probabilities along each class's path."""
    probabilities = np.ones(len(SIDES))
    for label in range(len(SIDES)):
        for node in range(len(log_odds)):
            if SIDES[label, node]:
                probabilities[label] /= 1 + np.exp(-SIDES[label, node] * log_odds[node])
    return probabilities


def node_log_odds(class_scores: Floats) -> Floats:
    """From (..., class) log-probabilities, up to a constant, to (..., node)."""
    normal, af, other, noisy = (class_scores[..., label] for label in (NORMAL, AF, OTHER, NOISY))
    return np.array([np.logaddexp(af, noisy) - np.logaddexp(normal, other), other - normal, noisy - af]).T


@kernel
def _mean_slopes(start: Floats, end: Floats) -> Floats:
    """As (class, node): how a class's log-odds follow each node's, on the straight way from `start` to `end`.

    These are integrated gradients, so the nodes' contributions times them add up to the change in the class's log-odds.
    """
    slopes = np.zeros(SIDES.shape)
    for step in range(len(_POINTS)):
        log_odds = start + (_POINTS[step] + 1) / 2 * (end - start)
        probabilities = class_probabilities(log_odds)
        for label in range(len(SIDES)):
            weight = _POINT_WEIGHTS[step] / 2 / sum_of_rivals(probabilities, label)
            for node, side in enumerate(SIDES[label]):
                slopes[label, node] += side * weight / (1 + np.exp(side * log_odds[node]))
    return slopes


@dataclass(frozen=True)
class Node:
    """`members` are the base learners; `weights` and `intercept` are the stacking layer."""

    members: tuple[Learner, ...]
    weights: tuple[float, ...]
    intercept: float


@dataclass(frozen=True)
class CascadeClassifier:
    nodes: tuple[Node, ...]

    def predict(self, values: Floats) -> Prediction:
        baseline = np.array([node.intercept for node in self.nodes])
        by_node = np.zeros((len(NODES), len(values)))
        for index, node in enumerate(self.nodes):
            for learner, weight in zip(node.members, node.weights, strict=True):
                own = learner.explain(values)
                baseline[index] += weight * own.baseline[0]
                by_node[index] += weight * own.by_feature[0]
        log_odds = baseline + by_node.sum(1)
        probabilities, by_feature = class_probabilities(log_odds), _mean_slopes(baseline, log_odds) @ by_node
        return Prediction.of(probabilities, by_feature, Contributions(baseline, by_node))
