"""The store as a gateway uses it. Every call answers or raises StoreUnavailableError within seconds."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from hashlib import sha256
from typing import Any, Literal, cast

import orjson
import redis
from pydantic import BaseModel

from leadone_workers.settings import Settings
from leadone_workers.store import layout
from leadone_workers.store.connection import connect_async, describe_store_error
from leadone_workers.store.errors import StoreUnavailableError
from leadone_workers.store.listing import Listing
from leadone_workers.store.records import FORMAT_VERSION, Job, PackedRecording, StoredAnalysis
from leadone_workers.store.requirements import unmet_requirement

Acceptance = Literal["accepted", "repeated", "conflict", "full"]

_MAX_CALLS_AT_ONCE = 32
_REPLICA_TIMEOUT_MS = 1000
_COMPLAINT_INTERVAL_S = 5.0
_SCRIPTS = ("accept", "erase", "index", "list", "redeliver", "spend_allowance", "survey")

_log = logging.getLogger(__name__)


class LaneState(BaseModel):
    depth: int
    oldest_age_s: float


class WebhookState(BaseModel):
    pending: int
    disabled: bool


class Survey(BaseModel):
    workers: int
    lanes: dict[str, LaneState]
    webhooks: dict[str, WebhookState]
    counters: dict[str, int]


class Store:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._redis = connect_async(settings)
        self._scripts = {name: self._redis.register_script(layout.script_source(name)) for name in _SCRIPTS}
        self._calls = asyncio.Semaphore(_MAX_CALLS_AT_ONCE)
        self._timed_out_at = self._complained_at = float("-inf")
        self.listing = Listing(self._run)

    async def close(self) -> None:
        await self._redis.aclose()

    async def accept(
        self, job: Job, recording: PackedRecording, idempotency_key: str | None
    ) -> tuple[Acceptance, str]:
        """What became of the job, and the id of the analysis that stands for it."""
        idempotency = fingerprint = ""
        if idempotency_key:
            idempotency = sha256(orjson.dumps([job.client, idempotency_key])).hexdigest()
            if recording.lane == "short":  # Hashed sooner than a thread would wake.
                fingerprint = _fingerprint(job, recording)
            else:
                fingerprint = await asyncio.to_thread(_fingerprint, job, recording)
        arguments: list[Any] = [job.id, FORMAT_VERSION, job.model_dump_json(), recording.content]
        arguments += [recording.lane, self._settings.max_backlog, idempotency, fingerprint]
        async with self._call():
            if self._settings.redis_min_replicas:
                outcome, analysis_id = await self._accept_on_replicas(arguments)
            else:
                outcome, analysis_id = await self._scripts["accept"](args=arguments)
        return outcome.decode(), analysis_id.decode()

    async def _accept_on_replicas(self, arguments: list[Any]) -> Any:
        pipeline = self._redis.pipeline(transaction=False)
        await self._scripts["accept"](args=arguments, client=pipeline)
        # WAIT covers this connection's writes. A repeated request makes none, so give it one.
        pipeline.publish(layout.FINISHED, "")
        pipeline.wait(self._settings.redis_min_replicas, _REPLICA_TIMEOUT_MS)
        reply, _, replicas = await pipeline.execute()
        if replicas < self._settings.redis_min_replicas:
            raise StoreUnavailableError("Too few replicas of the store confirmed the recording.")
        return reply

    async def analysis(self, analysis_id: str, client: str) -> StoredAnalysis | None:
        """None for another client's analysis too, so that its existence stays hidden."""
        async with self._call():
            fields = cast(dict[bytes, bytes], await self._redis.hgetall(layout.ANALYSIS + analysis_id))
        if not fields or orjson.loads(fields[b"job"])["client"] != client:
            return None
        return StoredAnalysis.from_hash(fields)

    async def packed_recording(self, analysis: StoredAnalysis) -> bytes | None:
        async with self._call():
            return cast(bytes | None, await self._redis.get(layout.RECORDING + analysis.job.id))

    async def erase(self, analysis_id: str, client: str) -> bool:
        return bool(await self._run("erase", analysis_id, client))

    async def redeliver(self, analysis: StoredAnalysis, webhook: str) -> bool:
        return bool(await self._run("redeliver", analysis.job.id, webhook))

    async def spend_allowance(self, client: str) -> float:
        """Counts one request against the client's rate limit. Returns the seconds to wait, or 0."""
        return float(await self._run("spend_allowance", client, self._settings.rate_limit_per_minute)) / 1000

    async def survey(self) -> Survey:
        return Survey.model_validate_json(await self._run("survey"))

    async def unmet_requirement(self) -> str | None:
        return await unmet_requirement(self._redis, self._settings)

    async def memory_bytes(self) -> tuple[int, int]:
        """Used, and the limit (0 for none)."""
        async with self._call():
            memory = await self._redis.info("memory")
        return memory["used_memory"], memory.get("maxmemory", 0)

    async def _run(self, script: str, *arguments: str | bytes | int) -> Any:
        async with self._call():
            return await self._scripts[script](args=arguments)

    @asynccontextmanager
    async def _call(self) -> AsyncIterator[None]:
        asked_at = time.monotonic()
        async with self._calls:
            # Those who queued behind a call that timed out would each wait out a timeout of their own.
            if asked_at < self._timed_out_at:
                raise StoreUnavailableError("The store is unreachable.")
            try:
                yield
            except redis.RedisError as error:
                raise self._unavailable(error) from None

    def _unavailable(self, error: redis.RedisError) -> StoreUnavailableError:
        now = time.monotonic()
        if isinstance(error, redis.TimeoutError):
            self._timed_out_at = now
        if isinstance(error, redis.exceptions.OutOfMemoryError):
            message = "The store is full."
        elif isinstance(error, redis.ResponseError):
            message = "The store is refusing requests."
        else:
            message = "The store is unreachable."
        if now - self._complained_at > _COMPLAINT_INTERVAL_S:
            self._complained_at = now
            _log.warning(message, extra={"cause": describe_store_error(error)})
        return StoreUnavailableError(message)


def _fingerprint(job: Job, recording: PackedRecording) -> str:
    """Of what was meant, not the bytes sent: a retry may have a new multipart boundary or gzip time."""
    digest = sha256(job.model_dump_json(include={"model", "reference", "patient_id", "recorded_at"}).encode())
    digest.update(recording.content)
    return digest.hexdigest()
