"""The store as a worker uses it: claim a job, load it, store its outcome."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import Any, Literal

import orjson
import redis

from leadone_common.settings.service import Settings
from leadone_common.store import layout
from leadone_common.store.counters import Counts
from leadone_common.store.records import hash_of
from leadone_common.store.retention import Retention
from leadone_common.store.scripts import run_script

LEASE_S = 7.0

_BLOCK_MS = 500
_RECLAIM_INTERVAL_S = 1.0


@dataclass(frozen=True)
class StoredJob:
    format_version: bytes
    job_json: bytes
    packed_recording: bytes | None
    attempt: int


@dataclass(frozen=True)
class Claim:
    """`earlier_attempts` counts the workers that took this job and never came back.

    `begun` is the job itself, if it came with the claim. `step` is for the queues that hold steps.
    """

    analysis_id: str
    queue: layout.QueueName
    entry: str
    earlier_attempts: int = 0
    begun: StoredJob | None = None
    step: str = ""


@dataclass(frozen=True)
class Ending:
    """How a job ended. `fields` join its hash: a result and its headline, or an error."""

    status: Literal["succeeded", "failed"]
    fields: Mapping[str, str | bytes]
    is_flagged: bool = False


@dataclass(frozen=True)
class NextStep:
    """What follows a step that does not end its analysis: an action of end_step.lua, with its arguments.

    `spent_blobs` can be deleted once that is recorded.
    """

    action: Literal["plan", "count_batch", "hand_over", "advance", "suspend", "put_back", "stall"]
    arguments: Sequence[str | bytes | float] = ()
    spent_blobs: Sequence[str] = ()


class JobQueue:
    """One queue, for one thread."""

    def __init__(self, store: redis.Redis, name: layout.QueueName, settings: Settings) -> None:
        self._store: Any = store  # redis-py's hints allow for every shape of reply.
        self._run = partial(run_script, store)
        self._name: layout.QueueName = name
        self._key = layout.QUEUE + name
        self._retention = Retention.of(settings)
        self._reclaim_at = 0.0
        self._reclaim_cursor = b"0"

    def claim(self) -> Claim | None:
        """An abandoned job, or else the next new one. Blocks briefly when there is none."""
        try:
            return self._reclaim() or self._claim_new()
        except redis.ResponseError as error:
            if "NOGROUP" not in str(error):
                raise
            self._run("create_group", self._name)
            return None

    def _claim_new(self) -> Claim | None:
        streams = self._store.xreadgroup(
            layout.GROUP, layout.CONSUMER, {self._key: ">"}, count=1, block=_BLOCK_MS
        )
        return self._claim_of(*streams[0][1][0]) if streams else None

    def _reclaim(self) -> Claim | None:
        if time.monotonic() < self._reclaim_at:
            return None
        self._reclaim_cursor, entries, *_ = self._store.xautoclaim(
            self._key, layout.GROUP, layout.CONSUMER, int(LEASE_S * 1000), self._reclaim_cursor, count=1
        )
        if not entries:
            if self._reclaim_cursor == b"0-0":
                self._reclaim_at = time.monotonic() + _RECLAIM_INTERVAL_S
            return None
        claim = self._claim_of(*entries[0])
        if not claim.step:
            retries = self._store.hget(layout.ANALYSIS + claim.analysis_id, "retries")
            return replace(claim, earlier_attempts=int(retries or 0) + 1)
        pending = self._store.xpending_range(self._key, layout.GROUP, claim.entry, claim.entry, count=1)
        return replace(claim, earlier_attempts=pending[0]["times_delivered"] - 1) if pending else None

    def _claim_of(self, entry: bytes, fields: dict[bytes, bytes]) -> Claim:
        step = fields.get(b"step", b"").decode()
        return Claim(fields[b"id"].decode(), self._name, entry.decode(), step=step)

    def begin(self, claim: Claim) -> StoredJob | None:
        """Counts the attempt. None if the job has ended or was erased."""
        is_retry = int(claim.earlier_attempts > 0)
        reply = self._run("load", claim.analysis_id, claim.queue, claim.entry, is_retry)
        return StoredJob(*reply) if reply else None

    def begin_step(self, claim: Claim) -> dict[bytes, bytes]:
        """The hash of the step's analysis or stream. Empty if that has ended or was erased."""
        return hash_of(self._run("begin_step", claim.analysis_id, claim.queue, claim.entry) or [])

    def end_step(self, claim: Claim, blobs: str, next_step: NextStep, counts: Counts) -> bool:
        """False if it was not recorded: another worker was first, or the analysis is over."""
        step = [claim.analysis_id, claim.queue, claim.entry, claim.step, blobs]
        return bool(self._run("end_step", *step, counts.to_json(), next_step.action, *next_step.arguments))

    def stalled_s(self, analysis_id: str, cause: layout.StallCause) -> float:
        since_ms = self._store.zscore(layout.STALLED + cause, analysis_id)
        return int(self._store.time()[0]) - float(since_ms) / 1000 if since_ms else 0.0

    def is_erased(self, analysis_id: str) -> bool:
        return not self._store.exists(layout.ANALYSIS + analysis_id)

    def part_digests(self, stream_id: str, numbers: range) -> list[str | None]:
        digests = self._store.hmget(layout.PARTS + stream_id, [*numbers]) if numbers else []
        return [digest and digest.decode() for digest in digests]

    def forget_attempts(self, claim: Claim) -> None:
        self._store.hdel(layout.ANALYSIS + claim.analysis_id, "retries")

    def finish(
        self, claim: Claim, ending: Ending, webhooks: Sequence[str], counts: Counts, *, wants_next: bool
    ) -> Claim | None:
        """Stores the ending unless another worker's came first. Returns the queue's next job, if one waits."""
        held = self._retention.held if ending.is_flagged else None
        finish = {
            "analysis_id": claim.analysis_id,
            "queue": claim.queue,
            "entry": claim.entry,
            "status": ending.status,
            "webhooks": webhooks,
            "counts_json": counts.to_json().decode(),
            **(held or self._retention.usual).as_text(),
            # Abandoned jobs go first, and only `claim` finds those.
            "wants_next": wants_next and time.monotonic() < self._reclaim_at,
        }
        fields = {"finished_at": datetime.now(UTC).isoformat(), **ending.fields} | (
            {"held": "1"} if held else {}
        )
        reply = self._run("finish", orjson.dumps(finish), *chain(*fields.items()))
        if not reply:
            return None
        analysis_id, entry, stored = reply
        return Claim(analysis_id.decode(), claim.queue, entry.decode(), begun=StoredJob(*stored))
