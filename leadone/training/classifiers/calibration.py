"""Turns scores into honest probabilities."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from leadone.signal.arrays import Floats, Indices

# Only 3% of the challenge's recordings are noisy, and unweighted models miss too many of them. Extra weight for
# AF and other adds nothing to the score.
CLASS_WEIGHTS = np.array([1.0, 1.0, 1.0, 2.2])


def likeliest_gain(scores: Floats, labels: Indices) -> float:
    """The factor on the scores under which their softmax fits the labels best. It changes no label."""

    def loss(gain: float) -> float:
        return float(-log_softmax(gain * scores, axis=1)[np.arange(len(labels)), labels].mean())

    return float(minimize_scalar(loss, bounds=(0.02, 10), method="bounded").x)
