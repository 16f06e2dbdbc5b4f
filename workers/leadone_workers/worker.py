"""One worker process: a thread for each queue, and a main thread that watches them.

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
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING, NoReturn, TypeVar

import redis

from leadone.errors import InputError, TooLargeError
from leadone.recording import Recording
from leadone.result import Result
from leadone_workers import outcomes
from leadone_workers.blobs.backends import blobs_at
from leadone_workers.outcomes import MAX_ATTEMPTS, JobFailedError
from leadone_workers.settings import Settings
from leadone_workers.steps.step import AttemptFailedError, PutBackError, Step
from leadone_workers.store.connection import describe_store_error
from leadone_workers.store.counters import Counts
from leadone_workers.store.errors import BlobMissingError, BlobStoreUnavailableError, NewerFormatError
from leadone_workers.store.jobs import Claim, Ending, JobQueue, Sequel
from leadone_workers.store.layout import QUEUES, Queue
from leadone_workers.store.records import Job, Refusal, unpack_recording

if TYPE_CHECKING:
    from leadone_workers.webhooks.dispatcher import Dispatcher

Analyze = Callable[[Recording, str], tuple[Result, dict[str, float]]]
_Reply = TypeVar("_Reply")

_LONG_TIMEOUT_FACTOR = 4
# The longest that a step waits for short jobs before each window.
_GIVE_WAY_S: dict[Queue, float] = {"batch": 0.1, "live": 0.01}
_GIVE_WAY_INTERVAL_S = 0.005
_PUT_BACK_PAUSE_S = 0.5
_HEARTBEAT_INTERVAL_S = 1.0
_STORE_RETRY_DELAY_S = 0.1
_STORE_PATIENCE_WHEN_STOPPING_S = 3.0
_COMPLAINT_INTERVAL_S = 30.0
_FROZEN_MARGIN_S = 15.0
# A short job takes the GIL back after every kernel, and would wait the default 5 ms each time.
_GIL_SWITCH_INTERVAL_S = 0.0005
_EXIT_BROKEN = 70

_log = logging.getLogger(__name__)


class _StoppedError(Exception):
    """The worker must stop while the store is away. The job in hand stays queued."""


@dataclass
class _JobInHand:
    claim: Claim
    runs_alone: bool
    deadline: float = float("inf")


class Worker:
    def __init__(self, settings: Settings, analyze: Analyze) -> None:
        self._settings = settings
        self._analyze = analyze
        self._name = secrets.token_hex(8)
        self._queue = JobQueue(settings)
        self._in_hand: dict[Queue, _JobInHand] = {}
        self._lane_locks = {lane: threading.Lock() for lane in QUEUES}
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
        threads = [threading.Thread(target=self._serve, args=(lane,), name=lane) for lane in QUEUES]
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

    def _serve(self, lane: Queue) -> None:
        with suppress(_StoppedError):
            while not self._is_stopping():
                try:
                    claim = self._queue.claim(lane)
                except redis.RedisError as error:
                    self._pause_after(error)
                    continue
                if claim and claim.step:
                    with self._holding(claim):
                        self._process_step(claim)
                    continue
                while claim:
                    with self._holding(claim):
                        claim = self._process(claim)

    @contextmanager
    def _holding(self, claim: Claim) -> Iterator[None]:
        """A last attempt runs alone, so that no job fails for its neighbour's crash."""
        # A file is read by another process, whose crash is its own.
        runs_alone = claim.earlier_attempts == MAX_ATTEMPTS - 1 and claim.step != "prepare"
        self._in_hand[claim.lane] = _JobInHand(claim, runs_alone)
        with ExitStack() as stack:
            stack.callback(self._in_hand.pop, claim.lane)
            for lane in QUEUES if runs_alone else (claim.lane,):
                stack.enter_context(self._lane_locks[lane])
            yield

    def _process(self, claim: Claim) -> Claim | None:
        """Returns the next job, if the store handed one over as this one ended."""
        stored = self._patiently(lambda: self._queue.begin(claim))
        if stored is None:
            return None
        job = outcomes.readable_job(claim, stored.format_version, stored.job_json)
        if job is None:
            self._patiently(lambda: self._queue.forget_attempts(claim))
            return None
        counts = outcomes.retry_counts(stored.attempt)
        counts.observe("wait", claim.lane, max(0.0, (datetime.now(UTC) - job.created_at).total_seconds()))
        try:
            with self._attempting(claim, stored.attempt):
                if stored.packed_recording is None:
                    raise BlobMissingError
                result, seconds_by_stage = self._analyze(unpack_recording(stored.packed_recording), job.model)
                ending = outcomes.success(job, result, counts)
            for stage, duration_s in seconds_by_stage.items():
                counts.observe("stage", stage, duration_s)
        except JobFailedError as failure:
            ending = outcomes.failure(job, stored.attempt, failure, counts)
        return self._finish(claim, job, stored.attempt, ending, counts)

    def _process_step(self, claim: Claim) -> None:
        fields = self._patiently(lambda: self._queue.begin_step(claim))
        if not fields:
            return
        attempt, blobs = claim.earlier_attempts + 1, fields[b"blobs"].decode()
        counts = outcomes.retry_counts(attempt)
        job = outcomes.readable_job(claim, fields[b"format"], fields[b"job"])
        outcome: Sequel | Ending = Sequel("put_back")
        try:
            if job:
                with self._attempting(claim, attempt):
                    outcome = self._take_step(claim, job, fields, counts)
        except AttemptFailedError as error:
            _log.error(str(error), extra={"analysis_id": claim.analysis_id})
            return
        except BlobStoreUnavailableError as error:
            self._complain("waiting for the blob store", error.cause)
        except (PutBackError, redis.RedisError):
            pass
        except JobFailedError as failure:
            assert job
            outcome = outcomes.failure(job, attempt, failure, counts, is_of_file=claim.step == "prepare")
            if fields[b"status"] == b"open":
                outcome = Sequel("suspend", [str(failure)])
        if isinstance(outcome, Ending):
            assert job
            self._finish(claim, job, attempt, outcome, counts)
        else:
            self._record_step(claim, blobs, outcome, counts)

    def _take_step(
        self, claim: Claim, job: Job, fields: dict[bytes, bytes], counts: Counts
    ) -> Sequel | Ending:
        from leadone_workers.steps import batches, streams  # They load the kernels.

        blobs, give_way = blobs_at(fields[b"blobs"].decode()), partial(self._give_way, claim.lane)
        step = Step(claim.step, job, fields, blobs, self._queue, self._timeout_s(claim.lane), give_way)
        match claim.step:
            case "advance":
                return streams.advance(step)
            case "prepare":
                return batches.prepare(step)
            case "merge":
                result, further_fields = batches.merge(step)
                return replace(outcomes.success(job, result, counts), fields=further_fields)
        return batches.analyze_one_batch(step)

    def _record_step(self, claim: Claim, blobs: str, sequel: Sequel, counts: Counts) -> None:
        if self._patiently(lambda: self._queue.end_step(claim, blobs, sequel, counts)):
            with suppress(BlobStoreUnavailableError):  # They go at the analysis's end in any case.
                for name in sequel.spent_blobs:
                    blobs_at(blobs).delete(name)
            if sequel.action == "put_back" and not self._is_stopping():
                time.sleep(_PUT_BACK_PAUSE_S)

    def _give_way(self, lane: Queue) -> None:
        """Waits while a short job runs, but not so long that a flood of them would stop the step for good."""
        in_hand = self._in_hand[lane]
        in_hand.deadline = float("inf")
        if self._is_stopping():
            raise PutBackError
        if not in_hand.runs_alone:
            resume_at = time.monotonic() + _GIVE_WAY_S[lane]
            while "short" in self._in_hand and time.monotonic() < resume_at:
                time.sleep(_GIVE_WAY_INTERVAL_S)
            while any(other.runs_alone for other in self._in_hand.copy().values()):
                self._lane_locks[lane].release()
                time.sleep(_STORE_RETRY_DELAY_S)
                self._lane_locks[lane].acquire()
        in_hand.deadline = time.monotonic() + self._timeout_s(lane)

    def _timeout_s(self, lane: Queue) -> float:
        return self._settings.job_timeout_s * (1 if lane == "short" else _LONG_TIMEOUT_FACTOR)

    @contextmanager
    def _attempting(self, claim: Claim, attempt: int) -> Iterator[None]:
        """Sets the deadline, and turns what ends a job into a JobFailedError."""
        if attempt > MAX_ATTEMPTS:
            raise JobFailedError(
                "crashed", f"The analysis crashed or ran out of time on each of {MAX_ATTEMPTS} attempts."
            )
        in_hand = self._in_hand[claim.lane]
        in_hand.deadline = time.monotonic() + self._timeout_s(claim.lane)
        try:
            yield
        except (AttemptFailedError, PutBackError, BlobStoreUnavailableError, redis.RedisError):
            raise
        except BlobMissingError:
            raise JobFailedError(
                "lost", "The store dropped the recording before its turn. Send it again."
            ) from None
        except InputError as error:
            refusal = Refusal(field=error.field, is_too_large=isinstance(error, TooLargeError))
            raise JobFailedError("refused", str(error), refusal) from None
        except NewerFormatError as error:
            raise (PutBackError() if claim.step else JobFailedError("refused", str(error))) from None
        except Exception as error:
            raise JobFailedError("error", "The analysis met an internal error, which was logged.") from error
        finally:
            in_hand.deadline = float("inf")

    def _finish(self, claim: Claim, job: Job, attempt: int, ending: Ending, counts: Counts) -> Claim | None:
        webhooks = [webhook.name for webhook in self._settings.webhooks if job.client in webhook.clients]
        following = self._patiently(
            lambda: self._queue.finish(
                claim, ending, webhooks, counts, wants_next=not (claim.step or self._is_stopping())
            )
        )
        if ending.status == "succeeded":
            level = logging.INFO if attempt > 1 else logging.DEBUG
            _log.log(level, "analysis finished", extra=outcomes.log_facts(job, attempt))
        if webhooks and self._dispatcher:
            self._dispatcher.wake(webhooks)
        return following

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
        if isinstance(error, redis.ResponseError) and not self._store_is_away:
            self._complain("the store refuses a command", describe_store_error(error))
        time.sleep(_STORE_RETRY_DELAY_S)

    def _complain(self, message: str, cause: str) -> None:
        if time.monotonic() > self._complain_after:
            self._complain_after = time.monotonic() + _COMPLAINT_INTERVAL_S
            _log.warning(message, extra={"cause": cause})


def _die(message: str, exc_info: BaseException | None = None, **facts: str) -> NoReturn:
    """A thread cannot be stopped from outside, and half a worker is worse than a restarted one."""
    _log.critical(message, extra=facts, exc_info=exc_info)
    os._exit(_EXIT_BROKEN)
