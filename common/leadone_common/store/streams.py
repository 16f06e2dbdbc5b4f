"""Streams, as a gateway keeps them. Their samples are in the blob store; this is the account of them."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal

from leadone.recording import MAX_DURATION_S, Description, Symptom
from leadone_common.settings.service import Settings
from leadone_common.store.audit import AuditEvent
from leadone_common.store.records import BLOB_FORMAT_VERSION, Job, StoredStream, description_json, hash_of
from leadone_common.store.scripts import RunScript

PartOutcome = Literal["new", "repeated", "conflict", "closed", "unknown", "far_ahead", "too_long"]

MAX_PARTS_AHEAD = 100_000
MAX_LISTED_PARTS = 1000


@dataclass(frozen=True)
class Part:
    """`content` is what `encode_samples` gives."""

    content: bytes
    sample_count: int
    digest: str


@dataclass(frozen=True)
class StreamReport:
    stream: StoredStream
    missing_parts: list[int]
    closes_at: datetime | None
    is_idle: bool


class Streams:
    """`run_durably` returns only once enough replicas have the script's writes."""

    def __init__(self, settings: Settings, run: RunScript, run_durably: RunScript) -> None:
        self._settings = settings
        self._run = run
        self._run_durably = run_durably
        self._idle_ms = int(settings.stream_idle_s * 1000)

    async def open(self, job: Job, description: Description, blobs: str) -> bool:
        """False if the client has too many open."""
        stored = [BLOB_FORMAT_VERSION, job.model_dump_json(), description_json(description), blobs]
        limits = [self._settings.max_open_streams, self._idle_ms]
        return bool(await self._run_durably("open_stream", job.id, job.client, *stored, *limits))

    async def find(self, stream_id: str, client: str, *, lists_missing: bool = True) -> StreamReport | None:
        """None for another client's stream too."""
        reply = await self._run("read_stream", stream_id, client, MAX_LISTED_PARTS if lists_missing else 0)
        if not reply:
            return None
        fields, missing_parts, closes_at_ms, now_ms = reply
        closes_at = datetime.fromtimestamp(float(closes_at_ms) / 1000, UTC) if closes_at_ms else None
        is_idle = bool(closes_at_ms) and float(closes_at_ms) <= now_ms
        return StreamReport(StoredStream.from_hash(hash_of(fields)), missing_parts, closes_at, is_idle)

    async def add_part(
        self, stream: StoredStream, number: int, part: Part, *, is_stored: bool
    ) -> PartOutcome:
        """Until the part's blob is stored, this only says what would become of it."""
        max_samples = int(MAX_DURATION_S * stream.description.sampling_rate_hz)
        limits = [max_samples, self._settings.max_upload_mb * 2**20, MAX_PARTS_AHEAD, self._idle_ms]
        facts = [number, part.digest, part.sample_count, len(part.content)]
        reply = await self._run_durably(
            "add_part", stream.job.id, stream.job.client, *facts, *limits, int(is_stored)
        )
        outcome: PartOutcome = reply.decode()
        return outcome

    async def set_symptoms(self, stream: StoredStream, diary: tuple[Symptom, ...], event: AuditEvent) -> bool:
        """False if the stream has closed, or its diary has changed, since `stream` was read."""
        description = description_json(replace(stream.description, sample_count=0, symptoms=diary))
        change = [stream.description_as_stored, description, event.model_dump_json()]
        return bool(await self._run_durably("add_stream_symptoms", stream.job.id, stream.job.client, *change))

    async def close(self, stream: StoredStream, *, lost_last_count: int = 0, by_itself: bool = False) -> bool:
        """False if a part has come since `stream` was read."""
        job = stream.job.model_copy(update={"created_at": datetime.now(UTC)})
        stored = [
            BLOB_FORMAT_VERSION,
            job.model_dump_json(),
            stream.part_count,
            lost_last_count,
            int(by_itself),
        ]
        return bool(await self._run_durably("close_stream", job.id, job.client, *stored))
