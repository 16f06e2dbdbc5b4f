"""From scikit-learn's and XGBoost's fitted objects to the plain-array learners that serve."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import norm

from leadone.models.learners import UNMEASURED, RadialMachine, Scaler, Trees
from leadone.signal.arrays import Floats, Indices, Signal
from leadone.training.corpus import column_quantiles

_KNOT_SHARES = norm.cdf(np.linspace(-2.6, 2.6, 15))


class Tree(NamedTuple):
    """One tree by node, as its library lays it out; `lefts` is negative at a leaf."""

    output: int
    features: Indices
    thresholds: Floats
    lefts: Indices
    rights: Indices
    values: Floats | Signal
    counts: Floats


def tree_inputs(values: Floats) -> Signal:
    return np.nan_to_num(values, nan=UNMEASURED).astype(np.float32)


def rank_scaler(values: Floats, columns: Indices) -> Scaler:
    """Makes each column roughly normal, whatever its outliers."""
    knots = np.nan_to_num(column_quantiles(values[:, columns], _KNOT_SHARES).T)
    tied = knots[:, :, None] == knots[:, None, :]
    levels = norm.ppf((np.where(tied, _KNOT_SHARES, 1).min(2) + np.where(tied, _KNOT_SHARES, 0).max(2)) / 2)
    return Scaler(columns, np.ascontiguousarray(knots), levels)


def clipping_scaler(values: Floats, columns: Indices, gains: Floats) -> Scaler:
    """Linear about the median and cut off at four robust deviations, so that a large excess stays large."""
    low, middle, high = np.nan_to_num(column_quantiles(values[:, columns], [0.05, 0.5, 0.95]))
    deviations = np.array([-4.0, 4.0])
    knots = middle[:, None] + np.outer((high - low + 1e-3) / 3.3, deviations)
    return Scaler(columns, knots, np.outer(gains, deviations))


def scaled(scaler: Scaler, values: Floats) -> Floats:
    return np.array([scaler(row) for row in np.ascontiguousarray(values)])


def export_machine(machine: Any, scaler: Scaler) -> RadialMachine:
    """A two-class RBF SVC, fitted on scaled values rounded to float16, which is how its vectors are kept."""
    vectors = machine.support_vectors_.astype(np.float16)
    return RadialMachine(scaler, vectors, machine.dual_coef_, machine.intercept_, float(machine.gamma))


def export_adaboost(ensemble: Any, columns: Indices) -> Trees:
    """A two-class AdaBoostClassifier fitted on `columns`; the score is its decision function."""
    votes = 2 * ensemble.estimator_weights_ / ensemble.estimator_weights_.sum()
    trees = (
        sklearn_tree(each.tree_, columns, 0, vote * (2.0 * each.tree_.value[:, 0].argmax(1) - 1))
        for each, vote in zip(ensemble.estimators_, votes, strict=False)
    )
    return pack_trees(trees, np.zeros(1))


def sklearn_tree(tree: Any, columns: Indices, output: int, values: Floats) -> Tree:
    features = columns[np.maximum(tree.feature, 0)]
    return Tree(
        output, features, tree.threshold, tree.children_left, tree.children_right, values, tree.n_node_samples
    )


def export_xgboost(fitted: Any, columns: Indices) -> Trees:
    """An XGBClassifier fitted on `columns` with its neutral base score; the scores are its margins."""
    model = json.loads(fitted.get_booster().save_raw("json"))["learner"]["gradient_booster"]["model"]
    trees = []
    for tree, output in zip(model["trees"], model["tree_info"], strict=True):
        conditions = np.array(tree["split_conditions"], np.float32)  # At a leaf, its value.
        # XGBoost goes left below, not at, its split.
        thresholds = np.nextafter(conditions, np.float32(-np.inf))
        children = np.array(tree["left_children"]), np.array(tree["right_children"])
        counts = np.array(tree["sum_hessian"])
        trees.append(Tree(output, columns[tree["split_indices"]], thresholds, *children, conditions, counts))
    return pack_trees(trees, np.zeros(max(model["tree_info"]) + 1))


def pack_trees(trees: Iterable[Tree], intercepts: Floats) -> Trees:
    roots, outputs = [], []
    nodes: list[tuple[int, float, int, float]] = []
    for tree in trees:
        order, first = [0], len(nodes)
        for node in order:  # Breadth first, which puts siblings side by side.
            if tree.lefts[node] >= 0:
                order += [tree.lefts[node], tree.rights[node]]
        expected = np.array(tree.values, np.float64)
        for node in reversed(order):
            if tree.lefts[node] >= 0:
                pair = [tree.lefts[node], tree.rights[node]]
                expected[node] = expected[pair] @ tree.counts[pair] / tree.counts[pair].sum()
        place = {node: first + index for index, node in enumerate(order)}
        nodes += [
            (tree.features[node], tree.thresholds[node], place[tree.lefts[node]], expected[node])
            if tree.lefts[node] >= 0
            else (-1, 0.0, 0, expected[node])
            for node in order
        ]
        roots.append(first)
        outputs.append(tree.output)
    features, exact, lefts, values = np.array(nodes, np.float64).T
    rounded = exact.astype(np.float32)
    return Trees(
        roots=np.array(roots, np.int32),
        outputs=np.array(outputs, np.int32),
        intercepts=intercepts,
        features=features.astype(np.int16),
        thresholds=np.where(rounded > exact, np.nextafter(rounded, np.float32(-np.inf)), rounded),
        lefts=lefts.astype(np.int32),
        expected=values.astype(np.float32),
    )
