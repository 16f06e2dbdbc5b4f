"""Flat four-class boosted trees on the cascade's features: what the cascade has to beat."""

import numpy as np

from leadone.features.registry import CASCADE_FAMILIES, family_features
from leadone.models.classifier import Flat
from leadone.training.classifiers.base_learners import boosted_trees
from leadone.training.classifiers.calibration import CLASS_WEIGHTS
from leadone.training.classifiers.export import export_xgboost, tree_inputs
from leadone.training.corpus import Table
from leadone.training.method import Method, by_folds


def fit(table: Table) -> Flat:
    trees = boosted_trees(150, 0.08, min_child_weight=2, max_bin=48)
    trees.fit(tree_inputs(table.values), table.labels, sample_weight=CLASS_WEIGHTS[table.labels])
    return Flat(export_xgboost(trees, np.arange(table.values.shape[1])))


XGBOOST = Method(
    "xgboost",
    "A baseline: flat four-class gradient-boosted trees on all of the cascade's features.",
    [feature.name for feature in family_features(*CASCADE_FAMILIES)],
    by_folds(fit),
)
