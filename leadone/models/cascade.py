"""Datta's two layers of binary nodes. A node joins its members' scores linearly, so its log-odds add up."""

from dataclasses import dataclass

import numpy as np

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Account, Judgement
from leadone.models.learners import Learner
from leadone.signal.kernels import Floats

NODES = ("af_or_noisy", "other_given_normal_or_other", "noisy_given_af_or_noisy")
# For each class, the side that it lies on at each node; 0 where it does not pass the node.
SIDES = np.array([[-1, -1, 0], [1, 0, -1], [-1, 1, 0], [1, 0, 1]], np.float64)
_PASSES = np.hstack([SIDES > 0, SIDES < 0]).T.astype(np.float64)


def class_probabilities(log_odds: Floats) -> Floats:
    """From (..., node) to (..., class): the product of the node probabilities along each class's path."""
    return np.asarray(np.exp(-np.logaddexp(0, np.concatenate([-log_odds, log_odds], -1)) @ _PASSES))


def node_log_odds(class_scores: Floats) -> Floats:
    """From (..., class) log-probabilities, up to a constant, to (..., node)."""
    normal, af, other, noisy = (class_scores[..., label] for label in (NORMAL, AF, OTHER, NOISY))
    return np.array([np.logaddexp(af, noisy) - np.logaddexp(normal, other), other - normal, noisy - af]).T


@dataclass(frozen=True)
class Node:
    """The network's share counts from `network_centre`, its mean log-odds in training, as the members' do."""

    members: tuple[Learner, ...]
    weights: tuple[float, ...]
    intercept: float
    network_weight: float = 0.0
    network_centre: float = 0.0


@dataclass(frozen=True)
class Cascade:
    nodes: tuple[Node, ...]

    def classify(self, values: Floats, waveform_scores: Floats | None) -> Judgement:
        baseline, shares, network = (
            np.empty(len(NODES)),
            np.zeros((len(NODES), len(values))),
            np.zeros(len(NODES)),
        )
        network_log_odds = network if waveform_scores is None else node_log_odds(waveform_scores)
        for index, node in enumerate(self.nodes):
            baseline[index] = node.intercept + node.network_weight * node.network_centre
            network[index] = node.network_weight * (network_log_odds[index] - node.network_centre)
            for member, weight in zip(node.members, node.weights, strict=True):
                explained = member.explain(values)
                baseline[index] += weight * explained.baseline[0]
                shares[index] += weight * explained.shares[0]
        return Judgement(
            probabilities=class_probabilities(baseline + shares.sum(1) + network),
            by_class=Account(SIDES @ baseline, SIDES @ shares, SIDES @ network),
            by_node=Account(baseline, shares, network),
        )
