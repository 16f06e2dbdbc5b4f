"""Fits the base learners of one node: feature selection, AdaBoost, the SVM and XGBoost."""

from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.ensemble import AdaBoostClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier

from leadone.models.learners import Learner
from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.training.classifiers.export import (
    clipping_scaler,
    export_adaboost,
    export_machine,
    export_xgboost,
    scaled,
    tree_inputs,
)

BASE_LEARNERS = ("adaboost", "svm", "xgboost")
_SELECTED = 120
_SVM_SELECTED = 64
_NEAR_COPY = 0.95


def adaboost_trees(cycles: int, learning_rate: float) -> Any:
    tree = DecisionTreeClassifier(max_depth=4, max_features=0.1, min_samples_leaf=5)
    return AdaBoostClassifier(tree, n_estimators=int(cycles), learning_rate=learning_rate, random_state=0)


def boosted_trees(trees: int, learning_rate: float, **settings: Any) -> Any:
    shared = {"max_depth": 5, "colsample_bytree": 0.2, "subsample": 0.8, "max_bin": 64, "base_score": 0.5}
    return XGBClassifier(n_estimators=trees, learning_rate=learning_rate, n_jobs=1, **shared | settings)


def fit_base_learners(values: Floats, targets: Flags, weights: Floats) -> tuple[Learner, ...]:
    """In the order of BASE_LEARNERS. Features are ranked by their total gain in a first, quick boosting run.

    AdaBoost and the SVM learn from all rows alike, which teaches them short strips. XGBoost heeds `weights`,
    which leave the crops out: it fits their wrong labels, and loses more on whole recordings than it gains.
    """
    inputs = tree_inputs(values)
    gains = boosted_trees(120, 0.08, importance_type="total_gain").fit(inputs, targets).feature_importances_
    ranked = _without_near_copies(inputs, np.argsort(-gains, kind="stable"))
    selected, strongest = ranked[:_SELECTED], ranked[:_SVM_SELECTED]

    adaboost = adaboost_trees(150, 0.35).fit(inputs[:, selected], targets)

    # Stronger features count for more in the kernel's distance.
    emphasis = (gains[strongest].astype(np.float64) + 1e-6) ** 0.25
    scaler = clipping_scaler(values, strongest, emphasis / np.sqrt((emphasis**2).sum()))
    machine = SVC(C=2.0, gamma=0.7, cache_size=1000).fit(scaled(scaler, values).astype(np.float16), targets)

    xgboost = boosted_trees(300, 0.035, min_child_weight=2, colsample_bytree=0.1, max_bin=32)
    xgboost.fit(inputs[weights > 0], targets[weights > 0], sample_weight=weights[weights > 0])
    return (
        export_adaboost(adaboost, selected),
        export_machine(machine, scaler),
        export_xgboost(xgboost, np.arange(inputs.shape[1])),
    )


def _without_near_copies(inputs: Signal, ranked: Indices) -> Indices:
    """Drops each feature whose rank correlation with a stronger one is high, so that evidence does not repeat."""
    with np.errstate(invalid="ignore"):
        likeness = np.abs(np.corrcoef(rankdata(inputs, axis=0).T))
    kept: list[int] = []
    for column in ranked:
        if not (likeness[column, kept] > _NEAR_COPY).any():
            kept.append(column)
    return np.array(kept, np.int64)
