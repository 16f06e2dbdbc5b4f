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
            part = (value - knots[i, above - 1]) / (knots[i, above] - knots[i, above - 1])
            scaled[i] = levels[i, above - 1] + part * (levels[i, above] - levels[i, above - 1])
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
    def joined(cls, parts: Sequence[tuple[Self, float, int]], output_count: int) -> Self:
        """One sum that is walked in one go. Each part has one output, and comes with its weight and its new output."""
        arrays, start, intercepts = [], 0, np.zeros(output_count)
        for trees, weight, output in parts:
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
    def _nodes(self) -> Signal:
        """A row a node, so that a step reads one cache line instead of four."""
        return np.column_stack([self.features, self.thresholds, self.lefts, self.expected]).astype(np.float32)

    def explain(self, values: Floats) -> Contributions:
        by_feature = _walk(values, self.roots, self.outputs, self._nodes, len(self.intercepts))
        return Contributions(self._baseline, by_feature)


@kernel
def _walk(
    values: Floats, roots: NDArray[np.int32], outputs: NDArray[np.int32], nodes: Signal, output_count: int
) -> Floats:
    by_feature = np.zeros((output_count, len(values)))
    seen = np.empty(len(values), np.float32)  # The trees were fitted on float32.
    for i, value in enumerate(values):
        seen[i] = UNMEASURED if np.isnan(value) else value
    places, moving = roots.copy(), True
    while moving:  # A level of all trees at a time, so that their memory reads overlap.
        moving = False
        for tree in range(len(places)):
            node = np.uint32(places[tree])
            if nodes[node, 0] >= 0:
                feature = np.uint32(nodes[node, 0])
                child = np.uint32(np.uint32(nodes[node, 2]) + np.uint32(seen[feature] > nodes[node, 1]))
                by_feature[np.uint32(outputs[tree]), feature] += np.float64(nodes[child, 3]) - nodes[node, 3]
                places[tree], moving = child, True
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
    narrow, square = np.empty(len(point), np.float32), 0.0
    for i, value in enumerate(point):
        narrow[i] = value
        square += value * value
    products = times_matrix(narrow, vectors)
    slopes, pulls = np.empty(len(products)), np.empty(len(products), np.float32)
    for j, product in enumerate(products):
        exponent = gamma * (2 * np.float64(product) - square)
        slopes[j] = (np.exp(exponent) - 1) / exponent if abs(exponent) > _SMALL_EXPONENT else 1 + exponent / 2
    by_feature = np.zeros((len(weights), feature_count))
    for output in range(len(weights)):
        total = 0.0
        for j in range(len(pulls)):
            pulls[j] = weights[output, j] * slopes[j]
            total += np.float64(pulls[j])
        for i, towards in enumerate(matrix_times(vectors, pulls)):
            by_feature[output, columns[i]] = gamma * point[i] * (2 * np.float64(towards) - point[i] * total)
    return by_feature
