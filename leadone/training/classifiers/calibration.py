"""Turns scores into honest probabilities."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from leadone.signal.kernels import Floats, Indices

# The challenge's score counts each class alike, so the rarer ones get a little extra weight: little enough
# that the probabilities stay calibrated.
CLASS_WEIGHTS = np.array([1.0, 1.25, 1.25, 1.6])


def likeliest_gain(scores: Floats, labels: Indices) -> float:
    """The factor on the scores under which their softmax fits the labels best. It changes no label."""

    def loss(gain: float) -> float:
        return float(-log_softmax(gain * scores, axis=1)[np.arange(len(labels)), labels].mean())

    return float(minimize_scalar(loss, bounds=(0.02, 10), method="bounded").x)
