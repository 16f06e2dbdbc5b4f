"""A single classification tree, pruned by cost and complexity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import train_test_split
from sklearn.tree import DecisionTreeClassifier

from leadone.models.learners import Trees
from leadone.signal.arrays import Floats, Indices
from leadone.training.classifiers.export import pack_trees, sklearn_tree, tree_inputs

_COSTS_PER_LEAF = (0.003, 0.0015, 0.0007)  # The smallest tree first, so that it wins a tie.


def fit_pruned_tree(values: Floats, labels: Indices, priors: Sequence[float]) -> Trees:
    """The cost of a leaf is the one that misclassifies least, under the priors, on a held-out third."""
    inputs, weights = tree_inputs(values), (np.array(priors) / np.bincount(labels))[labels]
    kept, held_out = train_test_split(
        np.arange(len(labels)), test_size=1 / 3, stratify=labels, random_state=0
    )

    def grow(cost: float, rows: Indices) -> Any:
        tree = DecisionTreeClassifier(max_depth=10, min_samples_leaf=10, ccp_alpha=cost, random_state=0)
        return tree.fit(inputs[rows], labels[rows], weights[rows])

    def accuracy(cost: float) -> float:
        return float(grow(cost, kept).score(inputs[held_out], labels[held_out], weights[held_out]))

    return export_tree(grow(max(_COSTS_PER_LEAF, key=accuracy), np.arange(len(labels))))


def export_tree(fitted: Any) -> Trees:
    """The scores are a leaf's log-probabilities, with half a row added to each class so that none is zero."""
    tree, columns = fitted.tree_, np.arange(fitted.n_features_in_)
    counts = tree.value[:, 0] * tree.n_node_samples[:, None] + 0.5
    scores = np.log(counts / counts.sum(1, keepdims=True)).T
    copies = (sklearn_tree(tree, columns, output, row) for output, row in enumerate(scores))
    return pack_trees(copies, np.zeros(len(scores)))
