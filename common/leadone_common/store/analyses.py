"""The store as a gateway uses it. Every call answers or raises StoreUnavailableError within seconds."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, Literal, cast

import orjson
import redis
from pydantic import BaseModel

from leadone_common.settings.service import Settings
from leadone_common.store import layout
from leadone_common.store.allowances import Allowances
from leadone_common.store.audit import AuditEvent, trail_of
from leadone_common.store.connection import connect_async, describe_store_error
from leadone_common.store.errors import StoreCannotWriteError, StoreUnavailableError
from leadone_common.store.listing import Listing
from leadone_common.store.records import (
    BLOB_FORMAT_VERSION,
    FORMAT_VERSION,
    Job,
    PackedRecording,
    StoredAnalysis,
)
from leadone_common.store.requirements import unmet_requirement
from leadone_common.store.reviews import Reviews
from leadone_common.store.scripts import run_script, script_source
from leadone_common.store.streams import Streams

Acceptance = Literal["accepted", "repeated", "conflict", "full", "lapsed"]

UPLOAD_LEASE_S = 30.0

_MAX_CALLS_AT_ONCE = 32
_REPLICA_TIMEOUT_MS = 1000
_WARNING_INTERVAL_S = 5.0
_TASKS_AT_ONCE = 100
_ERASURE_RETRY_MS = 60_000

_log = logging.getLogger(__name__)


class QueueState(BaseModel):
    depth: int
    oldest_age_s: float


class WebhookState(BaseModel):
    pending: int
    oldest_pending_age_s: float
    disabled: bool


class Survey(BaseModel):
    """`temporary_room_bytes` is the most that any worker has, or None if none has said."""

    workers: int
    open_streams: int
    queues: dict[str, QueueState]
    webhooks: dict[str, WebhookState]
    counters: dict[str, int]
    stalled_s: dict[layout.StallCause, float]
    erasure_overdue_s: float
    temporary_room_bytes: float | None = None


@dataclass(frozen=True)
class StoredUpload:
    """An upload in the blob store. The field that says what lies there joins the analysis's hash."""

    blobs: str
    field: Literal["file", "description"]
    value: bytes
    digest: bytes
    queue: layout.JobQueueName = "long"


@dataclass(frozen=True)
class Erasure:
    lease: int
    prefix: str
    blobs: str


@dataclass(frozen=True)
class MaintenanceTasks:
    """Each idle stream is its id and its client."""

    erasures: list[Erasure]
    idle_streams: list[tuple[str, str]]


