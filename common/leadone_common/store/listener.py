"""Wakes the requests that wait for a result, over one connection however many they are."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis

from leadone_common.settings.service import Settings
from leadone_common.store import layout
from leadone_common.store.connection import STORE_TIMEOUT_S, connect_async, new_connection

_RECONNECT_DELAY_S = 0.2


class Watch:
    """One request's news of an analysis. `outcome` is its hash, once that has been announced."""

    def __init__(self) -> None:
        self.outcome: dict[bytes, bytes] = {}
        self._changed = asyncio.Event()

    def note_change(self) -> None:
        self._changed.set()

    async def changes_by(self, deadline: float) -> bool:
        """True once the analysis may have changed since the last call; False at this time of the loop's."""
        with suppress(TimeoutError):
            async with asyncio.timeout_at(deadline):
                await self._changed.wait()
        has_changed = self._changed.is_set()
        self._changed.clear()
        return has_changed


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
        # A bare connection, since the client's PubSub takes longer over a message than all else here.
        connection = new_connection(self._redis)
        try:
            await connection.connect()
            await connection.send_command("SUBSCRIBE", layout.FINISHED, check_health=False)
            awaits_pong = False
            while True:
                message = await connection.read_response(timeout=STORE_TIMEOUT_S)
                if message is None:
                    if awaits_pong:
                        return
                    await connection.send_command("PING", check_health=False)
                elif message[0] == b"message":
                    self._announce(message[2])
                elif message[0] == b"subscribe":
                    self._wake_all()  # Results stored while nobody listened were announced to nobody.
                awaits_pong = message is None
        finally:
            await connection.disconnect(nowait=True)

    def _announce(self, message: bytes) -> None:
        """Every gateway hears of every result, so only an awaited one is taken apart."""
        analysis_id, _, stored = message.partition(b"\0")
        for watch in self._waiting.get(analysis_id.decode(errors="replace"), ()):
            fields = stored.split(b"\0")
            watch.outcome = dict(zip(fields[::2], fields[1::2], strict=False))
            watch.note_change()

    def _wake_all(self) -> None:
        for watches in self._waiting.values():
            for watch in watches:
                watch.note_change()
