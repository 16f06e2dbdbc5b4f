"""The shapes of requests and answers."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal

import orjson
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    ValidationError,
    WithJsonSchema,
)

from leadone.recording import MAX_RATE_HZ, MAX_SYMPTOMS, MIN_RATE_HZ
from leadone.result import BeatKind, Label, Priority, Result, Rhythm
from leadone_common.store.audit import AuditEvent
from leadone_common.store.records import Delivery, DeliveryStatus, Status
from leadone_service.gateway.caller import MAX_NAME_LENGTH, MAX_SUBJECT_LENGTH, SCOPES
from leadone_service.gateway.problems import invalid_field
from leadone_service.gateway.review_schemas import DiaryEntry, GravestFinding, Review, ReviewHead

MAX_PART_SAMPLES = 1_000_000

_YEARS = range(1900, 2200)


def validated[Schema: BaseModel](schema: type[Schema], values: dict[str, Any]) -> Schema:
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        first = error.errors(include_input=False, include_url=False)[0]
        raise invalid_field(first["loc"], first) from None


def _iso_text(value: object) -> object:
    if isinstance(value, datetime):
        return value
    if not isinstance(value, str) or not re.match(r"\d{4}-", value):
        raise ValueError("must be an ISO 8601 time, such as 2025-03-01T09:30:00Z")
    # An unescaped + in a query string arrives as a space.
    return re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)", r"\1+", value)


def _plausible_time(moment: datetime) -> datetime:
    if moment.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return moment


def _from_json(value: object) -> object:
    try:
        return orjson.loads(value) if isinstance(value, str) else value
    except orjson.JSONDecodeError:
        raise ValueError('must be a JSON list, such as [{"time_s": 12, "text": "dizzy"}]') from None


_Diary = Annotated[list[DiaryEntry], Field(max_length=MAX_SYMPTOMS)]
_DIARY = "The patient's diary, in seconds from the first sample."
_Moment = Annotated[datetime, BeforeValidator(_iso_text), AfterValidator(_plausible_time)]
_Text = Annotated[str, Field(max_length=256)]
# Recording enforces these two, with better messages than a schema could give.
_RATE_LIMITS: dict[str, Any] = {"minimum": MIN_RATE_HZ, "maximum": MAX_RATE_HZ}
_UNIT = "`V`, `mV` or `uV`."
_Start = Annotated[
    float | None,
    Field(ge=0, allow_inf_nan=False, description="Analyse from here on. The result's times count from here."),
]
_Duration = Annotated[
    float | None, Field(gt=0, allow_inf_nan=False, description="Analyse at most this much.")
]
_PROGRESS = "From 0 to 1 while a large upload, a recording past an hour or a closed stream is queued."
_Samples = Annotated[
    list[Annotated[float, Strict()] | None],
    Field(fail_fast=True, description="Evenly spaced; null is a missing sample."),
]


class UploadDetails(BaseModel):
    """What a caller may say about a recording, however it is sent."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    model: _Text | None = Field(None, description="One of `GET /v1/models`; the first is the default.")
    reference: _Text | None = Field(None, description="The caller's own id for this recording.")
    patient_id: _Text | None = Field(None, description="Passed on to reports, FHIR and HL7.")
    recorded_at: _Moment | None = Field(None, description="When the recording began. Give the time zone.")

    def diary(self) -> list[tuple[float, str]]:
        """Each kind of request declares `symptoms` last, since generated clients take fields by position."""
        return [(entry.time_s, entry.text) for entry in vars(self).get("symptoms") or ()]


class UploadOptions(UploadDetails):
    """The query string or a form's fields. Each option overrides what the file says."""

    sampling_rate_hz: float | None = Field(
        None, description="Needed when a file does not state its rate.", json_schema_extra=_RATE_LIMITS
    )
    unit: _Text | None = Field(None, description=_UNIT)
    lead: _Text | None = Field(None, description="A lead, channel or column, by name or number from 1.")
    recording: int | None = Field(
        None, ge=1, le=1_000_000, description="Which of a file's several recordings."
    )
    start_s: _Start = None
    duration_s: _Duration = None
    symptoms: Annotated[_Diary, BeforeValidator(_from_json), WithJsonSchema({"type": "string"})] | None = (
        Field(
            None,
            description=f"{_DIARY} A JSON list of objects with `time_s` and `text`. It joins the file's own.",
        )
    )

    def for_reading(self) -> dict[str, Any]:
        """The arguments of `leadone.read`."""
        return self.model_dump(exclude_none=True, exclude={*UploadDetails.model_fields, "symptoms"})


class UploadForm(UploadOptions):
    """A device's file. Each option overrides what the file says."""

    file: str = Field(description="Recognised by its content.", json_schema_extra={"format": "binary"})


class SamplesBody(UploadDetails):
    """One lead of ECG: at least 8 s, in at most 32 MiB."""

    samples: _Samples
    sampling_rate_hz: Annotated[float, Strict()] = Field(json_schema_extra=_RATE_LIMITS)
    unit: _Text | None = Field(None, description=f"{_UNIT} Without it the scale is unknown.")
    start_s: _Start = None
    duration_s: _Duration = None
    symptoms: _Diary | None = Field(None, description=_DIARY)


class StreamOptions(UploadDetails):
    """What holds for all of a stream's parts."""

    sampling_rate_hz: Annotated[float, Strict()] = Field(json_schema_extra=_RATE_LIMITS)
    unit: _Text | None = Field(None, description=f"{_UNIT} Without it the scale is unknown.")
    symptoms: _Diary | None = Field(None, description=f"{_DIARY} Entries may lie ahead of the samples.")


