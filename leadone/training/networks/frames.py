"""Fits the frame network: a U shape that goes down to 320 ms steps for the rhythm and back up to 40 ms."""

from typing import Any

import torch
from torch import nn

from leadone.signal.arrays import Signal
from leadone.signal.marks import Marks
from leadone.training.examples.crops import batches
from leadone.training.examples.curriculum import Curriculum
from leadone.training.networks.fitting import fit, known_losses, run, seeded
from leadone.training.networks.layers import Convolution, head, load_onnx, repeated, residuals, to_onnx

# Marks that are known in few frames, or that are rare, weigh more.
_LOSS_WEIGHTS = {
    "beat": 4.0,
    "supraventricular_given_beat": 8.0,
    "ventricular_given_beat": 8.0,
    "p_wave": 1.5,
    "blocked_p_wave": 8.0,
    "atrial_arrhythmia": 1.0,
    "flutter_given_atrial": 1.0,
    "ventricular_arrhythmia": 2.5,
    "fibrillation_given_ventricular": 1.5,
    "noise": 0.5,
    "not_ecg": 0.5,
    "paced": 1.5,
}


class FrameNetwork(nn.Module):
    """Sees about 7 s to either side and no further, so a frame's marks do not depend on the strip's length."""

    def __init__(self) -> None:
        super().__init__()
        self.to_40_ms = nn.Sequential(
            Convolution(1, 16, 9, 2), Convolution(16, 32, 5, 2), *residuals(32, [1])
        )
        self.to_80_ms = nn.Sequential(Convolution(32, 48, 5, 2), *residuals(48, [1, 3]))
        self.to_320_ms = nn.Sequential(
            Convolution(48, 64, 7, 4),
            *residuals(64, [1, 2, 4, 8, 1]),
            Convolution(64, 48, 1, gain=0.4, relu=False),
        )
        self.at_80_ms = nn.Sequential(*residuals(48, [4, 1]), Convolution(48, 32, 1, gain=0.4, relu=False))
        self.at_40_ms = nn.Sequential(*residuals(32, [2, 1]), head(32, len(Marks._fields)))

    def forward(self, samples: Any) -> Any:
        fine = self.to_40_ms(samples)
        middle = self.to_80_ms(fine)
        middle = self.at_80_ms(middle + repeated(self.to_320_ms(middle), 4))
        return self.at_40_ms(fine + repeated(middle, 2))


def fit_frame_network(
    curriculum: Curriculum, steps: int, learning_rate: float, start: bytes | None = None
) -> bytes:
    """`start` is a graph to go on from."""
    seeded()
    network = FrameNetwork()
    if start:
        load_onnx(network, start)
    examples = batches(curriculum.pools, curriculum.noise, seed=steps)
    fit(network, examples, _loss, steps=steps, title="frames", learning_rate=learning_rate)
    return to_onnx(network, 1)


def _loss(network: nn.Module, batch: tuple[Signal, Signal]) -> Any:
    weights = torch.tensor([_LOSS_WEIGHTS[name] for name in Marks._fields])
    return known_losses(run(network, batch[0]), batch[1]) @ weights
