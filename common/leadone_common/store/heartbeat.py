"""A worker's sign of life, which also renews the leases on its jobs."""

import secrets
from collections.abc import Iterable

import orjson
import redis

from leadone_common.store import layout
from leadone_common.store.direct import DirectConnection
from leadone_common.store.jobs import Claim

_ALIVE_MS = 5000


class Heartbeat:
    def __init__(self, store: redis.Redis) -> None:
        self._connection = DirectConnection(store)
        self._worker = secrets.token_hex(8)

    def beat(self, claims: Iterable[Claim]) -> None:
        held_entries = {claim.queue: claim.entry for claim in claims}
        self._connection.run("heartbeat", self._worker, _ALIVE_MS, orjson.dumps(held_entries))

    def leave(self) -> None:
        self._connection.call("ZREM", layout.WORKERS, self._worker)
