"""A client's analyses, newest first, a page at a time."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass

import orjson

from leadone_common.store.errors import StoreUnavailableError
from leadone_common.store.records import Headline, StoredAnalysis, hash_of
from leadone_common.store.scripts import RunScript

# The store does nothing else while a script runs, so each call looks at only this many.
_MAX_SCANNED = 200
_SEARCH_TIMEOUT_S = 10.0


@dataclass(frozen=True)
class Page:
    """`next_position` is where the following page begins, or None if there is none."""

    entries: list[tuple[StoredAnalysis, Headline]]
    next_position: str | None


class Listing:
    def __init__(self, run_script: RunScript) -> None:
        self._run = run_script
        self._index_cursor: bytes | None = b"0"
        self._indexing = asyncio.Lock()

    async def page(self, client: str, filters: Mapping[str, str], before: str | None, limit: int) -> Page:
        """A page is short only at the end, or when the search for matches has run out of time."""
        deadline = time.monotonic() + _SEARCH_TIMEOUT_S
        await self._index_older_analyses(deadline)
        position = before or ""
        picks: list[list[bytes]] = []
        while True:
            # One more than the page holds, to learn whether another follows.
            wanted = limit + 1 - len(picks)
            reached, found = await self._run(
                "list", client, position, _MAX_SCANNED, wanted, orjson.dumps(filters)
            )
            position = reached.decode()
            picks += found
            if len(picks) > limit:
                return Page([_entry(pick) for pick in picks[:limit]], picks[limit - 1][0].decode())
            if not position or time.monotonic() > deadline:
                return Page([_entry(pick) for pick in picks], position or None)

    async def _index_older_analyses(self, deadline: float) -> None:
        """Once in each gateway's life, since 0.1.0 kept no listing and may have run since the last."""
        async with self._indexing:
            while self._index_cursor is not None:
                if time.monotonic() > deadline:
                    raise StoreUnavailableError("The list of analyses is still being built.")
                cursor = await self._run("index", self._index_cursor)
                self._index_cursor = None if cursor == b"0" else cursor


def _entry(pick: list[bytes]) -> tuple[StoredAnalysis, Headline]:
    fields = hash_of(pick[1:])
    return StoredAnalysis.from_hash(fields), Headline.model_validate_json(fields.get(b"headline", b"{}"))
