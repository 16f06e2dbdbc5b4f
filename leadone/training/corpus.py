"""The challenge recordings as a table of features, cached on disk."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import numpy as np
from tqdm import tqdm

from leadone.features.registry import Extractor, family_features
from leadone.signal.clean import clean
from leadone.signal.arrays import Flags, Floats, Indices
from leadone.signal.resample import RATE_HZ, resample
from leadone.signal.strip import Strip, read_strip
from leadone.training.challenge import Challenge

_PACKAGE_DIR = Path(__file__).parent.parent
_CROP = 10 * RATE_HZ
# By class, the share of recordings that also give a 10 s crop. A crop of a noisy one is often clean.
_CROPPED_SHARES = np.array([0.35, 1.0, 0.5, 0.0])
_RULE_INPUTS = "rule_inputs"


@dataclass(frozen=True)
class Table:
    """A row a strip. Crops share their recording's fold and label, and are trained on but never scored."""

    values: Floats
    labels: Indices
    folds: Indices
    is_crop: Flags
    rule_inputs: Floats

    def rows(self, chosen: Flags) -> "Table":
        return Table(*(getattr(self, field.name)[chosen] for field in fields(self)))


class Corpus:
    def __init__(self, challenge: Challenge, cache_dir: Path) -> None:
        self.challenge = challenge
        digest = hashlib.sha256(challenge.labels.tobytes())
        for recording in challenge.recordings:
            digest.update(recording.samples[::16].tobytes())
        self.cache_dir = cache_dir / f"challenge-{digest.hexdigest()[:12]}"
        self.cache_dir.mkdir(parents=True, exist_ok=True)

    @cached_property
    def _crops(self) -> list[tuple[int, int]]:
        """Each crop's recording and first sample."""
        rng = np.random.default_rng(0)
        spare = np.array([len(each.samples) for each in self.challenge.recordings]) - _CROP
        chosen = (rng.random(len(spare)) < _CROPPED_SHARES[self.challenge.labels]) & (spare > _CROP)
        return [(int(index), int(rng.integers(spare[index]))) for index in np.flatnonzero(chosen)]

    def strips(self, title: str) -> Iterator[Strip]:
        """In the order of a table's rows: the recordings, then the crops."""
        recordings = self.challenge.recordings
        spans = [(index, 0, len(each.samples)) for index, each in enumerate(recordings)]
        spans += [(index, start, start + _CROP) for index, start in self._crops]
        for index, start, end in tqdm(spans, desc=title, unit="strip", mininterval=2):
            yield read_strip(clean(resample(recordings[index]).cut(start, end)))

    def table(self, feature_names: Sequence[str]) -> Table:
        families = list(dict.fromkeys(name.partition(".")[0] for name in feature_names))
        self._extract([family for family in families if not self._cache_path(family).exists()])
        columns: dict[str, Floats] = {}
        for family in families:
            names = [feature.name for feature in family_features(family)]
            columns.update(zip(names, np.load(self._cache_path(family)).T, strict=True))
        count = len(self.challenge.labels)
        sources = np.array([*range(count), *(index for index, _ in self._crops)])
        return Table(
            values=np.column_stack([columns[name] for name in feature_names]),
            labels=self.challenge.labels[sources],
            folds=self.challenge.folds[sources],
            is_crop=np.arange(len(sources)) >= count,
            rule_inputs=np.load(self._cache_path(_RULE_INPUTS)),
        )

    def _extract(self, families: list[str]) -> None:
        if not families:
            return
        paths = {name: self._cache_path(name) for name in (*families, _RULE_INPUTS)}
        extractors = {name: Extractor([each.name for each in family_features(name)]) for name in families}
        rows: dict[str, list[object]] = {name: [] for name in paths}
        for strip in self.strips("features"):
            rows[_RULE_INPUTS].append((strip.usable_fraction, strip.has_heartbeat, len(strip.beats)))
            for family, extractor in extractors.items():
                rows[family].append(extractor(strip))
        for name, path in paths.items():
            np.save(unfinished := path.with_suffix(".part.npy"), np.array(rows[name], np.float64))
            unfinished.replace(path)

    def _cache_path(self, family: str) -> Path:
        return self.cache_dir / f"{family}-{self._code_digest}.npy"

    @cached_property
    def _code_digest(self) -> str:
        """Any change to the code or parameters that features pass through makes the cache stale."""
        digest = hashlib.sha256(_CROPPED_SHARES.tobytes())
        for pattern in ("signal/*.py", "signal/parameters/*.npz", "features/*.py"):
            for path in sorted(_PACKAGE_DIR.glob(pattern)):
                digest.update(path.read_bytes())
        return digest.hexdigest()[:12]
