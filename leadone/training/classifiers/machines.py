"""One-against-one support vector machines, with a logistic layer from their six margins to the four classes."""

from itertools import combinations
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import SVC

from leadone.models.algebraic import Quadratic
from leadone.models.learners import RadialMachine, Scaler
from leadone.signal.arrays import Floats, Indices
from leadone.training.classifiers.calibration import CLASS_WEIGHTS
from leadone.training.classifiers.export import scaled

_INNER_FOLDS = StratifiedKFold(3, shuffle=True, random_state=0)


def fit_quadratic(scaler: Scaler, values: Floats, labels: Indices, *, penalty: float) -> Quadratic:
    gamma = 1 / len(scaler.columns)
    machine = SVC(C=penalty, kernel="poly", degree=2, gamma=gamma, coef0=1, decision_function_shape="ovo")
    return export_quadratic(machine, _fit_with_layer(machine, scaled(scaler, values), labels), scaler)


def fit_radial(
    scaler: Scaler, values: Floats, labels: Indices, *, penalty: float, gamma: float
) -> RadialMachine:
    machine = SVC(C=penalty, gamma=gamma, decision_function_shape="ovo")
    points = scaled(scaler, values).astype(np.float16).astype(np.float64)  # As the vectors are kept.
    return export_radial(machine, _fit_with_layer(machine, points, labels), scaler)


def _fit_with_layer(machine: Any, points: Floats, labels: Indices) -> Any:
    """Fits the machine, and returns the layer, which learns from margins of rows that were held out."""
    margins = np.empty((len(labels), 6))
    for kept, held_out in _INNER_FOLDS.split(points, labels):
        margins[held_out] = machine.fit(points[kept], labels[kept]).decision_function(points[held_out])
    machine.fit(points, labels)
    return LogisticRegression(max_iter=500).fit(margins, labels, CLASS_WEIGHTS[labels])


def export_quadratic(machine: Any, layer: Any, scaler: Scaler) -> Quadratic:
    """For the kernel (gamma·x·v + 1)². The constant term drops out, as each machine's weights sum to zero."""
    weights, intercepts = _class_weights(machine, layer)
    vectors = machine.gamma * machine.support_vectors_
    products = np.array([(vectors.T * row) @ vectors for row in weights])
    return Quadratic(scaler, products, 2 * weights @ vectors, intercepts)


def export_radial(machine: Any, layer: Any, scaler: Scaler) -> RadialMachine:
    vectors = machine.support_vectors_.astype(np.float16)
    return RadialMachine(scaler, vectors, *_class_weights(machine, layer), float(machine.gamma))


def _class_weights(machine: Any, layer: Any) -> tuple[Floats, Floats]:
    """The layer is linear, so it folds into one weight for each class and support vector."""
    owners = np.repeat(np.arange(len(machine.classes_)), machine.n_support_)
    by_pair = [
        machine.dual_coef_[second - 1] * (owners == first) + machine.dual_coef_[first] * (owners == second)
        for first, second in combinations(range(len(machine.classes_)), 2)
    ]
    return layer.coef_ @ np.array(by_pair), layer.coef_ @ machine.intercept_ + layer.intercept_
