"""Fits the signal stage's three networks: on everything to ship, and fold by fold to evaluate."""

from functools import cached_property
from pathlib import Path

from leadone.signal.network import Arrays, Network
from leadone.signal.strip import SignalNetworks, shipped_networks
from leadone.training.beat_kinds import Examples, fit_beat_kinds, synthetic_examples, typing_examples
from leadone.training.checkpoints import checkpointed, save_network
from leadone.training.databases import AnnotatedRecord, load_database
from leadone.training.noise import NoiseBank

# De Chazal's DS1, with two of the paced records, and with 202, which is the same patient as 201.
_MITDB_FIRST_HALF = (
    *(101, 102, 106, 107, 108, 109, 112, 114, 115, 116, 118, 119, 122),
    *(124, 201, 202, 203, 205, 207, 208, 209, 215, 220, 223, 230),
)
_LUDB_FOLDS = 5


class SignalTraining:
    """A fold of None holds nothing out."""

    def __init__(self, data_dir: Path, cache_dir: Path) -> None:
        self._data_dir, self._cache_dir = data_dir, cache_dir

    def save(self, folder: Path) -> None:
        fitted = (self._detector(None), self._delineator(None), self._beat_kinds(None))
        for name, arrays in zip(SignalNetworks._fields, fitted, strict=True):
            save_network(folder / f"{name}.npz", arrays)

    def holding_out_mitdb(self, record: str) -> SignalNetworks:
        fold = _mitdb_fold(record)
        return shipped_networks()._replace(
            detector=Network.from_arrays(self._detector(fold)),
            beat_kinds=Network.from_arrays(self._beat_kinds(fold)),
        )

    def holding_out_ludb(self, record: str) -> SignalNetworks:
        return shipped_networks()._replace(
            delineator=Network.from_arrays(self._delineator(_ludb_fold(record)))
        )

    def _detector(self, fold: int | None) -> Arrays:
        def fit() -> Arrays:
            from leadone.training.networks.detector import fit_detector

            return fit_detector(
                [r for r in self._mitdb if _mitdb_fold(r.name) != fold], self._noise, "detector"
            )

        return checkpointed(self._path("detector", fold), fit)

    def _delineator(self, fold: int | None) -> Arrays:
        def fit() -> Arrays:
            from leadone.training.networks.delineator import fit_delineator

            records = load_database(self._data_dir, "ludb", "i")
            return fit_delineator([each for each in records if _ludb_fold(each.name) != fold], "delineator")

        return checkpointed(self._path("delineator", fold), fit)

    def _beat_kinds(self, fold: int | None) -> Arrays:
        def fit() -> Arrays:
            recorded = [each for name, each in self._typing_examples.items() if _mitdb_fold(name) != fold]
            synthetic = synthetic_examples(Network.from_arrays(self._detector(fold)), self._noise)
            return fit_beat_kinds([*recorded, synthetic])

        return checkpointed(self._path("beat_kinds", fold), fit)

    @cached_property
    def _typing_examples(self) -> dict[str, Examples]:
        detectors = [Network.from_arrays(self._detector(fold)) for fold in (0, 1)]
        return {r.name: typing_examples(r, detectors[_mitdb_fold(r.name)], self._noise) for r in self._mitdb}

    @cached_property
    def _mitdb(self) -> list[AnnotatedRecord]:
        return load_database(self._data_dir, "mitdb")

    @cached_property
    def _noise(self) -> NoiseBank:
        return NoiseBank(self._data_dir)

    def _path(self, name: str, fold: int | None) -> Path:
        return self._cache_dir / f"{name}-{'all' if fold is None else fold}.npz"


def _mitdb_fold(record: str) -> int:
    return 0 if int(record) in _MITDB_FIRST_HALF else 1


def _ludb_fold(record: str) -> int:
    return int(record) % _LUDB_FOLDS
