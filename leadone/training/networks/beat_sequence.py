"""Fits the beat network on the challenge recordings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from leadone.models.beat_sequence import COLUMNS, PRESENT
from leadone.models.waveform import OUTPUTS
from leadone.signal.arrays import Flags, Indices, Signal
from leadone.signal.network import Arrays
from leadone.training.networks.convnet import ConvNet, Stage, fit
from leadone.training.networks.recordings import allowed_classes, draw_batches, padded, pooled_loss

_STAGES = (Stage(48, 1, 1, (1, 1, 2), normalised=False),)
_EPOCHS = 20
_DROPOUT = 0.1
_BATCH = 64
_SHIFT = 0.08


def fit_beat_sequence(inputs: Sequence[Signal], labels: Indices, is_crop: Flags, title: str) -> Arrays:
    return fit(
        lambda: ConvNet(COLUMNS, _STAGES, OUTPUTS, _DROPOUT),
        _batches(inputs, allowed_classes(labels, is_crop)),
        _loss,
        steps=_EPOCHS * max(1, len(inputs) // _BATCH),
        title=title,
        weight_decay=0.15,
        learning_rate=6e-3,
    )


def _batches(inputs: Sequence[Signal], allowed: Signal) -> Iterator[tuple[Signal, Signal]]:
    rng = np.random.default_rng(0)
    for members, _ in draw_batches(rng, inputs, _BATCH):
        batch = padded([inputs[member] for member in members], 8)
        # One shift for all of a recording's beats keeps the differences between them.
        shifts = rng.normal(0, _SHIFT, (len(batch), 1, COLUMNS)).astype(np.float32)
        shifts[..., PRESENT] = 0
        yield batch + shifts * batch[..., [PRESENT]], allowed[members]


def _loss(network: ConvNet, batch: tuple[Signal, Signal]) -> Any:
    inputs, allowed = batch
    return pooled_loss(network(inputs), inputs[..., PRESENT], allowed)
