"""A score split by feature, and the contributions that a result shows."""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Floats, Indices
from leadone.signal.kernels import kernel


class Contributions(NamedTuple):
    """A split of scores. `baseline` has one value an output, and `by_feature` is (output, feature)."""

    baseline: Floats
    by_feature: Floats

    @property
    def scores(self) -> Floats:
        return np.asarray(self.baseline + self.by_feature.sum(1))


@kernel
def _rank(sizes: Floats, columns: Indices, size: float, column: int) -> None:
    """Puts a column in its place among the largest so far, and pushes the last one out."""
    place = len(sizes) - 1
    while place > 0 and size > sizes[place - 1]:
        sizes[place], columns[place] = sizes[place - 1], columns[place - 1]
        place -= 1
    sizes[place], columns[place] = size, column


@kernel
def strongest(by_feature: Floats, count: int) -> tuple[Indices, Floats]:
    """The columns of each row's largest contributions in size, and those contributions."""
    shape = (len(by_feature), min(count, by_feature.shape[1]))
    columns, contributions = np.zeros(shape, np.int64), np.full(shape, -1.0)
    for row in range(len(by_feature)):
        for column in range(by_feature.shape[1]):
            if abs(by_feature[row, column]) > contributions[row, -1]:
                _rank(contributions[row], columns[row], abs(by_feature[row, column]), column)
        for place in range(shape[1]):
            contributions[row, place] = by_feature[row, columns[row, place]]
    return columns, contributions


@kernel
def sum_by_group(
    by_feature: Floats, group_of: Indices, group_count: int, shown: int
) -> tuple[Floats, Indices, Floats]:
    """For each group of columns: its sum in each row, its strongest columns, and their own values as (row, place).

    A column of group -1 counts for none. A group with fewer than `shown` columns is filled up with -1.
    """
    rows = len(by_feature)
    sums, own = np.zeros((group_count, rows)), np.zeros((group_count, rows, shown))
    columns, sizes = np.full((group_count, shown), -1), np.full((group_count, shown), -1.0)
    for column, group in enumerate(group_of):
        if group >= 0:
            size = 0.0
            for row in range(rows):
                sums[group, row] += by_feature[row, column]
                size += abs(by_feature[row, column])
            if size > sizes[group, -1]:
                _rank(sizes[group], columns[group], size, column)
    for group in range(group_count):
        for place in range(shown):
            for row in range(rows):
                own[group, row, place] = by_feature[row, columns[group, place]]
    return sums, columns, own
