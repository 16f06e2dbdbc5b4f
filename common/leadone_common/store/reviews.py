"""The versions of an analysis: adding one, and reading the analysis as one of them had it."""

import zlib
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain

import orjson

from leadone.reports.context import Approval
from leadone.result import Result
from leadone_common.settings.service import Settings
from leadone_common.store.audit import AuditEvent
from leadone_common.store.errors import AnalysisGoneError
from leadone_common.store.records import Headline, StoredAnalysis
from leadone_common.store.retention import Retention
from leadone_common.store.review_records import UNREVIEWED, Content, ReviewState, StoredVersion
from leadone_common.store.scripts import RunScript


@dataclass(frozen=True)
class NewVersion:
    """Ready to store. `head` joins the analysis's hash, and `kept` the review's."""

    head: dict[str, bytes]
    kept: dict[str, bytes]
    state: ReviewState
    is_signature: bool
    is_flagged: bool

    @classmethod
    def of(cls, analysis: StoredAnalysis, version: StoredVersion, content: Content | None) -> NewVersion:
        """`content` is what the version shows, new or not; None for the machine's result."""
        state = analysis.review.then(version)
        result = orjson.loads(content.result_json if content else analysis.result_json or b"")
        head = {
            "review": state.model_dump_json().encode(),
            "review_result": content.result_json if content else b"",
            "headline": Headline.json_of(result, state),
        }
        kept = {f"version:{version.version}": version.model_dump_json().encode()}
        if content and version.content == version.version:
            kept[f"result:{version.version}"] = zlib.compress(content.result_json)
            kept[f"difference:{version.version}"] = content.difference or b""
        is_flagged = result.get("priority") in ("review", "urgent")
        return cls(head, kept, state, version.action == "signed", is_flagged)

    @property
    def size_bytes(self) -> int:
        return sum(map(len, chain(self.head.values(), self.kept.values())))


class Reviews:
    """Each call raises AnalysisGoneError if the analysis has expired or been erased since it was read."""

    def __init__(self, settings: Settings, run: RunScript, run_durably: RunScript) -> None:
        self._settings = settings
        self._retention = Retention.of(settings)
        self._run = run
        self._run_durably = run_durably

    async def add(self, analysis: StoredAnalysis, new: NewVersion, event: AuditEvent) -> bool:
        """False if another version has been added since `analysis` was read."""
        holds = new.is_flagged and not new.state.signatures
        request = {
            "id": analysis.job.id,
            "version": new.state.version,
            "is_signature": new.is_signature,
            "event": event.model_dump_json(),
            "webhooks": self._settings.webhooks_for(analysis.job.client, "analysis.signed"),
            "head_count": 2 * len(new.head),
            "usual": self._retention.usual.as_text(),
            "held": self._retention.held.as_text() if holds and self._retention.held else False,
        }
        fields = chain(*new.head.items(), *new.kept.items())
        outcome = await self._run_durably("add_version", orjson.dumps(request), *fields)
        if outcome == b"gone":
            raise AnalysisGoneError
        return bool(outcome == b"added")

    async def versions(self, analysis: StoredAnalysis, last: int) -> list[StoredVersion]:
        """From the first up to this one."""
        stored = await self._read(analysis, *(f"version:{number}" for number in range(1, last + 1)))
        return [*map(StoredVersion.model_validate_json, stored)]

    async def content(self, analysis: StoredAnalysis, number: int) -> Content | None:
        """By a version's `content`. None for the machine's."""
        if not number:
            return None
        result, difference = await self._read(analysis, f"result:{number}", f"difference:{number}")
        return Content(zlib.decompress(result), difference or None)

    async def version(self, analysis: StoredAnalysis, number: int) -> StoredVersion:
        return StoredVersion.model_validate_json(*await self._read(analysis, f"version:{number}"))

    async def content_number(self, analysis: StoredAnalysis, version: int) -> int:
        if version == analysis.review.version:
            return analysis.review.content
        return version and (await self.version(analysis, version)).content

    async def showing(self, analysis: StoredAnalysis, version: int) -> StoredAnalysis:
        """The analysis with that version's result and beats in place of the machine's, for reports and exports."""
        return analysis.showing(await self.content(analysis, await self.content_number(analysis, version)))

    async def as_it_stood(self, analysis: StoredAnalysis, version: int) -> StoredAnalysis:
        """The analysis as it was read just after that version, for a message that must not change."""
        review = reduce(ReviewState.then, await self.versions(analysis, version), UNREVIEWED)
        content = await self.content(analysis, review.content)
        return replace(analysis, review=review, review_result_json=content.result_json if content else None)

    async def published(self, analysis: StoredAnalysis) -> StoredAnalysis:
        """What may leave in a document: the last signed version, or before that the machine's. Never a draft."""
        if not analysis.review.signatures:
            return analysis
        *earlier, last = analysis.review.signatures
        shown = [
            await self.content(analysis, number) for number in sorted({0, *(s.content for s in earlier)})
        ]
        approval = Approval(
            version=last.version,
            is_amendment=bool(earlier),
            reviewer=last.reviewer,
            name=last.name,
            at=last.at,
            comment=last.comment,
            changes=_changes_in_effect(await self.versions(analysis, last.version)),
            superseded=[
                Result.model_validate_json(analysis.showing(each).result_json or b"") for each in shown
            ],
        )
        return replace(analysis.showing(await self.content(analysis, last.content)), approval=approval)

    async def _read(self, analysis: StoredAnalysis, *fields: str) -> list[bytes]:
        values: list[bytes] = await self._run("read_review", analysis.job.id, *fields) if fields else []
        if None in values:
            raise AnalysisGoneError
        return values


def _changes_in_effect(versions: list[StoredVersion]) -> list[dict[str, object]]:
    """In their order, without those that a revert took back."""
    batches, number = [], len(versions)
    while number:
        changes = versions[number - 1].changes
        if changes and changes[0]["op"] == "revert":
            number = changes[0]["version"]
        else:
            batches.append(changes)
            number -= 1
    return [*chain(*reversed(batches))]
