"""Where features are declared. A group of features shares one function, which runs only if a model needs it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Floats, Indices
from leadone.signal.kernels import kernel
from leadone.signal.statistics import mean_and_deviation, quantile_of_sorted, sorted_known
from leadone.signal.strip import Strip

# Each family is a module of this package.
DATTA_FAMILIES = ("morphology", "fibrillation", "variability", "frequency", "statistics", "ectopy", "noise")
CASCADE_FAMILIES = (*DATTA_FAMILIES, "marks")
FAMILIES = (*CASCADE_FAMILIES, "contour", "p_waves", "stability", "tachogram", "tq", "wavelets")

OF_QRS = "× QRS height"  # The unit of every height and level.

_SPREAD_WORDS = {
    "min": "lowest",
    "p10": "10th percentile",
    "p25": "lower quartile",
    "median": "median",
    "p75": "upper quartile",
    "p90": "90th percentile",
    "max": "highest",
    "mean": "mean",
    "sd": "standard deviation",
}

Measure = Callable[[Strip], Sequence[float] | Floats]


class Feature(NamedTuple):
    """A name is `family.what`. No feature depends on the recording's unit or polarity."""

    name: str
    description: str
    unit: str


@dataclass(frozen=True, eq=False)
class _Group:
    features: tuple[Feature, ...]
    measure: Measure
    is_series: bool = False  # It returns a series, and its features are the spread of that.


_GROUPS: dict[str, list[_Group]] = {}


def measures(*features: Feature) -> Callable[[Measure], Measure]:
    """Declares the features that a function returns, in order, with NaN for what it cannot measure."""

    def declare(measure: Measure) -> Measure:
        _add_group(features, measure, is_series=False)
        return measure

    return declare


def declare_spread(name: str, subject: str, unit: str, values_of: Callable[[Strip], Floats]) -> None:
    """Declares the spread of a quantity that has one value a beat or an interval."""
    _add_group(statistics_of(name, subject, unit, _SPREAD_WORDS), values_of, is_series=True)


def statistics_of(name: str, subject: str, unit: str, keys: Iterable[str]) -> list[Feature]:
    """The unit ends each name where it is a time or a frequency."""
    suffix = f"_{unit.lower()}" if unit in ("ms", "Hz") else ""
    return [Feature(f"{name}_{key}{suffix}", f"{subject}: {_SPREAD_WORDS[key]}", unit) for key in keys]


def _add_group(features: Iterable[Feature], measure: Measure, *, is_series: bool) -> None:
    family = measure.__module__.rpartition(".")[2]
    named = tuple(feature._replace(name=f"{family}.{feature.name}") for feature in features)
    _GROUPS.setdefault(family, []).append(_Group(named, measure, is_series))


def family_features(*families: str) -> list[Feature]:
    return [feature for group in _groups(families) for feature in group.features]


def _groups(families: Iterable[str]) -> list[_Group]:
    groups = []
    for family in dict.fromkeys(families):
        import_module(f"leadone.features.{family}")
        groups += _GROUPS[family]
    return groups


class Extractor:
    """Computes the named features of a strip, and runs no group that holds none of them."""

    def __init__(self, names: Sequence[str]) -> None:
        wanted = set(names)
        groups = _groups(name.partition(".")[0] for name in names)
        groups = [group for group in groups if any(each.name in wanted for each in group.features)]
        groups.sort(key=lambda group: group.is_series)
        self._measures = [group.measure for group in groups if not group.is_series]
        self._series = [group.measure for group in groups if group.is_series]
        computed = [feature for group in groups for feature in group.features]
        index_of = {feature.name: index for index, feature in enumerate(computed)}
        self._picks = np.array([index_of[name] for name in names], np.int64)
        self._count = len(computed)
        self.features = [computed[index] for index in self._picks]

    @np.errstate(all="ignore")
    def __call__(self, strip: Strip) -> Floats:
        by_group = [measure(strip) for measure in self._measures]
        if series := [values_of(strip) for values_of in self._series]:
            by_group.append(_spreads(np.concatenate(series), np.array([*map(len, series)])))
        values = np.concatenate(by_group, dtype=np.float64)
        assert len(values) == self._count
        # Single precision drops the last bits, in which compiled and uncompiled kernels differ.
        picked = values[self._picks].astype(np.float32).astype(np.float64)
        picked[np.isinf(picked)] = np.nan
        return picked


@kernel
def _spreads(joined: Floats, lengths: Indices) -> Floats:
    """Of each series in turn, in the order of _SPREAD_WORDS."""
    spreads, start = np.empty((len(lengths), 9)), 0
    for row, length in enumerate(lengths):
        ordered = sorted_known(joined[start : start + length])
        for i, share in enumerate((0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)):
            spreads[row, i] = quantile_of_sorted(ordered, share)
        spreads[row, 7], spreads[row, 8] = mean_and_deviation(ordered)
        start += length
    return spreads.reshape(-1)
