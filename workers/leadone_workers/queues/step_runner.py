"""The thread of a queue of steps: those of recordings in the blob store, or those of streams."""

import logging
import math
import time
from contextlib import suppress

import redis

from leadone_common.blobs.backends import blobs_at
from leadone_common.store.counters import Counts
from leadone_common.store.errors import BlobStoreUnavailableError, DiskFullError
from leadone_common.store.jobs import Claim, Ending, NextStep
from leadone_common.store.records import Job
from leadone_workers.queues import outcomes
from leadone_workers.queues.runner import Runner
from leadone_workers.steps.step import AttemptFailedError, PutBackError, Step

_PUT_BACK_PAUSE_S = 0.5
# What a file unpacks to may never fit. Its sender still has it, which is not so of a stream.
_MAX_WAIT_FOR_ROOM_S = 600.0

_log = logging.getLogger(__name__)


class StepRunner(Runner):
    def _process(self, claim: Claim) -> None:
        fields = self._retry_policy.until_answered(lambda: self._queue.begin_step(claim))
        if not fields:
            return
        attempt, blobs = claim.earlier_attempts + 1, fields[b"blobs"].decode()
        counts = outcomes.retry_counts(attempt)
        job = outcomes.readable_job(claim, fields[b"format"], fields[b"job"])
        outcome: NextStep | Ending = NextStep("put_back")
        try:
            if job:
                with self._attempting(claim, attempt):
                    outcome = self._take_step(claim, job, fields, counts)
        except AttemptFailedError as error:
            _log.error(str(error), extra={"analysis_id": claim.analysis_id})
            return
        except BlobStoreUnavailableError as error:
            assert job
            outcome = self._stall(claim, job, error, counts)
        except PutBackError, redis.RedisError:
            pass
        except outcomes.JobFailedError as failure:
            assert job
            outcome = outcomes.failure(job, attempt, failure, counts, is_of_file=claim.step == "prepare")
            if fields[b"status"] == b"open":
                outcome = NextStep("suspend", [str(failure)])
        if isinstance(outcome, Ending):
            assert job
            self._finish(claim, job, attempt, outcome, counts)
        else:
            self._record_step(claim, blobs, outcome, counts)

    def _take_step(
        self, claim: Claim, job: Job, fields: dict[bytes, bytes], counts: Counts
    ) -> NextStep | Ending:
        from leadone_workers.steps import batches, streams  # They load the kernels.

        blobs = blobs_at(fields[b"blobs"].decode())
        step = Step(claim.step, job, fields, blobs, self._queue, self._timeout_s, self._give_way)
        match claim.step:
            case "advance":
                return streams.advance(step)
            case "prepare":
                return batches.prepare(step)
            case "merge":
                return outcomes.success(job, batches.merge(step), counts)
        return batches.analyze_one_batch(step)

    def _stall(
        self, claim: Claim, job: Job, error: BlobStoreUnavailableError, counts: Counts
    ) -> NextStep | Ending:
        if not isinstance(error, DiskFullError):
            self._retry_policy.warn("waiting for the blob store", error.cause)
            return NextStep("stall", ["blob_store"])
        self._retry_policy.warn("waiting for room", str(error))
        stalled_s = self._retry_policy.until_answered(lambda: self._queue.stalled_s(job.id, "disk_full"))
        if claim.step != "prepare" or stalled_s < _MAX_WAIT_FOR_ROOM_S:
            return NextStep("stall", ["disk_full"])
        failure = outcomes.JobFailedError("disk_full", f"{error} Send the file again later, or a part of it.")
        return outcomes.failure(job, claim.earlier_attempts + 1, failure, counts)

    def _record_step(self, claim: Claim, blobs: str, next_step: NextStep, counts: Counts) -> None:
        if self._retry_policy.until_answered(lambda: self._queue.end_step(claim, blobs, next_step, counts)):
            with suppress(BlobStoreUnavailableError):  # They go at the analysis's end in any case.
                for name in next_step.spent_blobs:
                    blobs_at(blobs).delete(name)
            if next_step.action in ("put_back", "stall") and not self._retry_policy.is_stopping():
                time.sleep(_PUT_BACK_PAUSE_S)

    def _give_way(self) -> None:
        self._in_progress.allow(self.queue_name, math.inf)
        if self._retry_policy.is_stopping():
            raise PutBackError
        self._in_progress.give_way(self.queue_name)
        self._in_progress.allow(self.queue_name, self._timeout_s)
