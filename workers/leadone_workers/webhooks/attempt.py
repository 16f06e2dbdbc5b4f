"""How one attempt at a delivery ended, and when to make the next."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field

ATTEMPT_TIMEOUT_S = 15.0

_JITTER = 0.2


@dataclass(frozen=True)
class Outcome:
    """`error` is None on success, which `receipt` describes.

    Clients and logs see `error`, so it names no address and takes only known codes from a reply. The `reply`
    itself may name a patient: it is never stored or logged.
    """

    error: str | None = None
    retry_after_s: float = 0.0
    is_gone: bool = False
    is_final: bool = False
    receipt: str = ""
    reply: bytes = field(default=b"", repr=False)


class AttemptError(Exception):
    """Ends an attempt before the receiver has given its answer."""

    def __init__(self, error: str, retry_after_s: float = 0.0) -> None:
        super().__init__(error)
        self.outcome = Outcome(error, retry_after_s)


def retry_delay_s(delays_s: Sequence[float], attempts_made: int, outcome: Outcome) -> float | None:
    """None when there is to be no other attempt."""
    if outcome.error is None or outcome.is_gone or outcome.is_final or attempts_made > len(delays_s):
        return None
    return max(delays_s[attempts_made - 1] * random.uniform(1 - _JITTER, 1 + _JITTER), outcome.retry_after_s)
