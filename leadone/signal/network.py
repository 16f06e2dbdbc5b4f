"""Runs the small one-dimensional convolutional networks from plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from leadone.signal.kernels import Signal, kernel
from leadone.signal.lanes import LANES, add_product, load, store

Arrays = Mapping[str, NDArray[Any]]

PARAMETERS_DIR = Path(__file__).parent / "parameters"
FORMAT_VERSION = 1
_TILE = 6  # Time steps a pass; more would spill the registers of an AVX2 processor.


class Layer(NamedTuple):
    """`weights` is (tap, input channel, output channel). With `residual`, the input is added after the ReLU."""

    weights: Signal
    bias: Signal
    stride: int
    dilation: int
    rectified: bool
    residual: bool


@dataclass(frozen=True)
class Network:
    layers: tuple[Layer, ...]
    outputs: int

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        layers = []
        for index, (stride, dilation, rectified, residual) in enumerate(arrays["layout"].tolist()):
            weights, bias = arrays[f"weights{index}"], arrays[f"bias{index}"]
            spare = -len(bias) % LANES
            weights = np.ascontiguousarray(np.pad(weights, ((0, 0), (0, 0), (0, spare))), np.float32)
            padded_bias = np.pad(bias, (0, spare)).astype(np.float32)
            layers.append(Layer(weights, padded_bias, stride, dilation, bool(rectified), bool(residual)))
        return cls(tuple(layers), len(bias))

    def __call__(self, inputs: Signal) -> Signal:
        """From (time, channel) to (time, output), with zeros beyond both ends."""
        values = np.ascontiguousarray(inputs, np.float32)
        for layer in self.layers:
            if values.shape[1] != layer.weights.shape[1]:
                raise ValueError("the network's layers do not fit its input")  # The kernel checks no bounds.
            values = _convolve(values, *layer)
        return values[:, : self.outputs]


def read_arrays(path: Path) -> Arrays:
    with np.load(path, allow_pickle=False) as stored:
        arrays = dict(stored)
    if arrays.pop("format_version") > FORMAT_VERSION:
        raise ValueError(f"{path.name} was written by a newer leadone; upgrade to open it.")
    return arrays


@cache
def shipped_network(name: str) -> Network:
    return Network.from_arrays(read_arrays(PARAMETERS_DIR / f"{name}.npz"))


@kernel
def _convolve(
    inputs: Signal, weights: Signal, bias: Signal, stride: int, dilation: int, rectified: bool, residual: bool
) -> Signal:
    taps, channels, outputs = weights.shape
    steps = -(-len(inputs) // stride)
    tiled_steps = -(-steps // _TILE) * _TILE
    margin = taps // 2 * dilation * channels
    hop = stride * channels
    padded = np.zeros(tiled_steps * hop + 2 * margin, np.float32)
    flat_inputs, middle = inputs.reshape(-1), padded[margin:]
    for i in range(len(flat_inputs)):
        middle[i] = flat_inputs[i]
    result = np.empty((tiled_steps, outputs), np.float32)
    for lane in range(0, outputs, LANES):
        for step in range(0, tiled_steps, _TILE):
            sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = load(bias, lane)
            for tap in range(taps):
                for channel in range(channels):
                    weight = load(weights, (tap * channels + channel) * outputs + lane)
                    at = step * hop + tap * dilation * channels + channel
                    sum0 = add_product(sum0, weight, padded, at)
                    sum1 = add_product(sum1, weight, padded, at + hop)
                    sum2 = add_product(sum2, weight, padded, at + 2 * hop)
                    sum3 = add_product(sum3, weight, padded, at + 3 * hop)
                    sum4 = add_product(sum4, weight, padded, at + 4 * hop)
                    sum5 = add_product(sum5, weight, padded, at + 5 * hop)
            at = step * outputs + lane
            store(result, at, sum0)
            store(result, at + outputs, sum1)
            store(result, at + 2 * outputs, sum2)
            store(result, at + 3 * outputs, sum3)
            store(result, at + 4 * outputs, sum4)
            store(result, at + 5 * outputs, sum5)
    flat = result.reshape(-1)
    if rectified:
        for i in range(len(flat)):
            flat[i] = flat[i] if flat[i] > 0 else np.float32(0)
    if residual:
        for i in range(min(len(flat), len(flat_inputs))):
            flat[i] += flat_inputs[i]
    return result[:steps]
