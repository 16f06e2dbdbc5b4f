"""Pools of subprocesses for work that would stall the event loop: reading files and drawing reports."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from leadone.subprocesses import Subprocess
from leadone_common.store.errors import EXPECTED_ERRORS
from leadone_service.gateway.problems import ProblemError

_CALL_TIMEOUT_S = 120.0
_QUEUE_TIMEOUT_S = 60.0

_log = logging.getLogger(__name__)


class PooledSubprocess:
    """Started on first use, and again after it has died."""

    def __init__(self) -> None:
        self._process: Subprocess | None = None
        self.idle_since: float | None = None
        self.wanted_until = 0.0

    async def call[*Arguments, Returned](
        self, function: Callable[[*Arguments], Returned], *arguments: *Arguments
    ) -> Returned:
        try:
            if self._process is None or self._process.exit_code is not None:
                self._process = Subprocess(EXPECTED_ERRORS)
            async with asyncio.timeout(_CALL_TIMEOUT_S):
                return await asyncio.wrap_future(self._process.submit(function, *arguments))
        except OSError as error:
            self.stop()
            _log.error("a subprocess died or ran out of time", extra={"cause": repr(error)})
            raise ProblemError(503, "The work on this request was cut short.", retry_after_s=5) from None
        except asyncio.CancelledError:
            self.stop()  # Its reply would go to the next caller.
            raise

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None


class SubprocessPool:
    def __init__(self, size: int) -> None:
        self._all = [PooledSubprocess() for _ in range(size)]
        # The one used last goes first, so that a quiet gateway runs a single process.
        self._free: asyncio.LifoQueue[PooledSubprocess] = asyncio.LifoQueue()
        for process in self._all:
            self._free.put_nowait(process)

    @asynccontextmanager
    async def borrow(self, keep_s: float = 0) -> AsyncIterator[PooledSubprocess]:
        """`keep_s` spares the process for that long, for a caller who will be back."""
        try:
            async with asyncio.timeout(_QUEUE_TIMEOUT_S):
                process = await self._free.get()
        except TimeoutError:
            raise ProblemError(503, "Too many files or reports are waiting.", retry_after_s=10) from None
        process.idle_since = None
        process.wanted_until = max(process.wanted_until, time.monotonic() + keep_s)
        try:
            yield process
        finally:
            process.idle_since = time.monotonic()
            self._free.put_nowait(process)

    def stop_idle(self, idle_s: float) -> None:
        """Gives back the memory of those that have not been needed for this long."""
        now = time.monotonic()
        for process in self._all:
            if process.idle_since is not None and now >= max(
                process.idle_since + idle_s, process.wanted_until
            ):
                process.stop()

    def stop(self) -> None:
        for process in self._all:
            process.stop()
