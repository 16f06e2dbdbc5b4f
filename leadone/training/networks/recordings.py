"""What the networks that classify whole recordings share: their batches and their loss."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch

from leadone.models.classifier import NOISY, NORMAL, OTHER
from leadone.models.waveform import PEAKS_A_CLASS
from leadone.result import LABELS
from leadone.signal.arrays import Flags, Indices, Signal

_SMOOTHING = 0.02  # Some labels are disputed.


def draw_batches(
    rng: np.random.Generator, inputs: Sequence[Signal], size: int, cropped_share: float = 0.0
) -> Iterator[tuple[Indices, bool]]:
    """Each batch's recordings, and whether to crop them. Batches of similar length waste little on padding."""
    lengths = np.array([len(each) for each in inputs])
    while True:
        by_length = np.argsort(lengths * np.exp(rng.normal(0, 0.08, len(lengths))))
        batches = np.array_split(by_length, max(1, len(inputs) // size))
        for batch in rng.permutation(len(batches)):
            cropped = rng.random() < cropped_share
            yield rng.integers(len(inputs), size=size) if cropped else batches[batch][:size], cropped


def padded(strips: Sequence[Signal], length_step: int) -> Signal:
    """To a multiple of `length_step`: with few distinct shapes, PyTorch reuses its convolution plans."""
    length = -(-max(map(len, strips)) // length_step) * length_step
    batch = np.zeros((len(strips), length, strips[0].shape[1]), np.float32)
    for row, strip in zip(batch, strips, strict=True):
        row[: len(strip)] = strip
    return batch


def allowed_classes(labels: Indices, cropped: Flags | bool) -> Signal:
    """1 for each answer that counts as right. A crop may have lost the one odd beat, or the noise."""
    allowed = np.eye(len(LABELS), dtype=np.float32)[labels]
    allowed[cropped & ((labels == OTHER) | (labels == NOISY)), NORMAL] = 1
    allowed[cropped & (labels == NOISY), OTHER] = 1
    return allowed


def pooled_loss(outputs: Any, present: Signal, allowed: Signal) -> Any:
    """Pools (batch, time, output) over the times that are `present`, as `leadone.models.waveform` does."""
    weights = torch.from_numpy(present[:, :, None].copy())
    weights[:, 0] += weights.sum(1) == 0
    lasting = (outputs[..., :4] * weights).sum(1) / weights.sum(1)
    peaks = (outputs[..., 4:] - 1e4 * (1 - weights)).amax(1).reshape(-1, 4, PEAKS_A_CLASS).mean(2)
    log_chances = torch.log_softmax(lasting + peaks, 1)
    right = torch.logsumexp(log_chances + torch.from_numpy(allowed).log(), 1)
    return -right.mean() - _SMOOTHING * log_chances.mean()
