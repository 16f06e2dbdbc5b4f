"""What is stored. Whatever one release wrote, every later release must read: add fields, or a new version."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, Self, cast

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from leadone.ranges import SamplesOf
from leadone.recording import Description, Recording, Symptom, describe, recording_of
from leadone.reports.context import Approval, ReportContext
from leadone.result import Label, Priority, Result
from leadone_common.store.errors import NewerFormatError
from leadone_common.store.layout import DELIVERY_FIELD, JobQueueName
from leadone_common.store.review_records import UNREVIEWED, Content, ReviewState
from leadone_common.store.users import User

# What is wholly in Redis is still written as 0.1.0 wrote it, so that both can serve during an upgrade.
FORMAT_VERSION = 1
BLOB_FORMAT_VERSION = 2

Status = Literal["queued", "succeeded", "failed"]
DeliveryStatus = Literal["pending", "delivered", "failed"]

# Past either limit a job goes to the long queue, where it holds up no short one.
_MAX_SHORT_DURATION_S = 121.0
_MAX_SHORT_SAMPLES = 125_000
# A packed recording: this prefix (version, header length), a JSON header, then the samples.
_PREFIX = struct.Struct("<HI")
# float32 keeps 24 bits, which leaves 14 for the signal at this ratio of offset to spread.
_MAX_OFFSET_TO_SPREAD = 1000.0
_DELIVERY_PREFIX = DELIVERY_FIELD.encode()


def check_format(version: bytes | int) -> None:
    if int(version) > BLOB_FORMAT_VERSION:
        raise NewerFormatError


class Job(BaseModel):
    """What was asked, and by whom. It never changes. It has no `user` if it came with a key or before 0.3.0."""

    id: str
    client: str
    user: User | None = None
    request_id: str
    created_at: datetime
    model: str
    reference: str | None = None
    patient_id: str | None = None
    recorded_at: datetime | None = None

    @property
    def account(self) -> str:
        return self.user.account if self.user else self.client


class UploadedFile(BaseModel):
    """A file that lies in the blob store as it was sent, and the arguments of `leadone.read` for it."""

    block_count: int
    size_bytes: int
    options: dict[str, Any]
    symptoms: list[tuple[float, str]] = []


class Refusal(BaseModel):
    """What a worker's refusal of a file adds to its message."""

    field: str | None
    is_too_large: bool


def description_json(description: Description) -> bytes:
    """An empty diary is left out, since a worker of 0.2.0 fails on a key that it does not know."""
    values = {name: value for name, value in vars(description).items() if name != "symptoms" or value}
    return orjson.dumps(values, default=list)


def description_from_json(text: bytes) -> Description:
    values = orjson.loads(text)
    return Description(**values | {"warnings": tuple(values["warnings"]), "symptoms": _symptoms(values)})


def _symptoms(values: Mapping[str, Any]) -> tuple[Symptom, ...]:
    return tuple(Symptom(*pair) for pair in values.get("symptoms", ()))


class Delivery(BaseModel):
    """How far this analysis has got on its way to one webhook."""

    webhook: str
    status: DeliveryStatus
    attempts: int
    last_attempt_at: datetime | None = None
    next_attempt_at: datetime | None = None
    last_error: str | None = Field(default=None, description="Why the last attempt failed, if it did.")


class Headline(BaseModel):
    """What a listing shows of a result. It is stored apart, so that a listing reads no result."""

    label: Label | None = None
    confident: bool | None = None
    priority: Priority | None = None
    # The code of the first that has the result's priority, above `routine`.
    gravest_finding: str | None = None
    review: dict[str, Any] = UNREVIEWED.head()

    @classmethod
    def json_of(cls, result: Mapping[str, Any], review: ReviewState | None = None) -> bytes:
        head = {name: result.get(name) for name in ("label", "confident", "priority")}
        findings = result["findings"] if head["priority"] in ("review", "urgent") else ()
        codes = (finding["code"] for finding in findings if finding.get("priority") == head["priority"])
        head["gravest_finding"] = next(codes, None)
        return orjson.dumps(head | {"review": review.head()} if review else head)


def result_json(result: Mapping[str, object]) -> bytes:
    in_order = {name: result[name] for name in Result.model_fields}
    return orjson.dumps(in_order, default=vars, option=orjson.OPT_SERIALIZE_NUMPY)


