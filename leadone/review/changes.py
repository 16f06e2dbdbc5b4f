"""The changes that a reviewer can ask for. Times are in seconds, as in the result."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from leadone.result import RHYTHM_CODES, BeatKind, Label

_Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Change(BaseModel):
    model_config = ConfigDict(extra="forbid")


class SetBeat(_Change):
    """Types the nearest beat within 150 ms, or adds one where there is none."""

    op: Literal["set_beat"]
    time_s: _Seconds
    kind: BeatKind | None = Field(description="Null removes the beat.")


class SetTemplate(_Change):
    """Types every beat of a template."""

    op: Literal["set_template"]
    template: int = Field(ge=0)
    kind: BeatKind
    from_kind: BeatKind | None = Field(default=None, description="Only the beats that now have this kind.")


class SetRhythm(_Change):
    """Names the rhythm of a stretch, whatever its beats are."""

    op: Literal["set_rhythm"]
    start_s: _Seconds
    end_s: _Seconds
    code: str = Field(description=f"One of: {', '.join(RHYTHM_CODES)}.")

    @field_validator("code")
    @classmethod
    def _is_known(cls, code: str) -> str:
        if code not in RHYTHM_CODES:
            raise ValueError(f"must be one of: {', '.join(RHYTHM_CODES)}")
        return code


class SetLabel(_Change):
    """Sets the label. The probabilities stay the model's."""

    op: Literal["set_label"]
    label: Label


Change = Annotated[SetBeat | SetTemplate | SetRhythm | SetLabel, Field(discriminator="op")]