class StreamPart(BaseModel):
    """The samples that follow those of the part before, a million at most."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    samples: _Samples


class StreamResponse(BaseModel):
    """A recording that is sent in parts."""

    id: str
    status: Literal["open", "closed"]
    created_at: datetime
    closes_at: datetime | None = Field(description="When it will close by itself, unless a new part comes.")
    reference: str | None
    patient_id: str | None
    recorded_at: str | None
    sampling_rate_hz: float
    next_part: int = Field(description="One past the highest part received.")
    missing_parts: list[int] = Field(description="The first 1,000 of those missing before `next_part`.")
    missing_count: int
    received_s: float
    analysed_s: float = Field(description="How far `result` reaches. It stops at the first missing part.")
    result: Result | None = Field(description="From 8 s on. While open, its beats are the last hour's.")
    error: str | None = Field(description="Why there is no result. An open stream still takes parts.")


class BeatPage(BaseModel):
    time_s: list[float]
    kind: list[BeatKind]
    template: list[int] = Field(description="Empty for a result stored before 0.3.0.")
    next_start_s: float | None = Field(
        description="Pass it as `start_s` for more. Null at the recording's end."
    )


class RhythmPage(BaseModel):
    rhythms: list[Rhythm] = Field(description="Empty for a result stored before 0.3.0.")
    next_start_s: float | None = Field(description="As in a page of beats.")


class ListQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    status: Status | None = None
    label: Label | None = None
    priority: Priority | None = Field(None, description="Results stored by 0.1.0 have none, so never match.")
    delivery: DeliveryStatus | None = Field(None, description="Matches if any of its deliveries is so.")
    limit: int = Field(50, ge=1, le=500, description="The most that a page holds.")
    cursor: _Text | None = Field(None, description="The `next_cursor` of the page before.")
    review: Literal["unsigned", "signed", "amended"] | None = Field(
        None, description="`signed` includes the amended."
    )
    order: Literal["newest", "priority"] | None = Field(
        None, description="`newest` by default. `priority` gives the gravest first, and then the oldest."
    )
    patient_id: _Text | None = Field(None, description="Matches exactly.")


class _AnalysisHead(BaseModel):
    id: str
    status: Status
    created_at: datetime
    finished_at: datetime | None
    reference: str | None
    patient_id: str | None


class AnalysisResponse(_AnalysisHead):
    """One recording's analysis, finished or not."""

    recorded_at: str | None = Field(description="ISO 8601, with a time zone if one was given.")
    result: Result | None = Field(description="Present once it has succeeded.")
    next_beats_start_s: float | None = Field(
        None, description="Past an hour, the beats and rhythms stop here. See `/beats` and `/rhythms`."
    )
    progress: float | None = Field(None, description=_PROGRESS)
    error: str | None = Field(description="Present if it has failed.")
    deliveries: list[Delivery] = Field(description="One for each webhook, once it has finished.")
    review: Review | None = Field(None, description="Always there since 0.3.0. `result` stays the machine's.")


class AnalysisSummary(_AnalysisHead):
    """An analysis with only the head of its result, which follows the corrections."""

    recorded_at: str | None
    label: Label | None = Field(description="Present once it has succeeded.")
    confident: bool | None
    priority: Priority | None = Field(description="Null too in results stored by 0.1.0.")
    progress: float | None = Field(None, description=_PROGRESS)
    error: str | None
    deliveries: list[Delivery]
    review: ReviewHead | None = Field(None, description="Always there since 0.3.0.")
    gravest_finding: GravestFinding | None = Field(
        None, description="The finding that sets a priority above `routine`, if one does."
    )
    expires_at: datetime | None = Field(None, description="Null while it is queued.")
    recording_expires_at: datetime | None = Field(
        None, description="When its samples go. Null while it is queued, and once they have gone."
    )


class AnalysisPage(BaseModel):
    analyses: list[AnalysisSummary] = Field(description="The newest first, unless `order` says otherwise.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for more. Null when there are no more.")


class AuditTrail(BaseModel):
    events: list[AuditEvent] = Field(description="The oldest first.")


def _known_scopes(scope: str) -> str:
    if not SCOPES.issuperset(scope.split()):
        raise ValueError(f"may hold only {' and '.join(sorted(SCOPES))}, parted by a space")
    return " ".join(sorted(set(scope.split())))


class TokenRequest(BaseModel):
    """Whom a token is for, and what it allows."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, strict=True)

    subject: str = Field(
        min_length=1, max_length=MAX_SUBJECT_LENGTH, description="Your id for the user. It goes into logs."
    )
    scope: Annotated[str, AfterValidator(_known_scopes)] | None = Field(
        None, description="`leadone.read`, `leadone.review`, or both with a space between."
    )
    expires_in: int | None = Field(None, ge=1, le=86_400, description="Seconds. An hour by default.")
    name: str | None = Field(None, max_length=MAX_NAME_LENGTH, description="The user's display name.")


class TokenResponse(BaseModel):
    access_token: str = Field(description="Send it as `Authorization: Bearer <token>`.")
    token_type: str = Field(description="`Bearer`.")
    expires_in: int = Field(description="Seconds.")


class ModelDescription(BaseModel):
    name: str
    version: str
    description: str
    scores: dict[str, Any] = Field(
        description="Measured by cross-validation; docs/model-card.md explains them."
    )


class ModelList(BaseModel):
    default: str
    models: list[ModelDescription]


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(BaseModel):
    status: Literal["ready"] = "ready"
    workers: int
