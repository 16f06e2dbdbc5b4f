"""Fitted learners as plain arrays. Each splits its scores exactly into a baseline and one contribution a feature."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from leadone.signal.arrays import Floats, Indices, Signal
from leadone.signal.kernels import kernel

# What trees see for a feature that could not be measured, so that they can split on its absence.
UNMEASURED = 1e9
_LEAST_EXPONENT = 1e-12


class Contributions(NamedTuple):
    """A split of scores. `baseline` has one value an output, and `by_feature` is (output, feature)."""

    baseline: Floats
    by_feature: Floats

    @property
    def scores(self) -> Floats:
        return np.asarray(self.baseline + self.by_feature.sum(1))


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

    @cached_property
    def _baseline(self) -> Floats:
        return self.intercepts + np.bincount(self.outputs, self.expected[self.roots], len(self.intercepts))

    @cached_property
    def _nodes(self) -> Signal:
        """A row a node, so that a step reads one cache line instead of four."""
        return np.column_stack([self.features, self.thresholds, self.lefts, self.expected]).astype(np.float32)

    def explain(self, values: Floats) -> Contributions:
        by_feature = np.zeros((len(self.intercepts), len(values)))
        _walk(values, self.roots, self.outputs, self._nodes, by_feature)
        return Contributions(self._baseline, by_feature)


@kernel
def _walk(
    values: Floats, roots: NDArray[np.int32], outputs: NDArray[np.int32], nodes: Signal, by_feature: Floats
) -> None:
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
        vectors = self.vectors.astype(np.float32)
        kernels = np.exp(-self.gamma * (vectors.astype(np.float64) ** 2).sum(1))
        return vectors, self.weights * kernels, self.intercepts + self.weights @ kernels

    def explain(self, values: Floats) -> Contributions:
        vectors, weights, baseline = self._at_zero
        point = self.scaler(values)
        exponents = self.gamma * (2 * (vectors @ point.astype(np.float32)).astype(np.float64) - point @ point)
        exponents[np.abs(exponents) < _LEAST_EXPONENT] = _LEAST_EXPONENT
        pulls = weights * (np.expm1(exponents) / exponents)
        towards = pulls.astype(np.float32) @ vectors
        by_feature = self.gamma * point * (2 * towards - point * pulls.sum(1, keepdims=True))
        return Contributions(baseline, self.scaler.spread_out(by_feature, len(values)))
