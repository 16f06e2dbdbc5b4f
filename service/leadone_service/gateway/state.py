"""What the routes of one gateway process share."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from starlette.requests import Request

from leadone_common.settings.service import Settings
from leadone_common.store.analyses import Store
from leadone_common.store.errors import StoreUnavailableError
from leadone_common.store.layout import JOB_QUEUES
from leadone_common.store.listener import ResultListener
from leadone_service.gateway.credentials.verifier import Credentials
from leadone_service.gateway.intake.receiving import Intake
from leadone_service.gateway.maintenance import run_maintenance
from leadone_service.gateway.metrics import RequestMetrics
from leadone_service.gateway.room import Room
from leadone_service.gateway.subprocesses import SubprocessPool

_POOL_SIZE = 2
_MAX_IDLE_S = {"short": 1800.0, "long": 60.0}
_IDLE_CHECK_INTERVAL_S = 20.0
_STORE_CHECK_INTERVAL_S = 5.0

_log = logging.getLogger(__name__)


class Gateway:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.credentials = Credentials(settings)
        self.store = Store(settings)
        self.listener = ResultListener(settings)
        self.store_fault: str | None = None
        self.room = Room(settings)
        self.request_metrics = RequestMetrics()
        # A pool for each kind of work and each queue, so that nothing short queues behind something long.
        self._readers = {queue: SubprocessPool(_POOL_SIZE) for queue in JOB_QUEUES}
        self.drawers = {queue: SubprocessPool(_POOL_SIZE) for queue in JOB_QUEUES}
        self.intake = Intake(self._readers, settings.max_upload_mb * 2**20, settings.body_timeout_s)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        loops = (
            self.listener.run(),
            self._watch_store(),
            self.room.watch(),
            self._stop_idle_subprocesses(),
            run_maintenance(self.store, self.settings),
            *(provider.keep_fresh() for provider in self.credentials.providers.values()),
        )
        tasks = [asyncio.create_task(loop) for loop in loops]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)
            for pool in (*self._readers.values(), *self.drawers.values()):
                pool.stop()
            await self.store.close()

    async def _watch_store(self) -> None:
        """A store may come up after the gateway, and its user's rights may change at any time."""
        while True:
            with suppress(StoreUnavailableError):
                fault = await self.store.unmet_requirement()
                if fault and fault != self.store_fault:
                    _log.error("the store is unfit to serve", extra={"cause": fault})
                self.store_fault = fault
            await asyncio.sleep(_STORE_CHECK_INTERVAL_S)

    async def _stop_idle_subprocesses(self) -> None:
        while True:
            await asyncio.sleep(_IDLE_CHECK_INTERVAL_S)
            for queue, pool in (*self._readers.items(), *self.drawers.items()):
                pool.stop_idle(_MAX_IDLE_S[queue])


def gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.scope["state"]["gateway"]
    return gateway


def log_facts(request: Request) -> dict[str, str]:
    """What the request's line in the log will say, from its `request_id` on. A route may add to it."""
    facts: dict[str, str] = request.scope["state"]["log_facts"]
    return facts