class Store:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._redis = connect_async(settings)
        self._calls = asyncio.Semaphore(_MAX_CALLS_AT_ONCE)
        self._timed_out_at = self._warned_at = float("-inf")
        self.allowances = Allowances(self._run)
        self.listing = Listing(self._run)
        self.reviews = Reviews(settings, self._run, self._run_durably)
        self.streams = Streams(settings, self._run, self._run_durably)

    async def close(self) -> None:
        await self._redis.aclose()

    async def accept(
        self,
        job: Job,
        recording: PackedRecording | StoredUpload,
        idempotency_key: str | None,
        *,
        only_repeats: bool = False,
    ) -> tuple[Acceptance, str]:
        """What became of the job, and the id of the analysis that stands for it."""
        idempotency = fingerprint = ""
        if idempotency_key:
            idempotency = sha256(orjson.dumps([job.account, idempotency_key])).hexdigest()
            if isinstance(recording, StoredUpload):
                fingerprint = _fingerprint(job, recording.digest)
            elif recording.queue == "short":  # Hashed sooner than a thread would wake.
                fingerprint = _fingerprint(job, recording.content)
            else:
                fingerprint = await asyncio.to_thread(_fingerprint, job, recording.content)
        max_backlog = 0 if only_repeats else self._settings.max_backlog
        request = (job.model_dump_json(), max_backlog, idempotency, fingerprint)
        if isinstance(recording, StoredUpload):
            place = (job.account, recording.blobs, recording.field, recording.value)
            reply = await self._run_durably("accept_upload", job.id, BLOB_FORMAT_VERSION, *request, *place)
        else:
            # The store stops reading at the end of a large argument, so that one goes last.
            reply = await self._run_durably(
                "accept", job.id, FORMAT_VERSION, *request, recording.queue, recording.content
            )
        return reply[0].decode(), reply[1].decode()

    async def lease_upload(
        self,
        action: Literal["begin", "renew", "end"],
        analysis_id: str,
        account: str,
        blobs: str,
        *,
        has_key: bool,
    ) -> Literal["held", "lapsed", "too_many", "full"]:
        limits = (int(UPLOAD_LEASE_S * 1000), self._settings.max_open_uploads, self._settings.max_backlog)
        reply = await self._run("lease_upload", action, analysis_id, account, blobs, *limits, int(has_key))
        return cast(Literal["held", "lapsed", "too_many", "full"], reply.decode())

    async def claim_maintenance(self, *, wants_erasures: bool) -> MaintenanceTasks:
        counts = (_TASKS_AT_ONCE if wants_erasures else 0, _TASKS_AT_ONCE)
        lease, erasures, streams = await self._run("claim_maintenance", *counts, _ERASURE_RETRY_MS)
        return MaintenanceTasks(
            [Erasure(lease, *erasure.decode().split(" ", 1)) for erasure in erasures],
            [(stream_id.decode(), client.decode()) for stream_id, client in streams],
        )

    async def settle_erasure(self, erasure: Erasure) -> None:
        await self._run("settle_erasure", f"{erasure.prefix} {erasure.blobs}", erasure.lease)

    async def analysis(self, analysis_id: str, client: str) -> StoredAnalysis | None:
        """None for another client's analysis too, so that its existence stays hidden."""
        fields = await self._call(self._redis.hgetall, layout.ANALYSIS + analysis_id)
        if not fields or orjson.loads(fields[b"job"])["client"] != client:
            return None
        return StoredAnalysis.from_hash(fields)

    async def job(self, analysis_id: str) -> Job | None:
        """Of an analysis or an open stream, whoever's it is."""
        for prefix in (layout.ANALYSIS, layout.STREAM):
            if job_json := await self._call(self._redis.hget, prefix + analysis_id, "job"):
                return Job.model_validate_json(job_json)
        return None

    async def record_access(self, analysis_id: str, event: AuditEvent) -> None:
        await self._run("record_access", analysis_id, event.model_dump_json())

    async def audit_trail(self, job: Job) -> list[AuditEvent]:
        return trail_of(job, await self._call(self._redis.hgetall, layout.AUDIT + job.id))

    async def packed_recording(self, analysis: StoredAnalysis) -> bytes | None:
        return cast(bytes | None, await self._call(self._redis.get, layout.RECORDING + analysis.job.id))

    async def erase(self, analysis_id: str, client: str) -> str | None:
        """Erases an analysis or a stream. Returns its blob store, or "" if it used none; None if it is not there."""
        blobs = await self._run("erase", analysis_id, client, _ERASURE_RETRY_MS)
        return None if blobs is None else str(blobs.decode())

    async def redeliver(self, analysis: StoredAnalysis, webhook: str) -> bool:
        return bool(await self._run("redeliver", analysis.job.id, webhook))

    async def survey(self) -> Survey:
        return Survey.model_validate_json(await self._run("survey"))

    async def check_writable(self) -> None:
        await self._run("writable")

    async def unmet_requirement(self) -> str | None:
        return await unmet_requirement(self._redis, self._settings)

    async def memory_bytes(self) -> tuple[int, int]:
        """Used, and the limit (0 for none)."""
        memory = await self._call(self._redis.info, "memory")
        return memory["used_memory"], memory.get("maxmemory", 0)

    async def _run(self, script: str, *arguments: str | bytes | int) -> Any:
        return await self._call(run_script, self._redis, script, *arguments)

    async def _run_durably(self, script: str, *arguments: str | bytes | int) -> Any:
        if not self._settings.redis_min_replicas:
            return await self._run(script, *arguments)
        commands = self._redis.pipeline(transaction=False)
        commands.eval(script_source(script), 0, *arguments)
        # WAIT covers this connection's writes. A repeated request makes none, so give it one.
        commands.publish(layout.FINISHED, "")
        commands.wait(self._settings.redis_min_replicas, _REPLICA_TIMEOUT_MS)
        reply, _, replicas = await self._call(commands.execute)
        if replicas < self._settings.redis_min_replicas:
            raise StoreUnavailableError("Too few replicas of the store confirmed the write.")
        return reply

    async def _call(self, request: Callable[..., Awaitable[Any]], *arguments: object) -> Any:
        asked_at = time.monotonic()
        async with self._calls:
            # Those who queued behind a call that timed out would each wait out a timeout of their own.
            if asked_at < self._timed_out_at:
                raise StoreUnavailableError("The store is unreachable.")
            try:
                return await request(*arguments)
            except redis.RedisError as error:
                raise self._unavailable(error) from None

    def _unavailable(self, error: redis.RedisError) -> StoreUnavailableError:
        now = time.monotonic()
        if isinstance(error, redis.TimeoutError):
            self._timed_out_at = now
        kind = StoreUnavailableError
        if str(error).startswith("MISCONF"):
            kind, message = StoreCannotWriteError, "The store cannot write to its disk, which may be full."
        elif isinstance(error, redis.exceptions.OutOfMemoryError):
            message = "The store is full."
        elif isinstance(error, redis.ResponseError):
            message = "The store is refusing requests."
        else:
            message = "The store is unreachable."
        if now - self._warned_at > _WARNING_INTERVAL_S:
            self._warned_at = now
            _log.warning(message, extra={"cause": describe_store_error(error)})
        return kind(message)


def _fingerprint(job: Job, content: bytes) -> str:
    """Of what was meant, not the bytes sent: a retry may have a new multipart boundary or gzip time."""
    digest = sha256(job.model_dump_json(include={"model", "reference", "patient_id", "recorded_at"}).encode())
    digest.update(content)
    return digest.hexdigest()
