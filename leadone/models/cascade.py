"""Datta's two layers of binary nodes. A node stacks its base learners' scores linearly, so its log-odds add up."""

from dataclasses import dataclass

import numpy as np

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Prediction, log_odds_of
from leadone.models.learners import Contributions, Learner
from leadone.signal.arrays import Floats

NODES = ("af_or_noisy", "other_given_normal_or_other", "noisy_given_af_or_noisy")
# For each class, the side that it lies on at each node; 0 where it does not pass the node.
SIDES = np.array([[-1, -1, 0], [1, 0, -1], [-1, 1, 0], [1, 0, 1]], np.float64)
_PASSES = np.hstack([SIDES > 0, SIDES < 0]).T.astype(np.float64)
_POINTS, _POINT_WEIGHTS = np.polynomial.legendre.leggauss(16)


def class_probabilities(log_odds: Floats) -> Floats:
    """From (..., node) to (..., class): the product of the node probabilities along each class's path."""
    return np.asarray(np.exp(-np.logaddexp(0, np.concatenate([-log_odds, log_odds], -1)) @ _PASSES))


def node_log_odds(class_scores: Floats) -> Floats:
    """From (..., class) log-probabilities, up to a constant, to (..., node)."""
    normal, af, other, noisy = (class_scores[..., label] for label in (NORMAL, AF, OTHER, NOISY))
    return np.array([np.logaddexp(af, noisy) - np.logaddexp(normal, other), other - normal, noisy - af]).T


def _mean_slopes(start: Floats, end: Floats) -> Floats:
    """As (class, node): how a class's log-odds follow each node's, on the straight way from `start` to `end`.

    These are integrated gradients, so the nodes' contributions times them add up to the change in the class's log-odds.
    """
    log_odds = start + (_POINTS[:, None] + 1) / 2 * (end - start)
    against = 1 / (1 + np.exp(SIDES * log_odds[:, None]))
    rivals = class_probabilities(log_odds) @ (1 - np.eye(len(SIDES)))
    return np.asarray(SIDES * (against * (_POINT_WEIGHTS[:, None] / 2 / rivals)[:, :, None]).sum(0))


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
        by_node = Contributions(
            np.array([node.intercept for node in self.nodes]), np.zeros((len(NODES), len(values)))
        )
        for index, node in enumerate(self.nodes):
            for learner, weight in zip(node.members, node.weights, strict=True):
                explained = learner.explain(values)
                by_node.baseline[index] += weight * explained.baseline[0]
                by_node.by_feature[index] += weight * explained.by_feature[0]
        probabilities = class_probabilities(by_node.scores)
        by_feature = _mean_slopes(by_node.baseline, by_node.scores) @ by_node.by_feature
        return Prediction(
            probabilities, Contributions(log_odds_of(probabilities) - by_feature.sum(1), by_feature), by_node
        )
