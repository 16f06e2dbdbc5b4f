"""What the threads of all queues have in common: claim, attempt under a deadline, and store the ending."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import redis

from leadone.errors import InputError, TooLargeError
from leadone_common.settings.service import Settings
from leadone_common.store.counters import Counts
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError, NewerFormatError
from leadone_common.store.jobs import Claim, Ending, JobQueue
from leadone_common.store.layout import QueueName
from leadone_common.store.records import Job, Refusal
from leadone_workers.queues.in_progress import JobsInProgress
from leadone_workers.queues.outcomes import MAX_ATTEMPTS, JobFailedError, log_facts
from leadone_workers.queues.retry_policy import RetryPolicy, StoppedError
from leadone_workers.steps.step import AttemptFailedError, PutBackError

if TYPE_CHECKING:
    from leadone_workers.webhooks.dispatcher import Dispatcher

_LONG_TIMEOUT_FACTOR = 4

_log = logging.getLogger(__name__)


@dataclass
class Shared:
    """What one worker's threads share."""

    settings: Settings
    store: redis.Redis
    in_progress: JobsInProgress
    retry_policy: RetryPolicy
    dispatcher: Dispatcher | None = None


class Runner(ABC):
    def __init__(self, queue_name: QueueName, shared: Shared) -> None:
        self.queue_name: QueueName = queue_name
        self._settings = shared.settings
        self._in_progress = shared.in_progress
        self._retry_policy = shared.retry_policy
        self._dispatcher = shared.dispatcher
        self._queue = JobQueue(shared.store, queue_name, shared.settings)
        factor = 1 if queue_name == "short" else _LONG_TIMEOUT_FACTOR
        self._timeout_s = factor * shared.settings.job_timeout_s

    def run(self) -> None:
        """Serves until the worker must stop."""
        with suppress(StoppedError):
            while not self._retry_policy.is_stopping():
                try:
                    claim = self._queue.claim()
                except redis.RedisError as error:
                    self._retry_policy.pause_after(error)
                    continue
                while claim:
                    with self._in_progress.holding(claim):
                        claim = self._process(claim)

    @abstractmethod
    def _process(self, claim: Claim) -> Claim | None:
        """Returns the next job, if the store handed one over as this one ended."""

    @contextmanager
    def _attempting(self, claim: Claim, attempt: int) -> Iterator[None]:
        """Sets the deadline, and turns what ends a job into a JobFailedError."""
        if attempt > MAX_ATTEMPTS:
            raise JobFailedError(
                "crashed", f"The analysis crashed or ran out of time on each of {MAX_ATTEMPTS} attempts."
            )
        self._in_progress.allow(self.queue_name, self._timeout_s)
        try:
            yield
        except AttemptFailedError, PutBackError, BlobStoreUnavailableError, redis.RedisError:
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
            self._in_progress.allow(self.queue_name, math.inf)

    def _finish(self, claim: Claim, job: Job, attempt: int, ending: Ending, counts: Counts) -> Claim | None:
        webhooks = self._settings.webhooks_for(job.client, f"analysis.{ending.status}")
        following = self._retry_policy.until_answered(
            lambda: self._queue.finish(
                claim,
                ending,
                webhooks,
                counts,
                wants_next=not (claim.step or self._retry_policy.is_stopping()),
            )
        )
        if ending.status == "succeeded":
            level = logging.INFO if attempt > 1 else logging.DEBUG
            _log.log(level, "analysis finished", extra=log_facts(job, attempt))
        if webhooks and self._dispatcher:
            self._dispatcher.wake(webhooks)
        return following
