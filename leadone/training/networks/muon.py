"""The Muon optimiser (Jordan et al., 2024), which steps each matrix by its orthogonalised momentum.

PyTorch's own works in bfloat16, which on a processor takes longer than all the rest of a step.
"""

from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM = 0.95
_ITERATIONS, _LINEAR, _CUBIC, _QUINTIC = 5, 3.4445, -4.775, 2.0315  # The paper's Newton-Schulz polynomial.
_ADAMW_SIZE = 0.2  # The root mean square of AdamW's steps, so that one learning rate serves both.


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Any], learning_rate: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": learning_rate, "weight_decay": weight_decay})

    def step(self, closure: Any = None) -> Any:
        [group] = self.param_groups
        with torch.no_grad():
            for matrix in group["params"]:
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
                direction = _orthogonalised(matrix.grad.lerp(momentum, _MOMENTUM))
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(direction, alpha=group["lr"] * _ADAMW_SIZE * max(matrix.shape) ** 0.5)


def _orthogonalised(matrix: Any) -> Any:
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(gram.addmm(gram, gram, beta=_CUBIC, alpha=_QUINTIC), matrix, beta=_LINEAR)
    return matrix
