"""One worker process: a thread for short jobs, a thread for long ones, and a main thread that watches them.

The kernels release the GIL, so a long job never holds up short ones. A job that crashes or hangs takes the
process with it; its lease then runs out, and another worker tries again.
"""

import faulthandler
import logging
import os
import secrets
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, NoReturn, TypeVar

import redis
from pydantic import ValidationError

from leadone.errors import InputError
from leadone.recording import Recording
from leadone.result import Result
from leadone_workers.settings import Settings
from leadone_workers.store.connection import describe_store_error
from leadone_workers.store.counters import Counts
from leadone_workers.store.errors import NewerFormatError
from leadone_workers.store.jobs import Claim, Ending, JobQueue, StoredJob
from leadone_workers.store.layout import LANES, Lane
from leadone_workers.store.records import Headline, Job, check_format, unpack_recording

if TYPE_CHECKING:
    from leadone_workers.webhooks.dispatcher import Dispatcher

Analyze = Callable[[Recording, str], tuple[Result, dict[str, float]]]
_Reply = TypeVar("_Reply")

MAX_ATTEMPTS = 3

_TIMEOUT_FACTORS: dict[Lane, int] = {"short": 1, "long": 4}
_HEARTBEAT_INTERVAL_S = 1.0
_STORE_RETRY_DELAY_S = 0.1
_STORE_PATIENCE_WHEN_STOPPING_S = 3.0
_COMPLAINT_INTERVAL_S = 30.0
_FROZEN_MARGIN_S = 15.0
# A short job takes the GIL back after every kernel, and would wait the default 5 ms each time.
_GIL_SWITCH_INTERVAL_S = 0.0005
_EXIT_BROKEN = 70

_log = logging.getLogger(__name__)


