"""Processes for work that would stall the event loop: reading files and drawing reports.

Unlike ProcessPoolExecutor's, these can be stopped one at a time, and none outlives a killed gateway.
"""

import asyncio
import logging
import pickle
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import TypeVar, TypeVarTuple, cast

from leadone_service.gateway.helpers import process as helper_process
from leadone_service.gateway.problems import ProblemError

_Arguments = TypeVarTuple("_Arguments")
_Returned = TypeVar("_Returned")

_CALL_TIMEOUT_S = 120.0
_QUEUE_TIMEOUT_S = 60.0
_PIPE_BUFFER_BYTES = 2**20

_log = logging.getLogger(__name__)


class Helper:
    """One process, started on first use and again after it has died."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None
        self.last_used = time.monotonic()

    async def call(self, function: Callable[[*_Arguments], _Returned], *arguments: *_Arguments) -> _Returned:
        try:
            async with asyncio.timeout(_CALL_TIMEOUT_S):
                kind, value = pickle.loads(await self._exchange(pickle.dumps((function, arguments))))
        # uvloop raises RuntimeError for a write to a closed pipe.
        except (OSError, EOFError, RuntimeError) as error:
            await self.stop()
            _log.error("a helper process died or ran out of time", extra={"cause": type(error).__name__})
            raise ProblemError(503, "The work on this request was cut short.", retry_after_s=5) from None
        except asyncio.CancelledError:
            await self.stop()  # Its reply would go to the next caller.
            raise
        finally:
            self.last_used = time.monotonic()
        if kind == "refused":
            raise value
        if kind == "failed":
            _log.error("a helper process met an internal error", extra=value)
            raise ProblemError(500, "The server met an internal error, which was logged.")
        return cast(_Returned, value)

    async def _exchange(self, call: bytes) -> bytes:
        if self._process is None or self._process.returncode is not None:
            pipe = asyncio.subprocess.PIPE
            self._process = await asyncio.create_subprocess_exec(
                sys.executable,
                "-P",
                "-m",
                helper_process.__name__,
                stdin=pipe,
                stdout=pipe,
                limit=_PIPE_BUFFER_BYTES,
            )
        calls, replies = self._process.stdin, self._process.stdout
        assert calls is not None and replies is not None
        calls.writelines([helper_process.LENGTH.pack(len(call)), call])
        await calls.drain()
        prefix = await replies.readexactly(helper_process.LENGTH.size)
        return await replies.readexactly(*helper_process.LENGTH.unpack(prefix))

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


class HelperPool:
    def __init__(self, size: int) -> None:
        self._helpers = [Helper() for _ in range(size)]
        # The one used last goes first, so that a quiet gateway runs a single process.
        self._free: asyncio.LifoQueue[Helper] = asyncio.LifoQueue()
        for helper in self._helpers:
            self._free.put_nowait(helper)
        self._busy: set[Helper] = set()

    @asynccontextmanager
    async def borrow(self) -> AsyncIterator[Helper]:
        try:
            async with asyncio.timeout(_QUEUE_TIMEOUT_S):
                helper = await self._free.get()
        except TimeoutError:
            raise ProblemError(503, "Too many files or reports are waiting.", retry_after_s=10) from None
        self._busy.add(helper)
        try:
            yield helper
        finally:
            self._busy.remove(helper)
            self._free.put_nowait(helper)

    async def stop_idle(self, idle_s: float) -> None:
        """Gives back the memory of helpers that have not been needed for this long."""
        for helper in self._helpers:
            if helper not in self._busy and time.monotonic() - helper.last_used >= idle_s:
                await helper.stop()
