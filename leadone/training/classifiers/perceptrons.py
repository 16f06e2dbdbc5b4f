"""Small feed-forward networks on named features."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier, MLPRegressor

from leadone.models.algebraic import Perceptron
from leadone.models.combiners import Sum
from leadone.models.learners import Scaler
from leadone.signal.arrays import Flags, Floats, Indices
from leadone.training.classifiers.calibration import likeliest_gain
from leadone.training.classifiers.export import scaled

_PATIENCE = 6
_MAX_EPOCHS = 60
_VALIDATION_SHARE = 0.15
_BATCH = 200


def export_perceptron(network: Any, scaler: Scaler) -> Perceptron:
    """A tanh MLPRegressor, whose outputs are the scores, or an MLPClassifier, whose logits are."""
    return Perceptron(scaler, tuple(network.coefs_), tuple(network.intercepts_))


def fit_two_class_network(scaler: Scaler, values: Floats, targets: Flags, *, neurons: int) -> Perceptron:
    network = MLPClassifier(
        (neurons,),
        activation="tanh",
        alpha=0.1,
        learning_rate_init=0.005,
        early_stopping=True,
        validation_fraction=_VALIDATION_SHARE,
        n_iter_no_change=_PATIENCE,
        random_state=0,
    )
    return export_perceptron(network.fit(scaled(scaler, values), targets), scaler)


def fit_committee(scaler: Scaler, values: Floats, labels: Indices, shapes: Sequence[tuple[int, ...]]) -> Sum:
    """One least-squares network of each shape; the gain on their sum comes from the validation rows."""
    points = scaled(scaler, values)
    kept, held_out = train_test_split(
        np.arange(len(labels)), test_size=_VALIDATION_SHARE, stratify=labels, random_state=0
    )
    networks = [
        _fit_balanced(points, labels, kept, held_out, shape, seed) for seed, shape in enumerate(shapes)
    ]
    summed = np.sum([network.predict(points[held_out]) for network in networks], axis=0)
    members = tuple(export_perceptron(network, scaler) for network in networks)
    return Sum(members, likeliest_gain(summed, labels[held_out]))


def _fit_balanced(
    points: Floats, labels: Indices, kept: Indices, held_out: Indices, shape: tuple[int, ...], seed: int
) -> Any:
    """Each epoch draws the classes equally often. The validation rows are never drawn, so copies cannot leak."""
    rng, targets = np.random.default_rng(seed), np.eye(labels.max() + 1)[labels]
    rarity = 1 / np.bincount(labels)[labels]
    network = MLPRegressor(
        hidden_layer_sizes=shape,
        activation="tanh",
        alpha=0.05,
        batch_size=min(_BATCH, len(kept)),
        learning_rate_init=0.005,
        random_state=seed,
    )
    best, min_error, best_epoch = network, np.inf, 0
    for epoch in range(_MAX_EPOCHS):
        drawn = rng.choice(kept, len(kept), p=rarity[kept] / rarity[kept].sum())
        network.partial_fit(points[drawn], targets[drawn])
        error = rarity[held_out] @ ((network.predict(points[held_out]) - targets[held_out]) ** 2).sum(1)
        if error < min_error:
            best, min_error, best_epoch = deepcopy(network), error, epoch
        elif epoch - best_epoch >= _PATIENCE:
            break
    return best
