"""The four statistics by which Jekova et al. (2020) describe every series."""

from functools import partial

import numpy as np

from leadone.features.registry import statistics_of
from leadone.signal.arrays import Floats

EXTENTS = ("mean", "min", "max", "sd")

extent_features = partial(statistics_of, keys=EXTENTS)  # The features that `extents` returns.


def extents(values: Floats) -> Floats:
    """Of one series, or of each column in turn. Rows with NaN are left out; NaN when nothing is left."""
    table = values[:, None] if values.ndim == 1 else values
    table = table[~np.isnan(table).any(1)]
    if len(table) == 0:
        return np.full(len(EXTENTS) * table.shape[1], np.nan)
    return np.array([table.mean(0), table.min(0), table.max(0), table.std(0)], np.float64).T.ravel()
