"""The shapes of a review's requests and answers."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    TypeAdapter,
    ValidationError,
)

from leadone.errors import InputError
from leadone.recording import MAX_DURATION_S, MAX_SYMPTOM_CHARS, MAX_SYMPTOMS
from leadone.result import RHYTHM_CODES, BeatKind, Label, Priority, Result
from leadone.review import changes
from leadone.review.results import Template
from leadone_service.gateway.caller import MAX_NAME_LENGTH

MAX_CHANGES = 5000
MAX_COMMENT_CHARS = 4000


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


_Version = Annotated[int, Strict(), Field(ge=0)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


class DiaryEntry(_Request):
    """What the patient felt, and when."""

    time_s: Annotated[float, Strict()] = Field(ge=0, le=MAX_DURATION_S, allow_inf_nan=False)
    text: Annotated[str, Field(min_length=1, max_length=MAX_SYMPTOM_CHARS), AfterValidator(_not_blank)]


class SymptomsRequest(_Request):
    """Entries to add to the patient's diary."""

    symptoms: list[DiaryEntry] = Field(min_length=1, max_length=MAX_SYMPTOMS)


class Change(BaseModel):
    """`set_beat` takes `time_s` and `kind`; `set_template`, `template` and `kind`; `set_rhythm`, `start_s`, `end_s`
    and `code`; `set_label`, `label`; and `revert`, which stands alone in its batch, `version`."""

    op: str
    time_s: float | None = None
    kind: BeatKind | None = Field(None, description="With `set_beat`, null removes the beat.")
    template: int | None = None
    from_kind: BeatKind | None = Field(None, description="Only the template's beats that now have this kind.")
    start_s: float | None = None
    end_s: float | None = None
    code: str | None = Field(None, description=f"One of: {', '.join(RHYTHM_CODES)}.")
    label: Label | None = None
    version: int | None = Field(None, description="The version to go back to; 0 is the machine's.")


# Documented as that one flat class, since generated clients get a union wrong. `parsed_changes` checks it.
_AskedChange = Annotated[
    dict[str, Any], BeforeValidator(lambda change: change, json_schema_input_type=Change)
]


class Revert(_Request):
    op: Literal["revert"]
    version: _Version


class _ReviewRequest(_Request):
    version: _Version = Field(description="The `review.version` that the reviewer saw.")
    reviewer: str | None = Field(
        None, max_length=MAX_NAME_LENGTH, description="Needed with an API key, and ignored with a token."
    )


class CorrectionRequest(_ReviewRequest):
    """Changes, made in their order: all of them or none."""

    changes: list[_AskedChange] = Field(min_length=1, max_length=MAX_CHANGES)


class SignatureRequest(_ReviewRequest):
    """Approves the result as it stands."""

    comment: str | None = Field(None, max_length=MAX_COMMENT_CHARS)


class ReviewHead(BaseModel):
    status: str = Field(description="`unsigned`, `signed`, or `amended` once signed again.")
    version: int = Field(
        description="0 at first. Each batch of changes or symptoms, and each signature, adds one."
    )
    has_draft: bool = Field(description="Something has changed that no signature covers yet.")


class Signature(BaseModel):
    """Who approved a version. It is no cryptographic or legal signature."""

    version: int
    reviewer: str = Field(description="The token's subject, or what was sent with an API key.")
    name: str | None = Field(description="The display name in the token.")
    at: datetime
    comment: str | None


class Review(ReviewHead):
    result: Result | None = Field(description="With all corrections so far. Null while there is none.")
    signatures: list[Signature] = Field(description="The oldest first.")


class ReviewVersion(BaseModel):
    """One step of a review."""

    version: int
    action: str = Field(description="`corrected`, `signed` or `added_symptoms`. More may be added.")
    reviewer: str = Field(description="Who made it.")
    name: str | None
    at: datetime
    changes: list[Change]
    symptoms: list[DiaryEntry]
    comment: str | None


class ReviewVersionResult(ReviewVersion):
    result: Result = Field(description="As it stood after this step.")


class ReviewHistory(BaseModel):
    versions: list[ReviewVersion] = Field(description="The oldest first.")


class TemplateList(BaseModel):
    templates: list[Template] = Field(
        description="The commonest first. Empty for a result stored before 0.3.0."
    )


class GravestFinding(BaseModel):
    code: str
    name: str
    priority: Priority


_OPS = "set_beat, set_template, set_rhythm, set_label or revert"
_CHANGES: TypeAdapter[list[changes.Change]] = TypeAdapter(list[changes.Change])


def parsed_changes(asked: list[dict[str, Any]]) -> list[changes.Change] | Revert:
    reverts = [number for number, change in enumerate(asked) if change.get("op") == "revert"]
    if reverts and len(asked) > 1:
        raise InputError("A revert must be the only change of its batch.", f"changes.{reverts[0]}.op")
    try:
        return Revert.model_validate(asked[0]) if reverts else _CHANGES.validate_python(asked)
    except ValidationError as error:
        first = error.errors(include_input=False, include_url=False)[0]
        number = 0 if reverts else first["loc"][0]
        if first["type"].startswith("union_tag"):
            raise InputError(f"changes.{number}.op must be {_OPS}.", f"changes.{number}.op") from None
        field = f"changes.{number}.{str(first['loc'][-1])[:40]}"
        raise InputError(f"{field}: {first['msg'].removeprefix('Value error, ')}.", field) from None
