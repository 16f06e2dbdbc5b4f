"""Where features are declared. A group of features shares one function, which runs only if a model needs it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Floats
from leadone.signal.kernels import kernel
from leadone.signal.statistics import mean_and_deviation, quantile_of_sorted, sorted_known
from leadone.signal.strip import Strip

# Each family is a module of this package.
DATTA_FAMILIES = ("morphology", "fibrillation", "variability", "frequency", "statistics", "ectopy", "noise")
CASCADE_FAMILIES = (*DATTA_FAMILIES, "marks")
FAMILIES = (*CASCADE_FAMILIES, "contour", "p_waves", "stability", "tachogram", "tq", "wavelets")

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


_GROUPS: dict[str, list[_Group]] = {}


def measures(*features: Feature) -> Callable[[Measure], Measure]:
    """Declares the features that a function returns, in order, with NaN for what it cannot measure."""

    def declare(measure: Measure) -> Measure:
        family = measure.__module__.rpartition(".")[2]
        named = tuple(feature._replace(name=f"{family}.{feature.name}") for feature in features)
        _GROUPS.setdefault(family, []).append(_Group(named, measure))
        return measure

    return declare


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
        self._groups = [group for group in groups if any(each.name in wanted for each in group.features)]
        computed = [feature for group in self._groups for feature in group.features]
        index_of = {feature.name: index for index, feature in enumerate(computed)}
        self._picks = np.array([index_of[name] for name in names], np.intp)
        self._count = len(computed)
        self.features = [computed[index] for index in self._picks]

    def __call__(self, strip: Strip) -> Floats:
        values = np.empty(self._count)
        start = 0
        with np.errstate(all="ignore"):
            for group in self._groups:
                values[start : start + len(group.features)] = group.measure(strip)
                start += len(group.features)
            # Single precision drops the last bits, in which compiled and uncompiled kernels differ.
            picked = values[self._picks].astype(np.float32).astype(np.float64)
        picked[np.isinf(picked)] = np.nan
        return picked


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


def spread_features(name: str, subject: str, unit: str) -> list[Feature]:
    """The features that `spread` returns; the unit ends each name where it is a time."""
    suffix = "_ms" if unit == "ms" else ""
    return [
        Feature(f"{name}_{key}{suffix}", f"{subject}: {words}", unit) for key, words in _SPREAD_WORDS.items()
    ]


@kernel
def spread(values: Floats) -> Floats:
    ordered = sorted_known(values)
    summary = np.empty(9)
    for i, share in enumerate((0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)):
        summary[i] = quantile_of_sorted(ordered, share)
    summary[7], summary[8] = mean_and_deviation(ordered)
    return summary


def declare_spread(name: str, subject: str, unit: str, values_of: Callable[[Strip], Floats]) -> None:
    """Declares the spread of a quantity that has one value a beat or an interval."""

    def measure(strip: Strip) -> Floats:
        return spread(values_of(strip))

    measure.__module__ = values_of.__module__
    measures(*spread_features(name, subject, unit))(measure)
