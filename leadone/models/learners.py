"""Fitted learners as plain arrays. Each splits its scores exactly into a baseline and one contribution a feature."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from leadone.models.contributions import Contributions
from leadone.signal.arrays import Floats, Indices, Signal
from leadone.signal.kernels import kernel
from leadone.signal.linear import inner_product, times_matrix

# What trees see for a feature that could not be measured, so that they can split on its absence.
UNMEASURED = 1e9
_SMALL_EXPONENT = 1e-5

_Numbers = NDArray[np.int32]


class Learner(Protocol):
    def explain(self, values: Floats) -> Contributions: ...


@dataclass(frozen=True)
class Scaler:
    """Picks `columns` and maps each through its own piecewise-linear curve; the unmeasured becomes 0."""

    columns: Indices
    knots: Floats
    levels: Floats

    def __call__(self, values: Floats) -> Floats:
        return _interpolate(values, self.columns, self.knots, self.levels)

    def spread_out(self, by_feature: Floats, feature_count: int) -> Floats:
        """From (output, picked column) to (output, feature)."""
        spread = np.zeros((len(by_feature), feature_count))
        spread[:, self.columns] = by_feature
        return spread


@kernel
def _interpolate(values: Floats, columns: Indices, knots: Floats, levels: Floats) -> Floats:
    scaled = np.zeros(len(columns))
    for i, column in enumerate(columns):
        value, above = values[column], 0
        for knot in knots[i]:
            above += knot < value
        if above == knots.shape[1]:
            scaled[i] = levels[i, -1]
        elif above > 0:
            share = (value - knots[i, above - 1]) / (knots[i, above] - knots[i, above - 1])
            scaled[i] = levels[i, above - 1] + share * (levels[i, above] - levels[i, above - 1])
        elif not np.isnan(value):
            scaled[i] = levels[i, 0]
    return scaled


@dataclass(frozen=True)
class Trees:
    """A sum of trees, each adding to one output. A split is credited with the change in expected value (Saabas).

    By node: the feature tested (-1 at a leaf), the largest value that goes left, the left child (the right
    one follows it), and the expected value.
    """

    roots: _Numbers
    outputs: _Numbers
    intercepts: Floats
    features: NDArray[np.int16]
    thresholds: Signal
    lefts: _Numbers
    expected: Signal

    @cached_property
    def _baseline(self) -> Floats:
        return self.intercepts + np.bincount(self.outputs, self.expected[self.roots], len(self.intercepts))

    def explain(self, values: Floats) -> Contributions:
        nodes = self.features, self.thresholds, self.lefts, self.expected
        return Contributions(
            self._baseline, _walk(values, self.roots, self.outputs, nodes, len(self.intercepts))
        )


@kernel
def _walk(
    values: Floats, roots: _Numbers, outputs: _Numbers, nodes: tuple[NDArray[Any], ...], output_count: int
) -> Floats:
    features, thresholds, lefts, expected = nodes
    seen = np.where(np.isnan(values), UNMEASURED, values).astype(np.float32)  # As the trees were fitted.
    by_feature = np.zeros((output_count, len(values)))
    for tree in range(len(roots)):
        node = int(roots[tree])
        while features[node] >= 0:
            feature = features[node]
            child = int(lefts[node]) + int(seen[feature] > thresholds[node])
            by_feature[outputs[tree], feature] += np.float64(expected[child]) - expected[node]
            node = child
    return by_feature


@dataclass(frozen=True)
class RadialMachine:
    """Support vector machines with the kernel exp(-gamma·d²); `weights` is (output, support vector).

    The baseline is the score at the scaler's zero. A kernel's exponent is a sum over features, so the change
    in each kernel is split in proportion to the features' changes in its exponent.
    """

    scaler: Scaler
    vectors: NDArray[np.float16]
    weights: Floats
    intercepts: Floats
    gamma: float

    @cached_property
    def _at_zero(self) -> tuple[Signal, Floats, Floats]:
        """The vectors as columns, their weights times their kernels, and the scores."""
        kernels = np.exp(-self.gamma * (self.vectors.astype(np.float64) ** 2).sum(1))
        vectors = np.ascontiguousarray(self.vectors.T, np.float32)
        return vectors, np.ascontiguousarray(self.weights * kernels), self.intercepts + self.weights @ kernels

    def explain(self, values: Floats) -> Contributions:
        vectors, weights, baseline = self._at_zero
        point, columns = self.scaler(values), self.scaler.columns
        return Contributions(
            baseline, _split_kernels(point, vectors, weights, self.gamma, columns, len(values))
        )


@kernel
def _split_kernels(
    point: Floats, vectors: Signal, weights: Floats, gamma: float, columns: Indices, feature_count: int
) -> Floats:
    exponents = gamma * (2 * times_matrix(point, vectors) - inner_product(point, point))
    slopes = np.where(
        np.abs(exponents) > _SMALL_EXPONENT, (np.exp(exponents) - 1) / exponents, 1 + exponents / 2
    )
    by_feature = np.zeros((len(weights), feature_count))
    for output in range(len(weights)):
        pulls = weights[output] * slopes
        total = pulls.sum()
        for i, column in enumerate(columns):
            towards = inner_product(vectors[i], pulls)
            by_feature[output, column] = gamma * point[i] * (2 * towards - point[i] * total)
    return by_feature
