"""Datta's two layers of binary nodes. A node stacks its base learners' scores linearly, so its log-odds add up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Prediction, log_odds_of, sum_of_rivals
from leadone.models.contributions import Contributions, add_rows
from leadone.models.learners import Learner, Trees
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
    slopes, log_odds = np.zeros(SIDES.shape), np.empty(len(start))
    for step in range(len(_POINTS)):
        for node in range(len(start)):
            log_odds[node] = start[node] + (_POINTS[step] + 1) / 2 * (end[node] - start[node])
        probabilities = class_probabilities(log_odds)
        for label in range(len(SIDES)):
            weight = _POINT_WEIGHTS[step] / 2 / sum_of_rivals(probabilities, label)
            for node, side in enumerate(SIDES[label]):
                slopes[label, node] += side * weight / (1 + np.exp(side * log_odds[node]))
    return slopes


@kernel
def _from_nodes_to_classes(node_baseline: Floats, by_node: Floats) -> tuple[Floats, Floats, Floats]:
    """The probabilities, and the baseline and the contributions of their log-odds."""
    log_odds = add_rows(node_baseline, by_node)
    probabilities, slopes = class_probabilities(log_odds), _mean_slopes(node_baseline, log_odds)
    baseline, by_feature = log_odds_of(probabilities), np.zeros((len(SIDES), by_node.shape[1]))
    for label in range(len(SIDES)):
        for node, slope in enumerate(slopes[label]):
            for column in range(by_node.shape[1]):
                by_feature[label, column] += slope * by_node[node, column]
        baseline[label] -= by_feature[label].sum()
    return probabilities, baseline, by_feature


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
    def _learners(self) -> tuple[Trees | None, list[tuple[Learner, float, int]]]:
        """All the nodes' trees as one sum, and each other base learner with its weight and its node."""
        members = [
            (learner, float(weight), index)
            for index, node in enumerate(self.nodes)
            for learner, weight in zip(node.members, node.weights, strict=True)
        ]
        trees = [(each, weight, index) for each, weight, index in members if isinstance(each, Trees)]
        others = [member for member in members if not isinstance(member[0], Trees)]
        return Trees.joined(trees, len(NODES)) if trees else None, others

    def predict(self, values: Floats) -> Prediction:
        trees, others = self._learners
        baseline = np.array([node.intercept for node in self.nodes])
        if trees:
            of_trees, by_node = trees.explain(values)
            baseline += of_trees
        else:
            by_node = np.zeros((len(NODES), len(values)))
        for learner, weight, node in others:
            own = learner.explain(values)
            baseline[node] += weight * own.baseline[0]
            by_node[node] += weight * own.by_feature[0]
        probabilities, *by_class = _from_nodes_to_classes(baseline, by_node)
        return Prediction(probabilities, Contributions(*by_class), Contributions(baseline, by_node))
