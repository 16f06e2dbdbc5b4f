"""An account's analyses, a page at a time: newest first, or as a worklist.

Beside its plain listing, an account has a worklist, whose members begin with the name of a shelf. A shelf holds
the analyses of one rank that are signed, or are not, of one patient or of all. `places_of` in common.lua fills them.
"""

import asyncio
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha1
from typing import NamedTuple

import orjson

from leadone_common.store import layout
from leadone_common.store.errors import StoreCannotWriteError, StoreUnavailableError
from leadone_common.store.records import Headline, StoredAnalysis, hash_of
from leadone_common.store.scripts import RunScript

# The store does nothing else while a script runs, so each call looks at only this many.
_MAX_SCANNED = 200
_SEARCH_TIMEOUT_S = 10.0
_RANKS = {"urgent": 0, "review": 1, "routine": 2, None: 3}
_SHELVED_FILTERS = {"review", "patient_id", "priority"}


class Place(NamedTuple):
    """Where a page ends. The rank is 0 unless the order is by priority."""

    rank: int
    position: str


@dataclass(frozen=True)
class Entry:
    analysis: StoredAnalysis
    headline: Headline
    expires_at: datetime | None
    recording_expires_at: datetime | None


@dataclass(frozen=True)
class Page:
    """`next_place` is None if no page follows."""

    entries: list[Entry]
    next_place: Place | None


class Listing:
    def __init__(self, run_script: RunScript) -> None:
        self._run = run_script
        self._index_cursor: bytes | None = b"0"
        self._indexing = asyncio.Lock()

    async def page(
        self, account: str, filters: Mapping[str, str], after: Place | None, limit: int, *, by_priority: bool
    ) -> Page:
        """A page is short only at the end, or when the search for matches has run out of time."""
        deadline = time.monotonic() + _SEARCH_TIMEOUT_S
        # Until the store can write, only what earlier releases stored may be left out.
        with suppress(StoreCannotWriteError):
            await self._index_older_analyses(deadline)
        listing, groups = _shelves(account, filters, by_priority)
        rank, position = after or Place(0, "")
        picks: list[tuple[Place, Entry]] = []
        while rank < len(groups):
            # One more than the page holds, to learn whether another follows.
            wanted = limit + 1 - len(picks)
            members = await self._members(listing, groups[rank], position, is_newest_first=not by_priority)
            found = (
                await self._run("list", listing, wanted, orjson.dumps(filters), *members) if members else []
            )
            picks += [(Place(rank, _position(members[number])), _entry(*pick)) for number, *pick in found]
            if len(picks) > limit:
                return Page([entry for _, entry in picks[:limit]], picks[limit - 1][0])
            if len(members) < _MAX_SCANNED:
                rank, position = rank + 1, ""
            else:
                position = _position(members[-1])
                if time.monotonic() > deadline:
                    return Page([entry for _, entry in picks], Place(rank, position))
        return Page([entry for _, entry in picks], None)

    async def _members(
        self, listing: str, shelves: list[str], position: str, *, is_newest_first: bool
    ) -> list[bytes]:
        """Merged here, since Lua compares text by the store's locale."""
        found = await self._run(
            "read_shelves", listing, position, int(is_newest_first), _MAX_SCANNED, *shelves
        )
        members = [member for shelf in found for member in shelf]
        return sorted(members, key=_position, reverse=is_newest_first)[:_MAX_SCANNED]

    async def _index_older_analyses(self, deadline: float) -> None:
        """Once in each gateway's life, since an earlier release may have run since the last."""
        async with self._indexing:
            while self._index_cursor is not None:
                if time.monotonic() > deadline:
                    raise StoreUnavailableError("The list of analyses is still being built.")
                cursor = await self._run("index", self._index_cursor)
                self._index_cursor = None if cursor == b"0" else cursor


def _shelves(account: str, filters: Mapping[str, str], by_priority: bool) -> tuple[str, list[list[str]]]:
    """The listing to read, and groups of its shelves. The groups are read in turn, and each one's are merged."""
    if not by_priority and not _SHELVED_FILTERS & filters.keys():
        return account, [[""]]
    patient = sha1(filters["patient_id"].encode()).hexdigest()[:16] if "patient_id" in filters else ""
    states = {None: "us", "unsigned": "u"}.get(filters.get("review"), "s")
    by_rank = [
        [f"{patient}:{state}{rank}|" for state in states if filters.get("priority", priority) == priority]
        for priority, rank in _RANKS.items()
    ]
    return layout.WORKLIST + account, by_rank if by_priority else [[each for row in by_rank for each in row]]


def _position(member: bytes) -> str:
    return member.rpartition(b"|")[2].decode()


def _entry(expires_at_ms: int, recording_expires_at_ms: int, *head: bytes) -> Entry:
    fields = hash_of([*head])
    headline = Headline.model_validate_json(fields.get(b"headline", b"{}"))
    return Entry(
        StoredAnalysis.from_hash(fields), headline, _time(expires_at_ms), _time(recording_expires_at_ms)
    )


def _time(time_ms: int) -> datetime | None:
    return datetime.fromtimestamp(time_ms / 1000, UTC) if time_ms > 0 else None
