"""Fitted learners as plain arrays. Each splits its scores exactly into a baseline and one contribution a feature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from leadone.models.contributions import Contributions
from leadone.signal.arrays import Floats, Indices, Signal
from leadone.signal.kernels import kernel
from leadone.signal.linear import matrix_times, times_matrix

# What trees see for a feature that could not be measured, so that they can split on its absence.
UNMEASURED = 1e9
_SMALL_EXPONENT = 1e-5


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

    roots: NDArray[np.int32]
    outputs: NDArray[np.int32]
    intercepts: Floats
    features: NDArray[np.int16]
    thresholds: Signal
    lefts: NDArray[np.int32]
    expected: Signal

    @classmethod
    def joined(cls, components: Sequence[tuple[Self, float, int]], output_count: int) -> Self:
        """One sum, walked in one go. Each component has one output, and comes with a weight and its new output."""
        arrays, start, intercepts = [], 0, np.zeros(output_count)
        for trees, weight, output in components:
            intercepts[output] += weight * trees.intercepts[0]
            roots, lefts = trees.roots + start, trees.lefts + start
            expected = trees.expected * np.float32(weight)
            arrays.append(
                (roots, np.full_like(roots, output), trees.features, trees.thresholds, lefts, expected)
            )
            start += len(lefts)
        roots, outputs, *nodes = map(np.concatenate, zip(*arrays, strict=True))
        return cls(roots, outputs, intercepts, *nodes)

    @cached_property
    def _baseline(self) -> Floats:
        return self.intercepts + np.bincount(self.outputs, self.expected[self.roots], len(self.intercepts))

    @cached_property
    def _levels(self) -> Signal:
        """The nodes, a level of all trees at a time, so that a walk reads memory in order.

        A row is a node: its feature, its threshold, its left child, and how far it moves the expected value.
        """
        nodes, changes, levels, end = self.roots, np.zeros(len(self.roots)), [], 0
        while len(nodes):
            splits = self.features[nodes] >= 0
            end += len(nodes)
            lefts = end + 2 * (splits.cumsum() - 1)
            levels.append(np.array([self.features[nodes], self.thresholds[nodes], lefts, changes]).T)
            parents = nodes[splits].repeat(2)
            nodes = self.lefts[parents] + np.arange(len(parents)) % 2
            changes = self.expected[nodes].astype(np.float64) - self.expected[parents]
        return np.concatenate(levels).astype(np.float32, order="C")

    def explain(self, values: Floats) -> Contributions:
        return Contributions(self._baseline, _walk(values, self.outputs, self._levels, len(self.intercepts)))


@kernel
def _walk(values: Floats, outputs: NDArray[np.int32], nodes: Signal, output_count: int) -> Floats:
    seen = np.empty(len(values), np.float32)  # The trees were fitted on float32.
    for i, value in enumerate(values):
        seen[i] = UNMEASURED if np.isnan(value) else value
    # A row for each tree that is still walked: its node, its output, and the feature that it tested last.
    walks, count = np.empty((len(outputs), 3), np.uint32), 0
    for root, output in enumerate(outputs):
        walks[count, 0], walks[count, 1] = root, output
        count += nodes[root, 0] >= 0
    by_feature = np.zeros((output_count, len(values)))
    while count:  # No step branches on a node, so the reads of many trees overlap.
        for i in range(count):
            node = walks[i, 0]
            walks[i, 2] = feature = np.uint32(nodes[node, 0])
            walks[i, 0] = np.uint32(nodes[node, 2]) + np.uint32(seen[feature] > nodes[node, 1])
        walked, count = count, 0
        for i in range(walked):
            node, output = walks[i, 0], walks[i, 1]
            by_feature[output, walks[i, 2]] += nodes[node, 3]
            walks[count, 0], walks[count, 1] = node, output
            count += nodes[node, 0] >= 0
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
    square = 0.0
    for value in point:
        square += value * value
    products = times_matrix(point, vectors)
    slopes, pulls = np.empty(len(products)), np.empty(len(products))
    for j, product in enumerate(products):
        exponent = gamma * (2 * product - square)
        slopes[j] = (np.exp(exponent) - 1) / exponent if abs(exponent) > _SMALL_EXPONENT else 1 + exponent / 2
    by_feature = np.zeros((len(weights), feature_count))
    for output in range(len(weights)):
        total = 0.0
        for j in range(len(pulls)):
            pulls[j] = weights[output, j] * slopes[j]
            total += pulls[j]
        for i, towards in enumerate(matrix_times(vectors, pulls)):
            by_feature[output, columns[i]] = gamma * point[i] * (2 * towards - point[i] * total)
    return by_feature
