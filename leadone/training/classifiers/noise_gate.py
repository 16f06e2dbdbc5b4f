"""A threshold on one feature that sets noisy recordings apart, ahead of a classifier of the three rhythms."""

from collections.abc import Callable

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_recall_curve

from leadone.models.algebraic import Linear
from leadone.models.classifier import NOISY
from leadone.models.combiners import NoiseGated
from leadone.models.learners import Learner
from leadone.signal.arrays import Floats, Indices
from leadone.training.classifiers.export import rank_scaler, scaled

_MIN_SLOPE = 0.1


def fit_gated(
    values: Floats, labels: Indices, column: int, fit_rhythms: Callable[[Floats, Indices], Learner]
) -> NoiseGated:
    """The threshold counts precision twice as much as recall, so that it takes few rhythms with it."""
    noisy, scaler = labels == NOISY, rank_scaler(values, np.array([column]))
    levels = scaled(scaler, values)
    precision, recall, thresholds = precision_recall_curve(noisy, levels[:, 0])
    best = (precision * recall / (precision / 4 + recall + 1e-12))[:-1].argmax()
    threshold = thresholds[max(best - 1, 0) : best + 1].mean()
    slope = max(float(LogisticRegression().fit(levels, noisy).coef_[0, 0]), _MIN_SLOPE)
    gate = Linear(scaler, np.array([[slope]]), np.array([-slope * threshold]))
    return NoiseGated(fit_rhythms(values[~noisy], labels[~noisy]), gate)
