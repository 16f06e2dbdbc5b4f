"""What is stored. Whatever one release wrote, every later release must read: add fields, or a new version."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Self, cast

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from leadone.recording import Recording
from leadone.reports.context import ReportContext
from leadone.result import Label, Priority, Result
from leadone_workers.store.errors import NewerFormatError
from leadone_workers.store.layout import DELIVERY_FIELD, Lane

FORMAT_VERSION = 1

Status = Literal["queued", "succeeded", "failed"]
DeliveryStatus = Literal["pending", "delivered", "failed"]

# Past either limit a job goes to the long lane, where it holds up no short one.
_MAX_SHORT_DURATION_S = 121.0
_MAX_SHORT_SAMPLES = 125_000
# A packed recording: this prefix (version, header length), a JSON header, then the samples.
_PREFIX = struct.Struct("<HI")
# float32 keeps 24 bits, which leaves 14 for the signal at this ratio of offset to spread.
_MAX_OFFSET_TO_SPREAD = 1000.0


def check_format(version: bytes | int) -> None:
    if int(version) > FORMAT_VERSION:
        raise NewerFormatError


class Job(BaseModel):
    """What was asked, and by whom. It never changes."""

    id: str
    client: str
    request_id: str
    created_at: datetime
    model: str
    reference: str | None = None
    patient_id: str | None = None
    recorded_at: datetime | None = None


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

    @classmethod
    def of(cls, result: Result) -> Self:
        return cls(label=result.label, confident=result.confident, priority=result.priority)


@dataclass(frozen=True)
class StoredAnalysis:
    """A job and how it ended. The result stays JSON, since most readers only pass it on."""

    job: Job
    lane: Lane
    status: Status = "queued"
    finished_at: datetime | None = None
    result_json: bytes | None = None
    error: str | None = None
    deliveries: dict[str, Delivery] = field(default_factory=dict)

    @classmethod
    def from_hash(cls, fields: Mapping[bytes, bytes]) -> Self:
        check_format(fields[b"format"])
        deliveries = {}
        for name in sorted(fields):
            if name.startswith(DELIVERY_FIELD.encode()):
                webhook = name.decode().removeprefix(DELIVERY_FIELD)
                deliveries[webhook] = Delivery(webhook=webhook, **orjson.loads(fields[name]))
        finished_at = fields.get(b"finished_at")
        return cls(
            job=Job.model_validate_json(fields[b"job"]),
            lane=cast(Lane, fields[b"lane"].decode()),
            status=cast(Status, fields[b"status"].decode()),
            finished_at=datetime.fromisoformat(finished_at.decode()) if finished_at else None,
            result_json=fields.get(b"result"),
            error=fields[b"error"].decode() if b"error" in fields else None,
            deliveries=deliveries,
        )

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
            "error": self.error,
        }


@dataclass(frozen=True)
class PackedRecording:
    content: bytes
    lane: Lane

    @classmethod
    def of(cls, recording: Recording) -> Self:
        is_long = recording.duration_s > _MAX_SHORT_DURATION_S or len(recording.samples) > _MAX_SHORT_SAMPLES
        return cls(pack_recording(recording), "long" if is_long else "short")


def pack_recording(recording: Recording) -> bytes:
    samples = _narrowest(recording.samples)
    header = orjson.dumps(
        {
            "dtype": samples.dtype.str,
            "sampling_rate_hz": recording.sampling_rate_hz,
            "unit": recording.unit,
            "format": recording.format,
            "lead": recording.lead,
            "warnings": recording.warnings,
        }
    )
    return b"".join([_PREFIX.pack(FORMAT_VERSION, len(header)), header, samples.data])


def unpack_recording(packed: bytes) -> Recording:
    version, header_length = _PREFIX.unpack_from(packed)
    check_format(version)
    samples_start = _PREFIX.size + header_length
    header = orjson.loads(packed[_PREFIX.size : samples_start])
    return Recording(
        np.frombuffer(packed, header["dtype"], offset=samples_start),
        header["sampling_rate_hz"],
        unit=header["unit"],
        format=header["format"],
        lead=header["lead"],
        warnings=tuple(header["warnings"]),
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
