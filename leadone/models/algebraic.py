"""Learners that are a formula in the scaled features. Each one's baseline is its score at the scaler's zero."""

from dataclasses import dataclass

import numpy as np

from leadone.models.contributions import Contributions
from leadone.models.learners import Scaler
from leadone.signal.arrays import Floats

_MIN_CHANGE = 1e-9


@dataclass(frozen=True)
class Linear:
    """`weights` is (output, picked column)."""

    scaler: Scaler
    weights: Floats
    intercepts: Floats

    def explain(self, values: Floats) -> Contributions:
        by_feature = self.weights * self.scaler(values)
        return Contributions(self.intercepts, self.scaler.spread_out(by_feature, len(values)))


@dataclass(frozen=True)
class Quadratic:
    """Machines with a quadratic kernel, multiplied out so that no support vector is kept.

    `products` holds a symmetric matrix for each output. Two features split the term that they share equally.
    """

    scaler: Scaler
    products: Floats
    weights: Floats
    intercepts: Floats

    def explain(self, values: Floats) -> Contributions:
        point = self.scaler(values)
        by_feature = (self.weights + self.products @ point) * point
        return Contributions(self.intercepts, self.scaler.spread_out(by_feature, len(values)))


@dataclass(frozen=True)
class Perceptron:
    """Layers of tanh units, then a linear one; each of `weights` is (input, unit).

    A unit passes on its inputs' contributions in proportion to how much it changed (DeepLIFT's rescale rule).
    """

    scaler: Scaler
    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]

    def explain(self, values: Floats) -> Contributions:
        by_feature = self.weights[0].T * self.scaler(values)
        baseline = self.biases[0]
        for weights, biases in zip(self.weights[1:], self.biases[1:], strict=True):
            change, at_rest = by_feature.sum(1), np.tanh(baseline)
            rise, slopes = np.tanh(baseline + change) - at_rest, 1 - at_rest**2
            np.divide(rise, change, out=slopes, where=np.abs(change) > _MIN_CHANGE)
            by_feature, baseline = (weights.T * slopes) @ by_feature, at_rest @ weights + biases
        return Contributions(baseline, self.scaler.spread_out(by_feature, len(values)))
