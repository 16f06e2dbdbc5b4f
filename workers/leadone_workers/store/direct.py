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

from leadone_workers.store.scripts import script_digest, script_source

Argument = str | bytes | float
Command = tuple[Argument, ...]

_pack: Any = hiredis.pack_command  # Its type hint allows only one word.


class DirectConnection:
    """For one thread."""

    def __init__(self, client: redis.Redis) -> None:
        self._pool = client.connection_pool
        self._connection: Any = self._pool.make_connection()

    def run(self, script: str, *arguments: Argument) -> Any:
        command = ("EVALSHA", script_digest(script), 0, *arguments)
        try:
            return self.call(*command)
        except NoScriptError:
            self.call("SCRIPT", "LOAD", script_source(script))
            return self.call(*command)

    def call(self, *command: Argument) -> Any:
        try:
            return self._exchange(command)
        except redis.ConnectionError:
            self._connection.disconnect()
            return self._exchange(command)

    def _exchange(self, command: Command) -> Any:
        connection = self._connection
        if not (connection.is_connected and self._pool.owns_connection(connection)):
            connection.disconnect()  # The Sentinels may have named another master.
            connection.connect()
        connection.send_packed_command([_pack(command)])
        return connection.read_response()


class DirectConnections:
    """For one event loop. There are as many connections as there have been calls at once."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self._pool = client.connection_pool
        self._timeout_s: float = self._pool.connection_kwargs["socket_timeout"]
        self._idle: list[redis.asyncio.connection.AbstractConnection] = []

    async def run(self, script: str, *arguments: Argument, then: Sequence[Command] = ()) -> list[Any]:
        """The replies to the script and to the commands that follow it on the same connection."""
        commands = [("EVALSHA", script_digest(script), 0, *arguments), *then]
        connection = self._idle.pop() if self._idle else self._pool.make_connection()
        try:
            try:
                return await self._exchange(connection, commands)
            except NoScriptError:
                pass
            except redis.ConnectionError:
                await connection.disconnect(nowait=True)
            # A store that broke the connection may have restarted, and then it lacks the script too.
            load = ("SCRIPT", "LOAD", script_source(script))
            return (await self._exchange(connection, [load, *commands]))[1:]
        finally:
            self._idle.append(connection)

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().disconnect(nowait=True)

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
        pool = self._pool
        return isinstance(pool, redis.asyncio.SentinelConnectionPool) and not pool.owns_connection(connection)
