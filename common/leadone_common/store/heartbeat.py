"""A worker's sign of life, which also renews the leases on its jobs and passes signatures on to its webhooks."""

import secrets
from collections.abc import Iterable

import orjson
import redis

from leadone_common.settings.service import Settings
from leadone_common.store import layout
from leadone_common.store.jobs import Claim
from leadone_common.store.scripts import run_script

_ALIVE_MS = 5000


class Heartbeat:
    def __init__(self, store: redis.Redis, settings: Settings) -> None:
        self._store = store
        self._worker = secrets.token_hex(8)
        clients = {client for webhook in settings.webhooks for client in webhook.clients}
        self._signed_webhooks = {
            client: settings.webhooks_for(client, "analysis.signed") for client in clients
        }

    def beat(self, claims: Iterable[Claim], temporary_room_bytes: int) -> None:
        held_entries = {claim.queue: claim.entry for claim in claims}
        run_script(
            self._store,
            "heartbeat",
            self._worker,
            _ALIVE_MS,
            orjson.dumps(held_entries),
            temporary_room_bytes,
            orjson.dumps(self._signed_webhooks),
        )

    def leave(self) -> None:
        self._store.zrem(layout.WORKERS, self._worker)
