"""The PyTorch twin of `leadone.signal.network`, its training loop and its export to plain arrays."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn
from tqdm import tqdm

from leadone.signal.network import Arrays


class Stage(NamedTuple):
    """A convolution to `channels`, then one residual layer of three taps for each dilation."""

    channels: int
    taps: int
    stride: int
    dilations: tuple[int, ...] = ()
    normalised: bool = True


class _Gain(nn.Module):
    """Stands where batch normalisation would, for inputs that are already to scale."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.weight, self.bias = nn.Parameter(torch.ones(channels)), nn.Parameter(torch.zeros(channels))
        self.running_mean, self.running_var, self.eps = torch.zeros(channels), torch.ones(channels), 0.0

    def forward(self, values: Any) -> Any:
        return values * self.weight[:, None, None] + self.bias[:, None, None]


class _Block(nn.Module):
    def __init__(self, inputs: int, stage: Stage, dilation: int, residual: bool):
        super().__init__()
        outputs, taps, stride = stage.channels, stage.taps, stage.stride
        # Two-dimensional with the channels last, because that is the fast path on a CPU.
        padding = (0, taps // 2 * dilation)
        self.convolution = nn.Conv2d(
            inputs, outputs, (1, taps), (1, stride), padding, (1, dilation), bias=False
        )
        self.norm = (nn.BatchNorm2d if stage.normalised else _Gain)(outputs)
        self.layout = (stride, dilation, True, residual)
        if residual:
            nn.init.constant_(self.norm.weight, 0.5)

    def forward(self, values: Any) -> Any:
        result = torch.relu_(self.norm(self.convolution(values)))
        return values + result if self.layout[-1] else result


class ConvNet(nn.Module):
    def __init__(self, inputs: int, stages: Sequence[Stage], outputs: int, dropout: float = 0.0) -> None:
        super().__init__()
        blocks = []
        for stage in stages:
            blocks.append(_Block(inputs, stage, 1, residual=False))
            inputs, inner = stage.channels, stage._replace(taps=3, stride=1)
            blocks += [_Block(inputs, inner, dilation, residual=True) for dilation in stage.dilations]
        self.blocks = nn.Sequential(*blocks)
        self.dropout = nn.Dropout1d(dropout)
        self.head = nn.Linear(inputs, outputs)
        self.blocks.to(memory_format=torch.channels_last)

    def forward(self, inputs: NDArray[np.float32]) -> Any:
        """From (batch, time, channel) to (batch, time, output)."""
        values = torch.from_numpy(np.ascontiguousarray(inputs, np.float32))[:, None].permute(0, 3, 1, 2)
        # bfloat16 halves the time where the processor has it, and is far slower where it is emulated.
        with torch.autocast(
            "cpu", torch.bfloat16, enabled=self.training and torch.cpu._is_avx512_bf16_supported()
        ):
            values = self.blocks(values)
        return self.head(self.dropout(values[:, :, 0].float()).transpose(1, 2))

    def export(self) -> Arrays:
        """The arrays of a `Network`, with batch normalisation folded into the convolutions."""
        arrays, layout = {}, []
        with torch.no_grad():
            for index, block in enumerate(self.blocks):
                gain = block.norm.weight / torch.sqrt(block.norm.running_var + block.norm.eps)
                arrays[f"weights{index}"] = block.convolution.weight[:, :, 0].permute(2, 1, 0) * gain
                arrays[f"bias{index}"] = block.norm.bias - block.norm.running_mean * gain
                layout.append(block.layout)
            arrays[f"weights{len(layout)}"] = self.head.weight.T[None]
            arrays[f"bias{len(layout)}"] = self.head.bias
        exported = {name: np.array(array.detach().numpy(), order="C") for name, array in arrays.items()}
        return exported | {"layout": np.array([*layout, (1, 1, False, False)], np.int64)}


def fit(
    build: Callable[[], ConvNet],
    batches: Iterable[Any],
    loss_of: Callable[[ConvNet, Any], Any],
    *,
    steps: int,
    title: str,
    learning_rate: float = 5e-3,
    weight_decay: float = 0.02,
) -> Arrays:
    """AdamW under a one-cycle rate."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = build()
    optimiser = torch.optim.AdamW(network.parameters(), learning_rate, weight_decay=weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, learning_rate, total_steps=steps, pct_start=0.15
    )
    for _, batch in zip(tqdm(range(steps), desc=title, mininterval=5), batches, strict=False):
        optimiser.zero_grad()
        loss_of(network, batch).backward()
        optimiser.step()
        schedule.step()
    return network.export()
