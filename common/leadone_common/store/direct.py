"""Commands on connections that are kept, since redis-py's client and pool cost more than the round trip.

The connections are redis-py's own, made by the client's pool, so they find the master and log in as its others
do. Replies come as the store sent them. A broken connection gets one more try: every script is safe to repeat.
"""

import asyncio
from collections.abc import Sequence
from typing import Any

import hiredis
import redis
import redis.asyncio
from redis.exceptions import NoScriptError

from leadone_common.store.connection import new_connection
from leadone_common.store.scripts import script_digest, script_source

Argument = str | bytes | float
Command = tuple[Argument, ...]

_pack: Any = hiredis.pack_command  # Its type hint allows only one word.


class DirectConnection:
    """For one thread."""

    def __init__(self, client: redis.Redis) -> None:
        self._pool = client.connection_pool
        self._connection = new_connection(client)

    def run(self, script: str, *arguments: Argument) -> Any:
        command = _evalsha(script, arguments)
        try:
            return self.call(*command)
        except NoScriptError:
            self.call(*_load(script))
            return self.call(*command)

    def call(self, *command: Argument) -> Any:
        return self._request(_pack(command))

    def _request(self, packed: bytes) -> Any:
        try:
            return self._exchange(packed)
        except redis.ConnectionError:
            self._connection.disconnect()
            return self._exchange(packed)

    def _exchange(self, packed: bytes) -> Any:
        connection = self._connection
        if not (connection.is_connected and self._pool.owns_connection(connection)):
            connection.disconnect()  # The Sentinels may have named another master.
            connection.connect()
        connection.send_packed_command([packed])
        return connection.read_response()


class DirectConnections:
    """For one event loop. There are as many connections as there have been calls at once."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self._client = client
        self._pool = client.connection_pool
        self._timeout_s: float = self._pool.connection_kwargs["socket_timeout"]
        self._idle: list[Any] = []

    async def run(
        self, script: str, arguments: Sequence[Argument], then: Sequence[Command] = ()
    ) -> list[Any]:
        """The replies to the script and to the commands that follow it on the same connection."""
        commands = [_evalsha(script, arguments), *then]
        try:
            return await self._request(commands)
        except NoScriptError:
            return (await self._request([_load(script), *commands]))[1:]

    async def call(self, *command: Argument) -> Any:
        return (await self._request([command]))[0]

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().disconnect(nowait=True)

    async def _request(self, commands: Sequence[Command]) -> list[Any]:
        connection = self._idle.pop() if self._idle else new_connection(self._client)
        try:
            return await self._exchange(connection, commands)
        except redis.ConnectionError:
            await connection.disconnect(nowait=True)
            return await self._exchange(connection, commands)
        finally:
            self._idle.append(connection)

    async def _exchange(self, connection: Any, commands: Sequence[Command]) -> list[Any]:
        if not connection.is_connected or self._is_to_former_master(connection):
            await connection.disconnect(nowait=True)
            connection.socket_timeout = self._timeout_s
            await connection.connect()
            connection.socket_timeout = (
                None  # It would cost a task for each write, and a timer for each read.
            )
        try:
            async with asyncio.timeout(self._timeout_s):
                await connection.send_packed_command([*map(_pack, commands)])
                return [await connection.read_response() for _ in commands]
        except TimeoutError:
            raise redis.TimeoutError("Timeout waiting for the store") from None
        except redis.ResponseError:
            if len(commands) > 1:  # Later replies are unread.
                await connection.disconnect(nowait=True)
            raise

    def _is_to_former_master(self, connection: Any) -> bool:
        """The asynchronous pool's `owns_connection` would tell, but it raises in redis 8.0."""
        if not isinstance(self._pool, redis.asyncio.SentinelConnectionPool):
            return False
        return bool(self._pool.master_address != (connection.host, connection.port))


def _evalsha(script: str, arguments: Sequence[Argument]) -> Command:
    return ("EVALSHA", script_digest(script), 0, *arguments)


def _load(script: str) -> Command:
    return ("SCRIPT", "LOAD", script_source(script))
