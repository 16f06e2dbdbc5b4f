"""The store as a worker uses it: claim a job, keep its lease, store its outcome."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

import orjson
import redis

from leadone_workers.settings import Settings
from leadone_workers.store import layout
from leadone_workers.store.connection import connect
from leadone_workers.store.counters import Counts
from leadone_workers.store.records import Headline, hash_of

LEASE_S = 7.0
ALIVE_S = 5.0

_BLOCK_MS = 500
_RECLAIM_INTERVAL_S = 1.0
_SCRIPTS = ("begin_step", "create_group", "end_step", "finish", "heartbeat", "load")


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
    lane: layout.Queue
    entry: str
    earlier_attempts: int
    begun: StoredJob | None = None
    step: str = ""


@dataclass(frozen=True)
class Ending:
    """How a job ended. `content` is the result's JSON, or the error's text; `fields` join its hash."""

    status: Literal["succeeded", "failed"]
    content: bytes
    headline: Headline = field(default_factory=Headline)
    fields: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sequel:
    """What follows a step that does not end its analysis: an action of end_step.lua, with its arguments.

    `spent_blobs` can be deleted once that is recorded.
    """

    action: Literal["plan", "count_batch", "hand_over", "advance", "suspend", "put_back"]
    arguments: Sequence[str | bytes | float] = ()
    spent_blobs: Sequence[str] = ()


class JobQueue:
    """Safe for one thread a lane, and one more for heartbeats."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._redis = connect(settings)
        self._scripts = {name: self._redis.register_script(layout.script_source(name)) for name in _SCRIPTS}
        self._reclaim_at = dict.fromkeys(layout.QUEUES, 0.0)
        self._reclaim_cursor = dict.fromkeys(layout.QUEUES, b"0")

    def claim(self, lane: layout.Queue) -> Claim | None:
        """An abandoned job, or else the next new one. Blocks briefly when there is none."""
        try:
            return self._reclaim(lane) or self._claim_new(lane)
        except redis.ResponseError as error:
            if "NOGROUP" not in str(error):
                raise
            self._scripts["create_group"](args=[lane])
            return None

    def _claim_new(self, lane: layout.Queue) -> Claim | None:
        streams: Any = self._redis.xreadgroup(
            layout.GROUP, layout.CONSUMER, {layout.QUEUE + lane: ">"}, count=1, block=_BLOCK_MS
        )
        if not streams:
            return None
        entry, fields = streams[0][1][0]
        return Claim(fields[b"id"].decode(), lane, entry.decode(), 0, step=fields.get(b"step", b"").decode())

    def _reclaim(self, lane: layout.Queue) -> Claim | None:
        if time.monotonic() < self._reclaim_at[lane]:
            return None
        cursor, entries, *_ = self._redis.xautoclaim(
            layout.QUEUE + lane,
            layout.GROUP,
            layout.CONSUMER,
            min_idle_time=int(LEASE_S * 1000),
            start_id=self._reclaim_cursor[lane],
            count=1,
        )
        self._reclaim_cursor[lane] = cursor
        if not entries:
            if cursor == b"0-0":
                self._reclaim_at[lane] = time.monotonic() + _RECLAIM_INTERVAL_S
            return None
        entry, fields = entries[0]
        analysis_id = fields[b"id"].decode()
        if step := fields.get(b"step"):
            pending: Any = self._redis.xpending_range(layout.QUEUE + lane, layout.GROUP, entry, entry, 1)
            if not pending:
                return None
            return Claim(
                analysis_id, lane, entry.decode(), pending[0]["times_delivered"] - 1, step=step.decode()
            )
        retries = self._redis.hget(layout.ANALYSIS + analysis_id, "retries")
        return Claim(analysis_id, lane, entry.decode(), earlier_attempts=int(retries or 0) + 1)

    def begin(self, claim: Claim) -> StoredJob | None:
        """Counts the attempt. None if the job has ended or was erased."""
        if claim.begun:
            return claim.begun
        is_retry = int(claim.earlier_attempts > 0)
        reply = self._scripts["load"](args=[claim.analysis_id, claim.lane, claim.entry, is_retry])
        return StoredJob(*reply) if reply else None

    def begin_step(self, claim: Claim) -> dict[bytes, bytes]:
        """The hash of the step's analysis or stream. Empty if that has ended or was erased."""
        return hash_of(self._scripts["begin_step"](args=[claim.analysis_id, claim.lane, claim.entry]) or [])

    def end_step(self, claim: Claim, blobs: str, sequel: Sequel, counts: Counts) -> bool:
        """False if it was not recorded: another worker was first, or the analysis is over."""
        step = [claim.analysis_id, claim.lane, claim.entry, claim.step, blobs]
        return bool(
            self._scripts["end_step"](args=[*step, counts.to_json(), sequel.action, *sequel.arguments])
        )

    def is_erased(self, analysis_id: str) -> bool:
        return not self._redis.exists(layout.ANALYSIS + analysis_id)

    def part_digests(self, stream_id: str, numbers: range) -> list[str | None]:
        digests: Any = self._redis.hmget(layout.PARTS + stream_id, [*map(str, numbers)]) if numbers else []
        return [digest and digest.decode() for digest in digests]

    def forget_attempts(self, claim: Claim) -> None:
        self._redis.hdel(layout.ANALYSIS + claim.analysis_id, "retries")

    def finish(
        self, claim: Claim, ending: Ending, webhooks: Sequence[str], counts: Counts, *, wants_next: bool
    ) -> Claim | None:
        """Stores the ending unless another worker's came first. Returns the lane's next job, if one waits."""
        result_ttl_s = self._settings.result_ttl_s
        recording_ttl_s = min(self._settings.recording_ttl_s, result_ttl_s)
        # Abandoned jobs go first, and only `claim` finds those.
        wants_next = wants_next and time.monotonic() < self._reclaim_at[claim.lane]
        arguments: list[Any] = [claim.analysis_id, claim.lane, claim.entry]
        arguments += [ending.status, ending.content, ending.headline.model_dump_json()]
        arguments += [datetime.now(UTC).isoformat(), int(recording_ttl_s * 1000), int(result_ttl_s * 1000)]
        arguments += [orjson.dumps(webhooks), counts.to_json(), int(wants_next)]
        arguments += [each for pair in ending.fields.items() for each in pair]
        reply = self._scripts["finish"](args=arguments)
        if not reply:
            return None
        analysis_id, entry, stored = reply
        return Claim(analysis_id.decode(), claim.lane, entry.decode(), 0, begun=StoredJob(*stored))

    def beat(self, worker: str, held_entries: Mapping[layout.Queue, str]) -> None:
        self._scripts["heartbeat"](args=[worker, int(ALIVE_S * 1000), orjson.dumps(held_entries)])

    def store_faults(self) -> list[str]:
        """What about the store's own set-up puts accepted jobs at risk."""
        try:
            info: Any = self._redis.info()
        except redis.RedisError:
            return []  # Some hosted stores forbid INFO.
        checks = {
            "maxmemory-policy is not noeviction": info.get("maxmemory_policy", "noeviction") != "noeviction",
            "appendonly is off": not info.get("aof_enabled", 1),
        }
        return [fault for fault, is_found in checks.items() if is_found]

    def leave(self, worker: str) -> None:
        self._redis.zrem(layout.WORKERS, worker)
