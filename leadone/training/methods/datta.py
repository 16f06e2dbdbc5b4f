"""Datta et al. (2017): two layers of binary AdaBoost nodes, each with its own features."""

from leadone.features.registry import DATTA_FAMILIES, family_features
from leadone.models.learners import Learner
from leadone.signal.arrays import Flags, Floats
from leadone.training.classifiers.adaboost import fit_tuned_adaboost
from leadone.training.classifiers.cascade import fit_cascade
from leadone.training.classifiers.selection import select_features
from leadone.training.method import Method


def fit_node(values: Floats, targets: Flags, _weights: Floats) -> tuple[Learner, ...]:
    return (fit_tuned_adaboost(values, targets, select_features(values, targets, shortlist=200, count=100)),)


DATTA = Method(
    "datta",
    "Datta et al. (2017): a two-layer cascade of AdaBoost ensembles on features selected at each node.",
    [feature.name for feature in family_features(*DATTA_FAMILIES)],
    lambda table: fit_cascade(table, ["adaboost"], fit_node),
)
