"""Fits the waveform network on the challenge recordings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from leadone.models.waveform import CHANNELS, FRAME, OUTPUTS, PRESENT, SIGNAL
from leadone.signal.clean import NETWORK_RATE_HZ
from leadone.signal.arrays import Indices, Signal
from leadone.signal.network import Arrays
from leadone.training.networks.convnet import ConvNet, Stage, fit
from leadone.training.networks.recordings import allowed_classes, draw_batches, padded, pooled_loss

STAGES = (
    Stage(16, 7, 2),
    Stage(32, 5, 2, (1,)),
    Stage(48, 5, 2, (1,)),
    Stage(64, 3, 2, (1, 2)),
    Stage(64, 3, 2, (1, 2, 4)),
)
_EPOCHS = 28
_DROPOUT = 0.05
_STRETCH = 0.025  # More would move heart rates and intervals across the limits that define `other`.
_BATCH = 32
_CROPPED_SHARE = 0.1


def fit_waveform(inputs: Sequence[Signal], labels: Indices, title: str) -> Arrays:
    return fit(
        lambda: ConvNet(len(CHANNELS), STAGES, OUTPUTS, _DROPOUT),
        _batches(inputs, labels),
        _loss,
        steps=_EPOCHS * max(1, len(inputs) // _BATCH),
        title=title,
        weight_decay=0.12,
        learning_rate=1.2e-2,
    )


def _batches(inputs: Sequence[Signal], labels: Indices) -> Iterator[tuple[Signal, Signal]]:
    rng = np.random.default_rng(0)
    for members, cropped in draw_batches(rng, inputs, _BATCH, _CROPPED_SHARE):
        strips = [_varied(rng, inputs[member], cropped) for member in members]
        yield padded(strips, 256), allowed_classes(labels[members], cropped)


def _varied(rng: np.random.Generator, inputs: Signal, cropped: bool) -> Signal:
    start, end = int(rng.integers(FRAME)), len(inputs) - 1
    if cropped:
        span = min(end, int(rng.uniform(8, 12) * NETWORK_RATE_HZ))
        start = int(rng.integers(end - span + 1))
        end = start + span
    times = np.arange(start, end - 1, np.exp(rng.uniform(-_STRETCH, _STRETCH)))
    before = times.astype(np.intp)
    varied = inputs.take(before, axis=0)
    values, following = varied[:, SIGNAL], inputs[:, SIGNAL].take(before + 1)
    values += (times - before).astype(np.float32) * (following - values)
    gain = np.float32(np.exp(rng.normal(0, 0.2)) * (-1 if rng.random() < 0.2 else 1))
    varied[:, SIGNAL] = np.arcsinh(gain * np.sinh(values))  # The gain acts before the compression.
    if not cropped and rng.random() < 0.15:
        gap = int(len(varied) * rng.uniform(0.02, 0.12 if rng.random() < 0.7 else 0.35))
        first = rng.integers(len(varied) - gap) * (rng.random() < 0.7)
        varied[first : first + gap] = 0
    return varied


def _loss(network: ConvNet, batch: tuple[Signal, Signal]) -> Any:
    inputs, allowed = batch
    return pooled_loss(network(inputs), inputs[:, ::FRAME, PRESENT], allowed)
