"""Fits the beat network, on what the frame network makes of the same varied crops."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import nn
from tqdm import tqdm

from leadone.signal.arrays import Signal
from leadone.signal.beat_kinds import OUTPUTS, beat_inputs
from leadone.signal.beats import intervals_s
from leadone.signal.clean import NETWORK_RATE_HZ
from leadone.signal.marks import find_beats, frames_of, mark_frames
from leadone.signal.network import Network
from leadone.training.examples.crops import crop, draw_tracks
from leadone.training.examples.curriculum import Curriculum
from leadone.training.examples.model_labelled import as_clean_signal
from leadone.training.examples.track import ROW
from leadone.training.networks.fitting import fit, known_losses, run, seeded
from leadone.training.networks.layers import Convolution, head, residuals, to_onnx

Example = tuple[Signal, Signal]

_LENGTHS_S = (10, 30, 30)
_MIN_BEATS = 4
_BATCH = 48
_CHANNELS = 48
_LOSS_WEIGHTS = (1.0, 1.0, 0.4, 0.4)
# The frame network is surer of the patients that it learned from than of any other, so its marks are blurred.
_BLURRED_CHANNELS, _BLUR, _STRIP_BLUR = 4, 0.35, 0.3


def fit_beat_network(curriculum: Curriculum, frame_graph: bytes, strips: int, steps: int) -> bytes:
    rng = np.random.default_rng(0)
    examples = sorted(
        _examples(rng, curriculum, Network(frame_graph), strips), key=lambda each: each[0].shape[1]
    )
    channels = len(examples[0][0])
    seeded()
    layers = (
        Convolution(channels, _CHANNELS, 3),
        *residuals(_CHANNELS, [1, 2, 4, 8, 1]),
        head(_CHANNELS, len(OUTPUTS)),
    )
    network = nn.Sequential(*layers)
    fit(
        network,
        _batches(rng, examples),
        _loss,
        steps=steps,
        title="beats",
        learning_rate=3e-3,
        weight_decay=0.2,
    )
    return to_onnx(network, channels)


def _examples(
    rng: np.random.Generator, curriculum: Curriculum, frames: Network, count: int
) -> Iterator[Example]:
    rows = [ROW[name] for name in OUTPUTS]
    for track in tqdm(draw_tracks(rng, curriculum.pools, count), desc="rows of beats", mininterval=10):
        length_s = min(int(rng.choice(_LENGTHS_S)), round(track.duration_s))
        samples, targets = crop(rng, track, length_s * NETWORK_RATE_HZ, curriculum.noise)
        signal = as_clean_signal(samples)
        marks = mark_frames(signal, frames)
        beats = find_beats(signal, marks)
        positions = beats.detections.positions
        if len(positions) >= _MIN_BEATS:
            at_beats = targets[:, frames_of(positions, len(marks.beat))]
            wanted = at_beats[rows]
            wanted[:2, at_beats[ROW["beat"]] == 0] = 0  # An artefact is no premature beat.
            yield beat_inputs(beats, marks, intervals_s(positions, signal.masked)), wanted


def _batches(rng: np.random.Generator, by_length: list[Example]) -> Iterator[Example]:
    """Of rows of about one length, so that none needs padding."""
    reach = max(1, len(by_length) // 25)
    while True:
        picks = np.abs(rng.integers(len(by_length)) + rng.integers(-reach, reach, _BATCH))
        chosen = [by_length[min(pick, 2 * len(by_length) - 1 - pick)] for pick in picks]
        length = min(inputs.shape[1] for inputs, _ in chosen)
        inputs, targets = (
            np.array([part[:, :length] for part in parts]) for parts in zip(*chosen, strict=True)
        )
        inputs[:, :_BLURRED_CHANNELS] += rng.normal(0, _BLUR, (_BATCH, _BLURRED_CHANNELS, length))
        inputs[:, :_BLURRED_CHANNELS] += rng.normal(0, _STRIP_BLUR, (_BATCH, _BLURRED_CHANNELS, 1))
        yield inputs, targets


def _loss(network: nn.Module, batch: Example) -> Any:
    return known_losses(run(network, batch[0]), batch[1]) @ torch.tensor(_LOSS_WEIGHTS)