@dataclass(frozen=True)
class StoredAnalysis:
    """A job and how it ended. The result stays JSON, since most readers only pass it on.

    `blobs` is the blob store that it uses, if any, and `description` is there once its samples are in that.
    The result is the machine's, except in what `showing` returns.
    """

    job: Job
    queue: JobQueueName
    status: Status = "queued"
    finished_at: datetime | None = None
    result_json: bytes | None = None
    error: str | None = None
    deliveries: dict[str, Delivery] = field(default_factory=dict)
    blobs: str | None = None
    description: Description | None = None
    progress: float | None = None
    next_beats_start_s: float | None = None
    refusal: Refusal | None = None
    annotation_base64: bytes | None = None  # Past an hour it is in the blob store instead.
    review: ReviewState = field(default_factory=lambda: UNREVIEWED, repr=False)
    review_result_json: bytes | None = None
    difference: bytes | None = None
    approval: Approval | None = None

    @classmethod
    def from_hash(cls, fields: Mapping[bytes, bytes], job: Job | None = None) -> Self:
        """A caller who has the job already can pass it."""
        check_format(fields[b"format"])
        deliveries = {}
        for name in sorted(fields):
            if name.startswith(_DELIVERY_PREFIX):
                webhook = name.decode().removeprefix(DELIVERY_FIELD)
                deliveries[webhook] = Delivery(webhook=webhook, **orjson.loads(fields[name]))
        finished_at = fields.get(b"finished_at")
        analysis = cls(
            job=job or Job.model_validate_json(fields[b"job"]),
            queue=cast(JobQueueName, fields[b"lane"].decode()),
            status=cast(Status, fields[b"status"].decode()),
            finished_at=datetime.fromisoformat(finished_at.decode()) if finished_at else None,
            result_json=fields.get(b"result"),
            annotation_base64=fields.get(b"annotation"),
            error=fields[b"error"].decode() if b"error" in fields else None,
            deliveries=deliveries,
            review=ReviewState.from_json(fields[b"review"]) if b"review" in fields else UNREVIEWED,
            review_result_json=fields.get(b"review_result") or None,
        )
        return analysis._with_blobs(fields) if b"blobs" in fields else analysis

    def _with_blobs(self, fields: Mapping[bytes, bytes]) -> Self:
        description, refusal = fields.get(b"description"), fields.get(b"refusal")
        next_beats_start_s = fields.get(b"next_beats_start_s")
        # The merge counts as one more batch.
        progress = int(fields.get(b"batches_done", 0)) / (int(fields.get(b"batch_count", 0)) + 1)
        return replace(
            self,
            blobs=fields[b"blobs"].decode(),
            description=description_from_json(description) if description else None,
            progress=round(progress, 3) if self.status == "queued" else None,
            next_beats_start_s=float(next_beats_start_s) if next_beats_start_s else None,
            refusal=Refusal.model_validate_json(refusal) if refusal else None,
        )

    def showing(self, content: Content | None) -> Self:
        if content is None:
            return self
        return replace(self, result_json=content.result_json, difference=content.difference)

    def result(self) -> Result | None:
        return Result.model_validate_json(self.result_json) if self.result_json else None

    def report_context(self) -> ReportContext:
        return ReportContext(
            analysis_id=self.job.id,
            created_at=self.job.created_at,
            finished_at=self.finished_at,
            recorded_at=self.job.recorded_at,
            reference=self.job.reference,
            patient_id=self.job.patient_id,
            error=self.error,
            approval=self.approval,
        )

    def public_fields(self) -> dict[str, Any]:
        """For orjson. The deliveries are left out, since a webhook's body must not change between tries."""
        return {
            "id": self.job.id,
            "status": self.status,
            "created_at": self.job.created_at,
            "finished_at": self.finished_at,
            "reference": self.job.reference,
            "patient_id": self.job.patient_id,
            "recorded_at": self.job.recorded_at,
            "result": orjson.Fragment(self.result_json) if self.result_json else None,
            "next_beats_start_s": self.next_beats_start_s,
            "error": self.error,
            "review": self.review.public_fields(self.review_result_json),
        }


