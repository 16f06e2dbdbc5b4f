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
from leadone_workers.store.records import Headline

LEASE_S = 7.0
ALIVE_S = 5.0

_BLOCK_MS = 500
_RECLAIM_INTERVAL_S = 1.0
_SCRIPTS = ("create_group", "finish", "heartbeat", "load")


@dataclass(frozen=True)
class StoredJob:
    format_version: bytes
    job_json: bytes
    packed_recording: bytes | None
    attempt: int


@dataclass(frozen=True)
class Claim:
    """`earlier_attempts` counts the workers that took this job and never came back.

    `begun` is the job itself, if it came with the claim.
    """

    analysis_id: str
    lane: layout.Lane
    entry: str
    earlier_attempts: int
    begun: StoredJob | None = None


@dataclass(frozen=True)
class Ending:
    """How a job ended. `content` is the result's JSON, or the error's text."""

    status: Literal["succeeded", "failed"]
    content: bytes
    headline: Headline = field(default_factory=Headline)


class JobQueue:
    """Safe for one thread a lane, and one more for heartbeats."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._redis = connect(settings)
        self._scripts = {name: self._redis.register_script(layout.script_source(name)) for name in _SCRIPTS}
        self._reclaim_at = dict.fromkeys(layout.LANES, 0.0)
        self._reclaim_cursor = dict.fromkeys(layout.LANES, b"0")

    def claim(self, lane: layout.Lane) -> Claim | None:
        """An abandoned job, or else the next new one. Blocks briefly when there is none."""
        try:
            return self._reclaim(lane) or self._claim_new(lane)
        except redis.ResponseError as error:
            if "NOGROUP" not in str(error):
                raise
            self._scripts["create_group"](args=[lane])
            return None

    def _claim_new(self, lane: layout.Lane) -> Claim | None:
        streams: Any = self._redis.xreadgroup(
            layout.GROUP, layout.CONSUMER, {layout.QUEUE + lane: ">"}, count=1, block=_BLOCK_MS
        )
        if not streams:
            return None
        entry, fields = streams[0][1][0]
        return Claim(fields[b"id"].decode(), lane, entry.decode(), earlier_attempts=0)

    def _reclaim(self, lane: layout.Lane) -> Claim | None:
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
        retries = self._redis.hget(layout.ANALYSIS + analysis_id, "retries")
        return Claim(analysis_id, lane, entry.decode(), earlier_attempts=int(retries or 0) + 1)

    def begin(self, claim: Claim) -> StoredJob | None:
        """Counts the attempt. None if the job has ended or was erased."""
        if claim.begun:
            return claim.begun
        is_retry = int(claim.earlier_attempts > 0)
        reply = self._scripts["load"](args=[claim.analysis_id, claim.lane, claim.entry, is_retry])
        return StoredJob(*reply) if reply else None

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
        reply = self._scripts["finish"](args=arguments)
        if not reply:
            return None
        analysis_id, entry, stored = reply
        return Claim(analysis_id.decode(), claim.lane, entry.decode(), 0, begun=StoredJob(*stored))

    def beat(self, worker: str, held_entries: Mapping[layout.Lane, str]) -> None:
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