class _JobFailedError(Exception):
    """`reason` labels the metric; the message is for the caller."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class _StoppedError(Exception):
    """The worker must stop while the store is away. The job in hand stays queued."""


@dataclass
class _JobInHand:
    claim: Claim
    deadline: float = float("inf")


class Worker:
    def __init__(self, settings: Settings, analyze: Analyze) -> None:
        self._settings = settings
        self._analyze = analyze
        self._name = secrets.token_hex(8)
        self._queue = JobQueue(settings)
        self._in_hand: dict[Lane, _JobInHand] = {}
        self._lane_locks = {lane: threading.Lock() for lane in LANES}
        self._stop_asked_at: float | None = None
        self._store_is_away = False
        self._complain_after = 0.0
        self._dispatcher: Dispatcher | None = None

    def run(self) -> None:
        """Serves until SIGTERM or SIGINT, then finishes the jobs and deliveries in hand."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._ask_to_stop)
        sys.setswitchinterval(_GIL_SWITCH_INTERVAL_S)
        threading.excepthook = lambda failure: _die("a worker thread failed", exc_info=failure.exc_value)
        threads = [threading.Thread(target=self._serve, args=(lane,), name=lane) for lane in LANES]
        if self._settings.webhooks:
            from leadone_workers.webhooks.dispatcher import Dispatcher  # Spares others the HTTP client.

            self._dispatcher = Dispatcher(self._settings, should_stop=self._is_stopping)
            threads.append(threading.Thread(target=self._dispatcher.run, name="webhooks"))
        for thread in threads:
            thread.start()
        for fault in self._queue.store_faults():
            _log.warning("the store is unfit to keep jobs", extra={"cause": fault})
        _log.info("worker ready")
        while running := [thread for thread in threads if thread.is_alive()]:
            is_announced = self._watch()
            running[0].join(_HEARTBEAT_INTERVAL_S if is_announced else _STORE_RETRY_DELAY_S)
        faulthandler.cancel_dump_traceback_later()
        with suppress(redis.RedisError):
            self._queue.leave(self._name)
        _log.info("worker stopped")

    def _ask_to_stop(self, *_: object) -> None:
        self._stop_asked_at = self._stop_asked_at or time.monotonic()

    def _is_stopping(self) -> bool:
        return self._stop_asked_at is not None

    def _watch(self) -> bool:
        """Ends the process if a job is overdue, else renews the leases. False if the store is away."""
        # Code that hangs while holding the GIL stops this thread too. faulthandler's timer needs no GIL.
        faulthandler.dump_traceback_later(self._settings.job_timeout_s + _FROZEN_MARGIN_S, exit=True)
        in_hand = self._in_hand.copy()
        for job in in_hand.values():
            if time.monotonic() > job.deadline:
                _die("an analysis ran out of time", analysis_id=job.claim.analysis_id)
        try:
            self._queue.beat(self._name, {lane: job.claim.entry for lane, job in in_hand.items()})
        except redis.RedisError as error:
            if not self._store_is_away:
                _log.warning("waiting for the store", extra={"cause": describe_store_error(error)})
            self._store_is_away = True
            return False
        if self._store_is_away:
            _log.info("the store answers")
        self._store_is_away = False
        return True

    def _serve(self, lane: Lane) -> None:
        with suppress(_StoppedError):
            while not self._is_stopping():
                try:
                    claim = self._queue.claim(lane)
                except redis.RedisError as error:
                    self._pause_after(error)
                    continue
                while claim:
                    with self._holding(claim):
                        claim = self._process(claim)

    @contextmanager
    def _holding(self, claim: Claim) -> Iterator[None]:
        """A last attempt runs alone, so that no job fails for its neighbour's crash."""
        self._in_hand[claim.lane] = _JobInHand(claim)
        is_last_attempt = claim.earlier_attempts == MAX_ATTEMPTS - 1
        with ExitStack() as stack:
            stack.callback(self._in_hand.pop, claim.lane)
            for lane in LANES if is_last_attempt else (claim.lane,):
                stack.enter_context(self._lane_locks[lane])
            yield

    def _process(self, claim: Claim) -> Claim | None:
        """Returns the next job, if the store handed one over as this one ended."""
        stored = self._patiently(lambda: self._queue.begin(claim))
        if stored is None:
            return None
        try:
            check_format(stored.format_version)
            job = Job.model_validate_json(stored.job_json)
        except (NewerFormatError, ValidationError):
            # Left in the queue for a worker that can read it, and with no attempt held against it.
            _log.error("this release cannot read a job", extra={"analysis_id": claim.analysis_id})
            self._patiently(lambda: self._queue.forget_attempts(claim))
            return None
        facts = {"request_id": job.request_id, "analysis_id": job.id, "attempt": stored.attempt}
        webhooks = [webhook.name for webhook in self._settings.webhooks if job.client in webhook.clients]
        counts = Counts()
        if stored.attempt > 1:
            counts.add("retries", amount=min(stored.attempt, MAX_ATTEMPTS) - 1)
        counts.observe("wait", claim.lane, max(0.0, (datetime.now(UTC) - job.created_at).total_seconds()))
        try:
            ending = self._attempt(claim.lane, job, stored, counts)
        except _JobFailedError as failure:
            counts.add("failures", failure.reason)
            _log.error(
                "analysis failed", extra=facts | {"reason": failure.reason}, exc_info=failure.__cause__
            )
            ending = Ending("failed", str(failure).encode())
        following = self._patiently(
            lambda: self._queue.finish(claim, ending, webhooks, counts, wants_next=not self._is_stopping())
        )
        if ending.status == "succeeded":
            _log.log(logging.INFO if stored.attempt > 1 else logging.DEBUG, "analysis finished", extra=facts)
        if webhooks and self._dispatcher:
            self._dispatcher.wake(webhooks)
        return following

    def _attempt(self, lane: Lane, job: Job, stored: StoredJob, counts: Counts) -> Ending:
        if stored.attempt > MAX_ATTEMPTS:
            raise _JobFailedError(
                "crashed", f"The analysis crashed or ran out of time on each of {MAX_ATTEMPTS} attempts."
            )
        if stored.packed_recording is None:
            raise _JobFailedError("lost", "The store dropped the recording before its turn. Send it again.")
        in_hand = self._in_hand[lane]
        in_hand.deadline = time.monotonic() + self._settings.job_timeout_s * _TIMEOUT_FACTORS[lane]
        try:
            result, seconds_by_stage = self._analyze(unpack_recording(stored.packed_recording), job.model)
            result_json = result.model_dump_json().encode()
        except (InputError, NewerFormatError) as error:
            raise _JobFailedError("refused", str(error)) from None
        except Exception as error:
            raise _JobFailedError("error", "The analysis met an internal error, which was logged.") from error
        finally:
            in_hand.deadline = float("inf")
        counts.add("analyses", job.model, result.label)
        if result.priority:
            counts.add("priorities", result.priority)
        for stage, duration_s in seconds_by_stage.items():
            counts.observe("stage", stage, duration_s)
        return Ending("succeeded", result_json, Headline.of(result))

    def _patiently(self, call: Callable[[], _Reply]) -> _Reply:
        """Repeats the call until the store answers, so that an outage costs no attempt and no result."""
        while True:
            try:
                return call()
            except redis.RedisError as error:
                asked_at = self._stop_asked_at
                if asked_at and time.monotonic() - asked_at > _STORE_PATIENCE_WHEN_STOPPING_S:
                    raise _StoppedError from None
                self._pause_after(error)

    def _pause_after(self, error: redis.RedisError) -> None:
        """The heartbeat reports a store that is away, but not one that refuses only some commands."""
        is_refusal = isinstance(error, redis.ResponseError) and not self._store_is_away
        if is_refusal and time.monotonic() > self._complain_after:
            self._complain_after = time.monotonic() + _COMPLAINT_INTERVAL_S
            _log.warning("the store refuses a command", extra={"cause": describe_store_error(error)})
        time.sleep(_STORE_RETRY_DELAY_S)


def _die(message: str, exc_info: BaseException | None = None, **facts: str) -> NoReturn:
    """A thread cannot be stopped from outside, and half a worker is worse than a restarted one."""
    _log.critical(message, extra=facts, exc_info=exc_info)
    os._exit(_EXIT_BROKEN)
