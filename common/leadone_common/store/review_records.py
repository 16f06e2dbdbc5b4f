"""What is stored of a review. A version is written once and never changes."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

import orjson
from pydantic import BaseModel

from leadone_common.store.errors import NewerFormatError

REVIEW_FORMAT_VERSION = 1

ReviewStatus = Literal["unsigned", "signed", "amended"]


class StoredVersion(BaseModel, frozen=True):
    """Who made a version, and how. `content` is the version that stored its result; 0 is the machine's."""

    version: int
    action: Literal["corrected", "signed", "added_symptoms"]
    reviewer: str
    name: str | None
    at: datetime
    changes: list[dict[str, Any]] = []
    symptoms: list[tuple[float, str]] = []
    comment: str | None = None
    content: int = 0


@dataclass(frozen=True)
class Content:
    """A version's result, kept as it was derived, and how its annotation differs from the machine's."""

    result_json: bytes
    difference: bytes | None  # None without an annotation, as in what 0.1.0 and 0.2.0 stored.


class ReviewState(BaseModel, frozen=True):
    """Where a review stands. `late_symptoms` came after the analysis had finished, and no revert drops them."""

    format: int = REVIEW_FORMAT_VERSION
    version: int = 0
    content: int = 0
    signatures: list[StoredVersion] = []
    late_symptoms: list[tuple[float, str]] = []

    @classmethod
    def from_json(cls, stored: bytes) -> Self:
        values = orjson.loads(stored)
        if values["format"] > REVIEW_FORMAT_VERSION:
            raise NewerFormatError
        return cls.model_validate(values)

    @property
    def status(self) -> ReviewStatus:
        return "amended" if len(self.signatures) > 1 else "signed" if self.signatures else "unsigned"

    @property
    def signed_version(self) -> int:
        """The last, or 0."""
        return self.signatures[-1].version if self.signatures else 0

    def then(self, version: StoredVersion) -> ReviewState:
        return ReviewState(
            version=version.version,
            content=version.content,
            signatures=[*self.signatures, version] if version.action == "signed" else self.signatures,
            late_symptoms=[*self.late_symptoms, *version.symptoms],
        )

    def head(self) -> dict[str, Any]:
        signed_content = self.signatures[-1].content if self.signatures else 0
        return {"status": self.status, "version": self.version, "has_draft": self.content != signed_content}

    def public_fields(self, result_json: bytes | None) -> dict[str, Any]:
        shown = {"version", "reviewer", "name", "at", "comment"}
        return self.head() | {
            "result": orjson.Fragment(result_json) if result_json else None,
            "signatures": [signature.model_dump(include=shown) for signature in self.signatures],
        }


UNREVIEWED = ReviewState()
