"""Every error as an RFC 9457 problem. None of them quotes the input."""

import logging
import math
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import orjson
from pydantic import BaseModel, Field
from starlette.responses import Response

from leadone.errors import InputError, TooLargeError
from leadone_common.store.errors import (
    AnalysisGoneError,
    BlobStoreUnavailableError,
    DiskFullError,
    NewerFormatError,
    StoreUnavailableError,
)

MEDIA_TYPE = "application/problem+json"

_MAX_FIELD_LENGTH = 40
_STORE_RETRY_AFTER_S = 2
_BACKLOG_RETRY_AFTER_S = 5
_DISK_RETRY_AFTER_S = 30

_log = logging.getLogger(__name__)


class Problem(BaseModel):
    """An error, as RFC 9457 describes."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause and the fix, in plain words.")
    field: str | None = Field(
        default=None, description="The field, option or header at fault, if there is one."
    )


class ProblemError(Exception):
    def __init__(
        self,
        status: int,
        detail: str,
        *,
        field: str | None = None,
        retry_after_s: float | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        title = HTTPStatus(status).phrase
        self.problem = Problem(title=title, status=status, detail=detail, field=field)
        self.headers = dict(headers or {})
        if retry_after_s is not None:
            self.headers["Retry-After"] = str(math.ceil(retry_after_s))

    def response(self) -> Response:
        body = orjson.dumps(self.problem.model_dump(exclude_none=True))
        return Response(body, self.problem.status, self.headers, MEDIA_TYPE)


def as_problem(error: Exception) -> ProblemError | None:
    """None for an error that nobody expected."""
    match error:
        case ProblemError():
            return error
        case InputError():
            return ProblemError(
                413 if isinstance(error, TooLargeError) else 422, str(error), field=error.field
            )
        case AnalysisGoneError():
            return ProblemError(404, str(error))
        case DiskFullError():
            return ProblemError(503, f"{error} Try again later.", retry_after_s=_DISK_RETRY_AFTER_S)
        case StoreUnavailableError():
            if isinstance(error, BlobStoreUnavailableError):
                _log.warning("the blob store failed a request", extra={"cause": error.cause})
            return ProblemError(503, f"{error} Try again shortly.", retry_after_s=_STORE_RETRY_AFTER_S)
        case NewerFormatError():
            return ProblemError(503, str(error), retry_after_s=60)
    return None


def backlog_is_full(max_backlog: int) -> ProblemError:
    detail = f"The backlog is full, at {max_backlog} recordings. Try again shortly."
    return ProblemError(503, detail, retry_after_s=_BACKLOG_RETRY_AFTER_S)


def upload_lapsed() -> ProblemError:
    detail = "The store was away for too long during the upload. Send it again."
    return ProblemError(503, detail, retry_after_s=_STORE_RETRY_AFTER_S)


def invalid_field(location: Sequence[Any], error: Mapping[str, Any]) -> InputError:
    """One of pydantic's errors in our words, without the value that pydantic attaches."""
    field = str(location[0])[:_MAX_FIELD_LENGTH] if location else None
    if error["type"] == "extra_forbidden":
        return InputError(f"There is no field or option named {field!r}. /docs lists them.", field)
    if error["type"] == "missing":
        return InputError(f"{field} is required.", field)
    if field == "samples":
        which = f" The item at index {location[1]} is not one." if len(location) > 1 else ""
        return InputError(
            f"samples must be a flat list of numbers, with null for a missing sample.{which}", field
        )
    return InputError(f"{field or 'The request'}: {error['msg'].removeprefix('Value error, ')}.", field)


def documented(reasons: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """Problem responses for the OpenAPI document."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    retry_after = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    return {
        status: {"description": reason, "content": content}
        | ({"headers": retry_after} if status in (429, 503) else {})
        for status, reason in reasons.items()
    }
