"""One worker process: a thread for each queue, and a main thread that watches them.

The kernels release the GIL, so a long job never holds up short ones. A job that crashes or hangs takes the
process with it; its lease then runs out, and another worker tries again.
"""

import faulthandler
import logging
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

import redis

from leadone_common.disks import temporary_room_bytes
from leadone_common.settings.service import Settings
from leadone_common.store.connection import connect
from leadone_common.store.heartbeat import Heartbeat
from leadone_common.store.layout import JOB_QUEUES, STEP_QUEUES
from leadone_common.store.requirements import risks_to_jobs
from leadone_workers.queues.in_progress import JobsInProgress
from leadone_workers.queues.job_runner import Analyze, JobRunner
from leadone_workers.queues.retry_policy import STORE_RETRY_DELAY_S, RetryPolicy
from leadone_workers.queues.runner import Shared
from leadone_workers.queues.step_runner import StepRunner

_HEARTBEAT_INTERVAL_S = 1.0
_FROZEN_MARGIN_S = 15.0
# A short job takes the GIL back after every kernel, and would wait the default 5 ms each time.
_GIL_SWITCH_INTERVAL_S = 0.0005
_EXIT_BROKEN = 70

_log = logging.getLogger(__name__)


class Worker:
    def __init__(self, settings: Settings, analyze: Analyze) -> None:
        self._settings = settings
        self._analyze = analyze
        self._store = connect(settings)
        self._heartbeat = Heartbeat(self._store, settings)
        self._in_progress = JobsInProgress()
        self._retry_policy = RetryPolicy()

    def run(self) -> None:
        """Serves until SIGTERM or SIGINT, then finishes the jobs and deliveries in progress."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self._retry_policy.ask_to_stop())
        sys.setswitchinterval(_GIL_SWITCH_INTERVAL_S)
        threading.excepthook = lambda failure: _die("a worker thread failed", exc_info=failure.exc_value)
        threads = self._threads()
        for thread in threads:
            thread.start()
        for risk in risks_to_jobs(self._store):
            _log.warning("the store is unfit to keep jobs", extra={"cause": risk})
        _log.info("worker ready")
        while running := [thread for thread in threads if thread.is_alive()]:
            is_announced = self._watch()
            running[0].join(_HEARTBEAT_INTERVAL_S if is_announced else STORE_RETRY_DELAY_S)
        faulthandler.cancel_dump_traceback_later()
        with suppress(redis.RedisError):
            self._heartbeat.leave()
        _log.info("worker stopped")

    def _threads(self) -> list[threading.Thread]:
        shared = Shared(self._settings, self._store, self._in_progress, self._retry_policy)
        threads = []
        if self._settings.webhooks:
            from leadone_workers.webhooks.dispatcher import Dispatcher  # Spares others the HTTP client.

            shared.dispatcher = Dispatcher(self._settings, should_stop=self._retry_policy.is_stopping)
            threads.append(threading.Thread(target=shared.dispatcher.run, name="webhooks"))
        runners = [
            *(JobRunner(queue_name, shared, self._analyze) for queue_name in JOB_QUEUES),
            *(StepRunner(queue_name, shared) for queue_name in STEP_QUEUES),
        ]
        return [threading.Thread(target=runner.run, name=runner.queue_name) for runner in runners] + threads

    def _watch(self) -> bool:
        """Ends the process if a job is overdue, else renews the leases. False if the store is away."""
        # Code that hangs while holding the GIL stops this thread too. faulthandler's timer needs no GIL.
        faulthandler.dump_traceback_later(self._settings.job_timeout_s + _FROZEN_MARGIN_S, exit=True)
        if overdue := self._in_progress.overdue():
            _die("an analysis ran out of time", analysis_id=overdue.analysis_id)
        try:
            self._heartbeat.beat(self._in_progress.claims(), temporary_room_bytes())
        except redis.RedisError as error:
            self._retry_policy.note_heartbeat(error)
            return False
        self._retry_policy.note_heartbeat(None)
        return True


def _die(message: str, exc_info: BaseException | None = None, **facts: str) -> NoReturn:
    """A thread cannot be stopped from outside, and half a worker is worse than a restarted one."""
    _log.critical(message, extra=facts, exc_info=exc_info)
    os._exit(_EXIT_BROKEN)
