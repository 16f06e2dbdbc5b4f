"""Makes the next version of a review. It is derived in a thread, since a subprocess may take a second to start."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from fastapi import Request

from leadone.errors import InputError
from leadone.review.changes import Change
from leadone_common import revisions
from leadone_common.disks import STORE
from leadone_common.store.errors import BlobMissingError, DiskFullError
from leadone_common.store.records import StoredAnalysis
from leadone_common.store.review_records import Content, StoredVersion
from leadone_common.store.reviews import NewVersion
from leadone_service.gateway.audit import audit_event, log_action
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.problems import ProblemError
from leadone_service.gateway.state import gateway_of

MAX_VERSIONS = 2000


class StaleVersionError(ProblemError):
    def __init__(self) -> None:
        detail = "This is not the analysis's present version. Read it again, and check what has changed."
        super().__init__(409, detail, field="version")


class NextVersion:
    """Each action returns the analysis with the new version, or raises StaleVersionError if another was first."""

    def __init__(
        self, request: Request, caller: Caller, analysis: StoredAnalysis, author: str | None
    ) -> None:
        if analysis.status == "queued":
            raise ProblemError(409, "The analysis is still queued. Wait for its result.", retry_after_s=1)
        if analysis.status == "failed":
            raise ProblemError(409, "The analysis has failed, so it has no result to change or sign.")
        self._author = caller.subject or author or ""
        if not caller.user and not self._author.strip():
            raise InputError("reviewer is required with an API key: say who this is.", "reviewer")
        self._request, self._caller, self._analysis = request, caller, analysis
        self._reviews = gateway_of(request).store.reviews
        self._number = analysis.review.version + 1

    async def correct(self, changes: Sequence[Change]) -> StoredAnalysis:
        base = await self._reviews.content(self._analysis, self._analysis.review.content)
        content = await self._derive(revisions.corrected, base, changes)
        asked = [change.model_dump(exclude_defaults=True) for change in changes]
        return await self._add(content, self._number, action="corrected", changes=asked)

    async def revert(self, version: int) -> StoredAnalysis:
        if version >= self._number:
            raise InputError(f"There is no version past {self._number - 1}.", "changes.0.version")
        number = await self._reviews.content_number(self._analysis, version)
        content = earlier = await self._reviews.content(self._analysis, number)
        if late_symptoms := self._analysis.review.late_symptoms:
            content = await self._derive(revisions.with_diary, earlier, late_symptoms)
        changes = [{"op": "revert", "version": version}]
        return await self._add(
            content, number if content is earlier else self._number, action="corrected", changes=changes
        )

    async def sign(self, comment: str | None) -> StoredAnalysis:
        number = self._analysis.review.content
        content = await self._reviews.content(self._analysis, number)
        return await self._add(content, number, action="signed", comment=comment)

    async def add_symptoms(self, symptoms: list[tuple[float, str]]) -> StoredAnalysis:
        base = await self._reviews.content(self._analysis, self._analysis.review.content)
        content = await self._derive(revisions.with_diary, base, symptoms)
        if content is base:
            log_action(self._request, "added_symptoms", detail="repeated")
            return self._analysis
        new = sorted(set(symptoms).difference(self._analysis.review.late_symptoms))
        return await self._add(content, self._number, action="added_symptoms", symptoms=new)

    async def _derive(self, derive: Callable[..., Content | None], *arguments: object) -> Content | None:
        try:
            return await asyncio.to_thread(derive, self._analysis, *arguments)
        except BlobMissingError:
            raise ProblemError(410, "The blob store no longer has this analysis's beats.") from None

    async def _add(self, content: Content | None, content_number: int, **facts: Any) -> StoredAnalysis:
        version = StoredVersion(
            version=self._number,
            reviewer=self._author,
            name=self._caller.name,
            at=datetime.now(UTC),
            content=content_number,
            **facts,
        )
        # The last draft can still be signed.
        if self._number > MAX_VERSIONS + (version.action == "signed"):
            raise InputError(f"An analysis keeps at most {MAX_VERSIONS:,} versions.", "version")
        new = await asyncio.to_thread(NewVersion.of, self._analysis, version, content)
        if not gateway_of(self._request).room.store_holds(new.size_bytes):
            raise DiskFullError(STORE)
        detail = f"version {self._number}"
        if not await self._reviews.add(
            self._analysis, new, audit_event(self._caller, version.action, detail)
        ):
            raise StaleVersionError
        log_action(self._request, version.action, detail=detail)
        result_json = content.result_json if content else None
        return replace(self._analysis, review=new.state, review_result_json=result_json)
