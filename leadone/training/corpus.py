"""The challenge recordings as a table of features, cached on disk."""

import io
import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from leadone.analysis.second_pass import strip_rules
from leadone.features.registry import FAMILIES, Extractor, family_features
from leadone.models.classifier import Rule
from leadone.signal.arrays import Flags, Floats, Indices
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import RATE_HZ, resample
from leadone.signal.strip import read_strip
from leadone.training.checkpoints import checkpointed, code_digest, digest
from leadone.training.data.challenge import Challenge

_NAMES = [feature.name for feature in family_features(*FAMILIES)]
_CROP = 10 * RATE_HZ
# By class, the share of recordings that also give a 10 s crop. A crop of a noisy one is often clean.
_CROPPED_SHARES = np.array([0.35, 1.0, 0.5, 0.0])


@dataclass(frozen=True)
class Table:
    """A row a strip. Crops share their recording's fold and label, and are trained on but never scored."""

    values: Floats
    labels: Indices
    folds: Indices
    is_crop: Flags
    rule_inputs: NDArray[np.object_]  # Each row's rules, and its count of beats.

    def rows(self, chosen: Flags) -> Table:
        return Table(*(getattr(self, field.name)[chosen] for field in fields(self)))


def column_quantiles(values: Floats, shares: list[float]) -> Floats:
    """As (share, column). NaN for a column with nothing measured."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanquantile(values, shares, axis=0))


class Corpus:
    def __init__(self, challenge: Challenge, cache_dir: Path) -> None:
        self.challenge, self._cache_dir = challenge, cache_dir / "features"
        self.data_digest = digest(challenge.signal_digest, challenge.labels.tobytes())

    @cached_property
    def _crops(self) -> list[tuple[int, int]]:
        """Each crop's recording and first sample."""
        rng = np.random.default_rng(0)
        spare = np.array([len(each.samples) for each in self.challenge.recordings]) - _CROP
        chosen = (rng.random(len(spare)) < _CROPPED_SHARES[self.challenge.labels]) & (spare > _CROP)
        return [(int(index), int(rng.integers(spare[index]))) for index in np.flatnonzero(chosen)]

    def table(self, feature_names: Sequence[str]) -> Table:
        values, rule_inputs = self._measured
        column_of = {name: column for column, name in enumerate(_NAMES)}
        count = len(self.challenge.labels)
        sources = np.array([*range(count), *(index for index, _ in self._crops)])
        return Table(
            values=np.ascontiguousarray(values[:, [column_of[name] for name in feature_names]], np.float64),
            labels=self.challenge.labels[sources],
            folds=self.challenge.folds[sources],
            is_crop=np.arange(len(sources)) >= count,
            rule_inputs=rule_inputs,
        )

    @cached_property
    def _measured(self) -> tuple[Floats, NDArray[np.object_]]:
        code = code_digest(__name__, *(f"leadone.features.{family}" for family in FAMILIES))
        key = digest(code, shipped_bundle().version, self.data_digest)
        with np.load(io.BytesIO(checkpointed(self._cache_dir, "challenge", key, self._measure))) as stored:
            rows = [([*map(Rule._make, rules)], count) for rules, count in json.loads(stored["rules"].item())]
            return stored["values"], np.fromiter(rows, object)

    def _measure(self) -> bytes:
        """In the order of a table's rows: the recordings, then the crops."""
        recordings = self.challenge.recordings
        spans = [(index, 0, len(each.samples)) for index, each in enumerate(recordings)]
        spans += [(index, start, start + _CROP) for index, start in self._crops]
        extractor, values, rules = Extractor(_NAMES), [], []
        for index, start, end in tqdm(spans, desc="features", unit="strip", mininterval=2):
            strip = read_strip(resample(recordings[index]).cut(start, end), shipped_bundle())
            values.append(extractor(strip))
            rules.append((strip_rules(strip), len(strip.kinds)))
        np.savez(packed := io.BytesIO(), values=np.array(values, np.float32), rules=json.dumps(rules))
        return packed.getvalue()
