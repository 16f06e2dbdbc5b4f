"""Datta's two layers of binary nodes. A node stacks its base learners' scores linearly, so its log-odds add up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Prediction, sum_of_rivals
from leadone.models.contributions import Contributions
from leadone.models.learners import Learner
from leadone.signal.arrays import Floats, Indices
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

    @cached_property
    def _stacking(self) -> tuple[Floats, Indices, Floats]:
        """Each node's intercept, and then each member's node and weight."""
        intercepts = np.array([node.intercept for node in self.nodes])
        node_of = np.array([index for index, node in enumerate(self.nodes) for _ in node.members])
        return intercepts, node_of, np.concatenate([node.weights for node in self.nodes])

    def predict(self, values: Floats) -> Prediction:
        explained = [learner.explain(values) for node in self.nodes for learner in node.members]
        by_member = Contributions._make(map(np.concatenate, zip(*explained, strict=True)))
        probabilities, by_class, by_node = _stack(by_member, *self._stacking)
        return Prediction.of(probabilities, by_class, by_node)


@kernel
def _stack(
    by_member: Contributions, intercepts: Floats, node_of: Indices, weights: Floats
) -> tuple[Floats, Floats, Contributions]:
    """The classes' probabilities, their log-odds by feature, and the nodes' log-odds."""
    baseline, by_node = intercepts.copy(), np.zeros((len(NODES), by_member.by_feature.shape[1]))
    for member, node in enumerate(node_of):
        baseline[node] += weights[member] * by_member.baseline[member]
        by_node[node] += weights[member] * by_member.by_feature[member]
    log_odds = baseline + np.array([row.sum() for row in by_node])
    by_class = np.zeros((len(SIDES), by_node.shape[1]))
    for (label, node), slope in np.ndenumerate(_mean_slopes(baseline, log_odds)):
        by_class[label] += slope * by_node[node]
    return class_probabilities(log_odds), by_class, Contributions(baseline, by_node)
