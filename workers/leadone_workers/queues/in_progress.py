"""The jobs that a worker's threads hold: when each is overdue, and which must wait for another."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from leadone_common.store.jobs import Claim
from leadone_common.store.layout import QUEUES, QueueName
from leadone_workers.queues.outcomes import MAX_ATTEMPTS

# The longest that a step waits for short jobs before each window.
_GIVE_WAY_S: dict[QueueName, float] = {"batch": 0.1, "live": 0.01}
_GIVE_WAY_INTERVAL_S = 0.005
_STAND_ASIDE_INTERVAL_S = 0.1


@dataclass
class _Held:
    claim: Claim
    runs_alone: bool
    deadline: float = math.inf


class JobsInProgress:
    def __init__(self) -> None:
        self._held: dict[QueueName, _Held] = {}
        self._locks = {queue: threading.Lock() for queue in QUEUES}

    @contextmanager
    def holding(self, claim: Claim) -> Iterator[None]:
        """The last attempt runs alone, so that its crash cannot fail other jobs."""
        # A file is read by another process, whose crash is its own.
        runs_alone = claim.earlier_attempts == MAX_ATTEMPTS - 1 and claim.step != "prepare"
        self._held[claim.queue] = _Held(claim, runs_alone)
        locks = self._locks.values() if runs_alone else (self._locks[claim.queue],)
        for lock in locks:
            lock.acquire()
        try:
            yield
        finally:
            for lock in locks:
                lock.release()
            del self._held[claim.queue]

    def allow(self, queue: QueueName, duration_s: float) -> None:
        """Gives the queue's job this long from now."""
        self._held[queue].deadline = time.monotonic() + duration_s

    def give_way(self, queue: QueueName) -> None:
        """Waits while a short job runs, but not so long that a flood of them would stop the step for good."""
        if self._held[queue].runs_alone:
            return
        resume_at = time.monotonic() + _GIVE_WAY_S[queue]
        while "short" in self._held and time.monotonic() < resume_at:
            time.sleep(_GIVE_WAY_INTERVAL_S)
        while any(other.runs_alone for other in self._held.copy().values()):
            self._locks[queue].release()
            time.sleep(_STAND_ASIDE_INTERVAL_S)
            self._locks[queue].acquire()

    def claims(self) -> list[Claim]:
        return [held.claim for held in self._held.copy().values()]

    def overdue(self) -> Claim | None:
        now = time.monotonic()
        return next((held.claim for held in self._held.copy().values() if now > held.deadline), None)
