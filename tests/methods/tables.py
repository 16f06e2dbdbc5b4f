"""Small made-up tables of features, in which only the first four columns tell the classes apart."""

import numpy as np

from leadone.training.classifiers.export import rank_scaler, scaled


def blobs(rows=400, columns=7, classes=4, seed=0, missing=0.02):
    rng = np.random.default_rng(seed)
    labels = np.arange(rows) % classes
    values = rng.standard_normal((rows, columns))
    values[:, :classes] += 3 * np.eye(classes)[labels]
    values[:, 1] += 0.5 * values[:, 0]
    values[rng.random(values.shape) < missing] = np.nan
    return values, labels


def scaled_blobs(**options):
    """The scaler leaves a column out and reorders the rest, so that a mix-up of columns shows."""
    values, labels = blobs(**options)
    scaler = rank_scaler(values, np.array([3, 0, 5, 1, 2, 6]))
    return values, labels, scaler, scaled(scaler, values)


def scores_of(learner, values):
    """The baseline plus the contributions: if these match a library's scores, the contributions add up."""
    return np.array([learner.explain(row).scores for row in values])