@dataclass(frozen=True)
class StoredStream:
    """`description` counts the samples of every part received. `state` names the blob of those joined so far."""

    job: Job
    description: Description
    blobs: str
    is_open: bool
    part_count: int
    first_missing: int
    end_part: int
    state: str | None
    result_json: bytes | None
    analysed_s: float
    error: str | None
    lost_last_count: int  # Parts after the last one received, of which its closing told.
    closed_by_itself: bool
    description_as_stored: bytes = field(repr=False)

    @classmethod
    def from_hash(cls, fields: Mapping[bytes, bytes]) -> Self:
        check_format(fields[b"format"])
        description = description_from_json(fields[b"description"])
        return cls(
            job=Job.model_validate_json(fields[b"job"]),
            description=replace(description, sample_count=int(fields[b"sample_count"])),
            blobs=fields[b"blobs"].decode(),
            is_open=fields[b"status"] == b"open",
            part_count=int(fields[b"part_count"]),
            first_missing=int(fields[b"first_missing"]),
            end_part=int(fields[b"end_part"]),
            state=fields.get(b"state", b"").decode() or None,
            result_json=fields.get(b"result"),
            analysed_s=float(fields.get(b"analysed_s", 0)),
            error=fields.get(b"error", b"").decode() or None,
            lost_last_count=int(fields.get(b"lost_last_count", 0)),
            closed_by_itself=fields.get(b"closed_by_itself") == b"1",
            description_as_stored=fields[b"description"],
        )

    @property
    def missing_count(self) -> int:
        return self.end_part - self.part_count


def hash_of(reply: list[bytes]) -> dict[bytes, bytes]:
    """HGETALL's answer, as a script passes it on."""
    return dict(zip(reply[::2], reply[1::2], strict=True))


@dataclass(frozen=True)
class PackedRecording:
    content: bytes
    queue: JobQueueName

    @classmethod
    def of(cls, recording: Recording) -> Self:
        is_long = recording.duration_s > _MAX_SHORT_DURATION_S or recording.sample_count > _MAX_SHORT_SAMPLES
        return cls(pack_recording(recording), "long" if is_long else "short")


def pack_recording(recording: Recording) -> bytes:
    samples = _narrowest(recording.samples)
    description = describe(recording)
    optional = {name: getattr(description, name) for name in ("start_s", "start_time", "symptoms")}
    header = orjson.dumps(
        {
            "dtype": samples.dtype.str,
            "sampling_rate_hz": recording.sampling_rate_hz,
            "unit": recording.unit,
            "format": recording.format,
            "lead": recording.lead,
            "warnings": recording.warnings,
            **{name: value for name, value in optional.items() if value},
        },
        default=list,
    )
    return b"".join([_PREFIX.pack(FORMAT_VERSION, len(header)), header, samples.data])


def unpack_recording(packed: bytes) -> Recording:
    version, header_length = _PREFIX.unpack_from(packed)
    check_format(version)
    samples_start = _PREFIX.size + header_length
    header = orjson.loads(packed[_PREFIX.size : samples_start])
    recording = Recording(
        np.frombuffer(packed, header["dtype"], offset=samples_start),
        header["sampling_rate_hz"],
        unit=header["unit"],
        format=header["format"],
        lead=header["lead"],
        warnings=tuple(header["warnings"]),
    )
    start = {name: header[name] for name in ("start_s", "start_time") if name in header}
    if not start and "symptoms" not in header:
        return recording
    return recording_of(
        SamplesOf(recording), replace(describe(recording), symptoms=_symptoms(header), **start)
    )


def _narrowest(samples: NDArray[np.float64]) -> NDArray[np.floating[Any]]:
    """float32, unless a large offset or a tiny scale would cost the signal real precision."""
    narrow = samples.astype("<f4")
    probe = np.sort(samples[:: len(samples) // 256 + 1])
    probe = probe[~np.isnan(probe)]
    if len(probe):
        # The middle fifth: a spread that neither spikes nor a dropout to zero can inflate.
        low, high = probe[len(probe) * 2 // 5], probe[len(probe) * 3 // 5]
        if high - low > max(abs(low), abs(high), 1e-20) / _MAX_OFFSET_TO_SPREAD:
            return narrow
    return narrow if np.array_equal(narrow, samples, equal_nan=True) else samples.astype("<f8", copy=False)
