"""The four statistics by which Jekova et al. (2020) describe every series."""

import numpy as np

from leadone.features.registry import Feature
from leadone.signal.arrays import Floats

_WORDS = {"mean": "mean", "min": "lowest", "max": "highest", "sd": "standard deviation"}
EXTENTS = tuple(_WORDS)


def extent_features(name: str, subject: str, unit: str) -> list[Feature]:
    """The features that `extents` returns; the unit ends each name where it is a time or a frequency."""
    suffix = f"_{unit.lower()}" if unit in ("ms", "Hz") else ""
    return [Feature(f"{name}_{key}{suffix}", f"{subject}: {words}", unit) for key, words in _WORDS.items()]


def extents(values: Floats) -> Floats:
    """Of one series, or of each column in turn. Rows with NaN are left out; NaN when nothing is left."""
    table = values[:, None] if values.ndim == 1 else values
    table = table[~np.isnan(table).any(1)]
    if len(table) == 0:
        return np.full(len(EXTENTS) * table.shape[1], np.nan)
    return np.array([table.mean(0), table.min(0), table.max(0), table.std(0)], np.float64).T.ravel()
