"""The training loop that all the networks share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits
from tqdm import tqdm

from leadone.signal.arrays import Signal
from leadone.training.networks.muon import Muon

_WARM_UP_SHARE, _DECAY_SHARE = 0.03, 0.6
_MIN_MUON_SIDE = 16  # The first and last layers are too narrow to gain from it.
_MAX_GRADIENT_NORM = 2.0


def seeded() -> None:
    """Call before building a network. One thread, since sums over several differ from run to run."""
    torch.manual_seed(0)
    torch.set_num_threads(1)


def run(network: nn.Module, inputs: Signal) -> Any:
    """From (batch, channel, time) to (batch, output, time)."""
    values = torch.from_numpy(np.asarray(inputs, np.float32))[:, :, None].contiguous(
        memory_format=torch.channels_last
    )
    # bfloat16 halves the time where the processor has it, and is far slower where it is emulated.
    with torch.autocast(
        "cpu", torch.bfloat16, enabled=network.training and torch.cpu._is_avx512_bf16_supported()
    ):
        return network(values)[:, :, 0].float()


def known_losses(log_odds: Any, targets: Signal) -> Any:
    """Each output's cross-entropy, summed over the targets that are not NaN, over the count of all of them."""
    wanted = torch.from_numpy(targets)
    losses = binary_cross_entropy_with_logits(log_odds, wanted.nan_to_num(), reduction="none")
    return (losses * wanted.isfinite()).mean((0, 2))


def fit(
    network: nn.Module,
    batches: Iterable[Any],
    loss_of: Callable[[nn.Module, Any], Any],
    *,
    steps: int,
    title: str,
    learning_rate: float = 4e-3,
    weight_decay: float = 0.05,
) -> None:
    """Muon for the inner layers and AdamW for the rest. The rate warms up, holds, and falls to zero."""
    inner = [each for each in network.parameters() if each.ndim == 2 and min(each.shape) >= _MIN_MUON_SIDE]
    rest = [each for each in network.parameters() if not any(each is other for other in inner)]
    optimisers = (
        Muon(inner, learning_rate, weight_decay),
        torch.optim.AdamW(rest, learning_rate, weight_decay=0.0, fused=True),
    )
    progress, recent_loss = tqdm(range(steps), desc=title, mininterval=10), 0.0
    for step, batch in zip(progress, batches, strict=False):
        network.zero_grad()
        loss = loss_of(network, batch)
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), _MAX_GRADIENT_NORM)
        share = min(1, (step + 1) / (_WARM_UP_SHARE * steps), (steps - step) / (_DECAY_SHARE * steps))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = share * learning_rate
            optimiser.step()
        recent_loss += (loss.item() - recent_loss) / min(step + 1, 200)
        progress.set_postfix_str(f"loss {recent_loss:.4f}", refresh=False)
    network.eval()
