"""Fits the waveform network on the challenge recordings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch

from leadone.models.waveform import CHANNELS, FRAME, OUTPUTS, PEAKS_A_CLASS, PRESENT, SIGNAL
from leadone.result import LABELS
from leadone.signal.clean import NETWORK_RATE_HZ
from leadone.signal.kernels import Indices, Signal
from leadone.signal.network import Arrays
from leadone.training.networks.convnet import ConvNet, Stage, fit

STAGES = (
    Stage(16, 7, 2),
    Stage(32, 5, 2, (1,)),
    Stage(48, 5, 2, (1,)),
    Stage(64, 3, 2, (1, 2)),
    Stage(64, 3, 2, (1, 2, 4)),
)
_EPOCHS = 50
_DROPOUT = 0.05
_STRETCH = 0.025  # More would move heart rates and intervals across the limits that define `other`.
_BATCH = 32
_CROPPED_SHARE = 0.1
_LENGTH_STEP = 256  # Few distinct shapes, so that PyTorch can reuse its convolution plans.
_NORMAL, _AF, _OTHER, _NOISY = range(len(LABELS))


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
    lengths = np.array([len(each) for each in inputs])
    while True:
        # Batches of similar length waste little on padding.
        by_length = np.argsort(lengths * np.exp(rng.normal(0, 0.08, len(lengths))))
        batches = np.array_split(by_length, max(1, len(inputs) // _BATCH))
        for batch in rng.permutation(len(batches)):
            members = batches[batch][:_BATCH]
            cropped = rng.random() < _CROPPED_SHARE
            if cropped:
                members = rng.integers(len(inputs), size=_BATCH)
            strips = [_varied(rng, inputs[member], cropped) for member in members]
            length = -(-max(map(len, strips)) // _LENGTH_STEP) * _LENGTH_STEP
            padded = np.zeros((len(strips), length, len(CHANNELS)), np.float32)
            for row, strip in zip(padded, strips, strict=True):
                row[: len(strip)] = strip
            allowed = np.eye(len(LABELS), dtype=np.float32)[labels[members]]
            if cropped:  # A crop may have lost the one odd beat, or the noise.
                allowed[labels[members] == _OTHER, _NORMAL] = 1
                allowed[labels[members] == _NOISY, _NORMAL] = 1
                allowed[labels[members] == _NOISY, _OTHER] = 1
            yield padded, allowed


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
    outputs = network(batch[0])
    present = torch.from_numpy(batch[0][:, ::FRAME, PRESENT, None].copy())
    present[:, 0] += present.sum(1) == 0
    lasting = (outputs[..., :4] * present).sum(1) / present.sum(1)
    peaks = (outputs[..., 4:] - 1e4 * (1 - present)).amax(1).reshape(-1, 4, PEAKS_A_CLASS).mean(2)
    log_chances = torch.log_softmax(lasting + peaks, 1)
    allowed = torch.from_numpy(batch[1])
    # A little smoothing, as some labels are disputed.
    return -torch.logsumexp(log_chances + allowed.log(), 1).mean() - 0.02 * log_chances.mean()
