"""Fits a cascade: each node's base learners fold by fold, then the layer that stacks their held-out scores."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.linear_model import LogisticRegression
from tqdm import tqdm

from leadone.models.cascade import NODES, SIDES, CascadeClassifier, Node, class_probabilities
from leadone.models.learners import Learner
from leadone.signal.arrays import Flags, Floats
from leadone.training.classifiers.calibration import CLASS_WEIGHTS
from leadone.training.corpus import Table
from leadone.training.data.challenge import FOLDS
from leadone.training.method import Fit

NodeFitter = Callable[[Floats, Flags, Floats], tuple[Learner, ...]]  # From values, sides and weights.


def fit_cascade(table: Table, names: Sequence[str], fit_node: NodeFitter) -> Fit:
    """`names` are those of a node's base learners. Each fold is scored by a stacking layer fitted on the others."""
    held_out = np.empty((len(NODES), len(table.labels), len(names)))
    nodes, weights = [], CLASS_WEIGHTS[table.labels] * ~table.is_crop
    with tqdm(total=len(NODES) * (FOLDS + 1), desc="nodes") as progress:
        for node in range(len(NODES)):
            for fold in range(FOLDS + 1):  # The last round holds nothing out.
                rows, targets = _node_rows(table, node, table.folds != fold)
                learners, inside = fit_node(table.values[rows], targets, weights[rows]), table.folds == fold
                for row in np.flatnonzero(inside):
                    held_out[node, row] = [each.explain(table.values[row]).scores[0] for each in learners]
                progress.update()
            stacking, intercept = _fit_stacking_layer(table, node, held_out[node], table.folds >= 0)
            nodes.append(Node(learners, tuple(stacking), intercept))
    ablation = {}
    for index, name in enumerate(names if len(names) > 1 else []):
        ablation[f"{name} alone"] = _cross_stack(table, held_out[:, :, [index]])
        ablation[f"without {name}"] = _cross_stack(table, np.delete(held_out, index, 2))
    return Fit(CascadeClassifier(tuple(nodes)), _cross_stack(table, held_out), ablation)


def _node_rows(table: Table, node: int, allowed: Flags) -> tuple[Flags, Flags]:
    """The rows that a node learns from, and their side."""
    sides = SIDES[table.labels, node]
    rows = allowed & (sides != 0)
    if NODES[node] == "other_given_normal_or_other":
        rows &= ~table.is_crop  # A crop of an `other` recording may have lost its one odd beat.
    return rows, sides[rows] > 0


def _fit_stacking_layer(table: Table, node: int, scores: Floats, allowed: Flags) -> tuple[list[float], float]:
    rows, targets = _node_rows(table, node, allowed & ~table.is_crop)
    spread = scores[rows].std(0) + 1e-9
    layer = LogisticRegression(alpha=1 / 0.3).fit(
        scores[rows] / spread, targets, CLASS_WEIGHTS[table.labels[rows]]
    )
    return (layer.coef_[0] / spread).tolist(), float(layer.intercept_[0])


def _cross_stack(table: Table, scores: Floats) -> Floats:
    log_odds = np.empty((len(table.labels), len(NODES)))
    for fold in range(FOLDS):
        inside = table.folds == fold
        for node in range(len(NODES)):
            weights, intercept = _fit_stacking_layer(table, node, scores[node], ~inside)
            log_odds[inside, node] = scores[node, inside] @ weights + intercept
    return np.array([class_probabilities(row) for row in log_odds[~table.is_crop]])
