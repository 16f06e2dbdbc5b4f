"""Wakes the requests that wait for a result, over one connection however many they are."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis

from leadone_workers.settings import Settings
from leadone_workers.store import layout
from leadone_workers.store.connection import STORE_TIMEOUT_S, connect_async

_RECONNECT_DELAY_S = 0.2


class Watch:
    """`changed` is set whenever the analysis may have changed; `outcome` too, if that was announced."""

    def __init__(self) -> None:
        self.changed = asyncio.Event()
        self.outcome: dict[bytes, bytes] = {}


class ResultListener:
    def __init__(self, settings: Settings) -> None:
        self._redis = connect_async(settings)
        self._waiting: dict[str, set[Watch]] = {}
        self.is_closed = False

    @contextmanager
    def watching(self, analysis_id: str) -> Iterator[Watch]:
        """Enter this before looking at the analysis, or a change in between would be missed."""
        watch = Watch()
        watches = self._waiting.setdefault(analysis_id, set())
        watches.add(watch)
        try:
            yield watch
        finally:
            watches.remove(watch)
            if not watches:
                del self._waiting[analysis_id]

    def close(self) -> None:
        """Ends every wait, now and from now on."""
        self.is_closed = True
        self._wake_all()

    async def run(self) -> None:
        try:
            while True:
                with suppress(redis.RedisError, OSError):
                    await self._listen()
                await asyncio.sleep(_RECONNECT_DELAY_S)
        finally:
            await self._redis.aclose()

    async def _listen(self) -> None:
        """Returns when the store stops answering pings."""
        async with self._redis.pubsub() as subscription:
            await subscription.subscribe(layout.FINISHED)
            awaits_pong = False
            while True:
                message = await subscription.get_message(timeout=STORE_TIMEOUT_S)
                if message is None:
                    if awaits_pong:
                        return
                    await subscription.ping()
                elif message["type"] == "subscribe":
                    self._wake_all()  # Results stored while nobody listened were announced to nobody.
                elif message["type"] == "message":
                    self._announce(message["data"])
                awaits_pong = message is None

    def _announce(self, message: bytes) -> None:
        """Every gateway hears of every result, so only an awaited one is taken apart."""
        analysis_id, _, stored = message.partition(b"\0")
        for watch in self._waiting.get(analysis_id.decode(errors="replace"), ()):
            fields = stored.split(b"\0")
            watch.outcome = dict(zip(fields[::2], fields[1::2], strict=False))
            watch.changed.set()

    def _wake_all(self) -> None:
        for watches in self._waiting.values():
            for watch in watches:
                watch.changed.set()
