"""Layers that run on PyTorch's tensors while training, and on `Node`s to write the same network as ONNX."""

from collections.abc import Sequence
from itertools import count
from typing import Any, Self

import numpy as np
import onnx
import torch
from torch import nn
from torch.nn import functional

_OPSET, _IR_VERSION = 17, 8


class Node:
    """A value in an ONNX graph that is being written."""

    def __init__(self, name: str, written: Self | None = None) -> None:
        self.name = name
        self.operations: list[Any] = written.operations if written else []
        self.constants: list[Any] = written.constants if written else []
        self._numbers: count[int] = written._numbers if written else count()

    def apply(self, operator: str, *others: Any, **attributes: Any) -> Node:
        names = [
            self.name,
            *(each.name if isinstance(each, Node) else self._constant(each) for each in others),
        ]
        result = Node(f"v{next(self._numbers)}", self)
        self.operations.append(onnx.helper.make_node(operator, names, [result.name], **attributes))
        return result

    def __add__(self, other: Node) -> Node:
        return self.apply("Add", other)

    def _constant(self, values: Any) -> str:
        if values is None:
            return ""
        self.constants.append(
            onnx.numpy_helper.from_array(np.ascontiguousarray(values), f"c{next(self._numbers)}")
        )
        return str(self.constants[-1].name)


class Convolution(nn.Module):
    """Over time, on values laid out as (batch, channel, 1, time): the fast path of both runtimes."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        taps: int,
        stride: int = 1,
        dilation: int = 1,
        *,
        gain: float = 1.0,
        relu: bool = True,
    ) -> None:
        super().__init__()
        # A matrix, since that is what Muon steps.
        self.weight = nn.Parameter(torch.randn(outputs, taps * inputs) * gain * (2 / (taps * inputs)) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.taps, self.stride, self.dilation, self.relu = taps, stride, dilation, relu

    def forward(self, values: Any) -> Any:
        weight = self.weight.view(len(self.weight), 1, self.taps, -1).permute(0, 3, 1, 2)
        stride, padding, dilation = (1, self.stride), (0, self.taps // 2 * self.dilation), (1, self.dilation)
        if isinstance(values, Node):
            arrays = weight.detach().numpy(), self.bias.detach().numpy()
            node = values.apply("Conv", *arrays, strides=stride, pads=2 * padding, dilations=dilation)
            return node.apply("Relu") if self.relu else node
        result = functional.conv2d(values, weight, self.bias, stride, padding, dilation)
        return torch.relu_(result) if self.relu else result


class Residual(nn.Module):
    def __init__(self, channels: int, dilation: int) -> None:
        super().__init__()
        self.convolution = Convolution(channels, channels, 3, dilation=dilation, gain=0.35)

    def forward(self, values: Any) -> Any:
        return values + self.convolution(values)


def residuals(channels: int, dilations: Sequence[int]) -> list[Residual]:
    return [Residual(channels, dilation) for dilation in dilations]


def head(inputs: int, outputs: int) -> Convolution:
    return Convolution(inputs, outputs, 1, gain=0.1, relu=False)


def repeated(values: Any, times: int) -> Any:
    if isinstance(values, Node):
        scales = np.array([1, 1, 1, times], np.float32)
        return values.apply(
            "Resize", None, scales, coordinate_transformation_mode="asymmetric", nearest_mode="floor"
        )
    return functional.interpolate(values, scale_factor=(1, times))


def to_onnx(network: nn.Module, input_channels: int) -> bytes:
    """A graph from (channel, time) to (output, time)."""
    unit_axes = np.array([0, 2])
    result = network(Node("inputs").apply("Unsqueeze", unit_axes)).apply("Squeeze", unit_axes)
    inputs = onnx.helper.make_tensor_value_info("inputs", onnx.TensorProto.FLOAT, [input_channels, "time"])
    outputs = onnx.helper.make_tensor_value_info(result.name, onnx.TensorProto.FLOAT, ["outputs", "frames"])
    graph = onnx.helper.make_graph(result.operations, "leadone", [inputs], [outputs], result.constants)
    model = onnx.helper.make_model(
        graph, opset_imports=[onnx.helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
    )
    return bytes(model.SerializeToString())


def load_onnx(network: nn.Module, graph: bytes) -> None:
    """Takes the weights of a graph that `to_onnx` wrote from such a network, whose layers run in their order."""
    model = onnx.load_from_string(graph)
    constants = {each.name: onnx.numpy_helper.to_array(each) for each in model.graph.initializer}
    written = [node for node in model.graph.node if node.op_type == "Conv"]
    layers = [module for module in network.modules() if isinstance(module, Convolution)]
    with torch.no_grad():
        for layer, node in zip(layers, written, strict=True):
            layer.weight.copy_(torch.tensor(constants[node.input[1]]).permute(0, 2, 3, 1).flatten(1))
            layer.bias.copy_(torch.tensor(constants[node.input[2]]))
