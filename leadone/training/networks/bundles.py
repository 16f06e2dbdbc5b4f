"""Fits the networks: without the held-out patients to evaluate them, and then on everyone to ship."""

from collections.abc import Callable
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from leadone.errors import InputError
from leadone.signal.network import Bundle
from leadone.training.checkpoints import checkpointed, code_digest, digest
from leadone.training.data.challenge import Challenge, load_challenge
from leadone.training.data.databases import database_digest, load_database
from leadone.training.data.sources import SOURCES, available
from leadone.training.examples.curriculum import Curriculum, TrainingData, gather

_LUDB_FOLDS = 5


class Schedule(NamedTuple):
    delineator_steps: int = 3000
    draft_steps: int = 3000
    draft_simulated: int = 4000
    simulated: int = 30_000
    frame_steps: int = 34_000
    further_frame_steps: int = 12_000
    beat_strips: int = 50_000
    beat_steps: int = 6000


class BundleTrainer:
    """Each graph is fitted when it is first needed, and is kept under a key of all that it came from."""

    def __init__(self, data_dir: Path, cache_dir: Path, schedule: Schedule | None = None) -> None:
        self._data_dir, self._cache_dir = data_dir, cache_dir / "networks"
        self.schedule = schedule or Schedule()

    @cached_property
    def held_out(self) -> Bundle:
        """Its marks never saw a held-out patient. For wave boundaries, use `without_ludb_record`."""
        return self._bundle("held-out", self._draft, self.schedule.frame_steps, 4e-3, everyone=False)

    @cached_property
    def shipped(self) -> Bundle:
        """Goes on from `held_out`, which also labels for it."""
        return self._bundle("all", self.held_out, self.schedule.further_frame_steps, 2e-3, everyone=True)

    def without_ludb_record(self, name: str, others: Bundle) -> Bundle:
        return Bundle(others.graphs | {"delineator": self._delineator(int(name) % _LUDB_FOLDS)})

    @cached_property
    def data_digest(self) -> str:
        names = available(self._data_dir, SOURCES)
        return digest(
            self._challenge.signal_digest, *(database_digest(self._data_dir, name) for name in names)
        )

    @cached_property
    def _draft(self) -> Bundle:
        """Learns from annotations and drawn hearts alone, and then labels what the databases leave open."""

        def fit() -> bytes:
            from leadone.training.networks.frames import fit_frame_network

            return fit_frame_network(gather(self._data.without_held_out(), simulated, None), steps, 6e-3)

        simulated, steps = self.schedule.draft_simulated, self.schedule.draft_steps
        frames = self._checkpointed("frames", "draft", fit, self.data_digest, simulated, steps)
        return Bundle({"frames": frames, "delineator": self._delineator(None)})

    def _bundle(
        self, title: str, draft: Bundle, steps: int, learning_rate: float, *, everyone: bool
    ) -> Bundle:
        @cache
        def curriculum() -> Curriculum:
            return gather(self._data if everyone else self._data.without_held_out(), simulated, draft)

        def fit_frames() -> bytes:
            from leadone.training.networks.frames import fit_frame_network

            return fit_frame_network(curriculum(), steps, learning_rate, start=draft.graphs["frames"])

        def fit_beats() -> bytes:
            from leadone.training.networks.beats import fit_beat_network

            return fit_beat_network(curriculum(), frames, strips, beat_steps)

        simulated = self.schedule.simulated
        strips, beat_steps = self.schedule.beat_strips, self.schedule.beat_steps
        inputs = (self.data_digest, simulated, draft.graphs["frames"], draft.graphs["delineator"])
        frames = self._checkpointed("frames", title, fit_frames, *inputs, steps, learning_rate)
        beats = self._checkpointed("beats", title, fit_beats, *inputs, frames, strips, beat_steps)
        return Bundle({"frames": frames, "beats": beats, "delineator": draft.graphs["delineator"]})

    def _delineator(self, fold: int | None) -> bytes:
        def fit() -> bytes:
            from leadone.training.networks.delineator import fit_delineator

            records = load_database(self._data_dir, "ludb")
            return fit_delineator([each for each in records if int(each.name) % _LUDB_FOLDS != fold], steps)

        steps = self.schedule.delineator_steps
        return self._checkpointed(
            "delineator", "all" if fold is None else f"fold-{fold}", fit, self._ludb_digest, steps
        )

    def _checkpointed(self, network: str, title: str, fit: Callable[[], bytes], *inputs: object) -> bytes:
        def fit_with_torch() -> bytes:
            if find_spec("torch") is None or find_spec("onnx") is None:
                raise InputError(
                    'Fitting a network needs PyTorch: pip install ".[networks]" in the checkout.'
                )
            return fit()

        code = code_digest(f"{__package__}.{network}", "leadone.training.data.databases")
        return checkpointed(self._cache_dir, f"{network}-{title}", digest(code, *inputs), fit_with_torch)

    @cached_property
    def _ludb_digest(self) -> str:
        return database_digest(self._data_dir, "ludb")

    @cached_property
    def _challenge(self) -> Challenge:
        return load_challenge(self._data_dir)

    @cached_property
    def _data(self) -> TrainingData:
        return TrainingData.read(self._data_dir, self._challenge)
