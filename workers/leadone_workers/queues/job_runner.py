"""The thread of a queue of whole jobs: recordings of up to an hour, which the store holds."""

import time
from collections.abc import Callable

from leadone.analysis.result_builder import Analysed
from leadone.recording import Recording
from leadone_common.store.errors import BlobMissingError
from leadone_common.store.jobs import Claim
from leadone_common.store.layout import JobQueueName
from leadone_common.store.records import unpack_recording
from leadone_workers.queues import outcomes
from leadone_workers.queues.runner import Runner, Shared

Analyze = Callable[[Recording, str], tuple[Analysed, dict[str, float]]]


class JobRunner(Runner):
    def __init__(self, queue_name: JobQueueName, shared: Shared, analyze: Analyze) -> None:
        super().__init__(queue_name, shared)
        self._analyze = analyze

    def _process(self, claim: Claim) -> Claim | None:
        stored = claim.begun or self._retry_policy.until_answered(lambda: self._queue.begin(claim))
        if stored is None:
            return None
        job = outcomes.readable_job(claim, stored.format_version, stored.job_json)
        if job is None:
            self._retry_policy.until_answered(lambda: self._queue.forget_attempts(claim))
            return None
        counts = outcomes.retry_counts(stored.attempt)
        counts.observe("wait", self.queue_name, max(0.0, time.time() - job.created_at.timestamp()))
        try:
            with self._attempting(claim, stored.attempt):
                if stored.packed_recording is None:
                    raise BlobMissingError
                analysed, seconds_by_stage = self._analyze(
                    unpack_recording(stored.packed_recording), job.model
                )
                ending = outcomes.success(job, analysed, counts)
            for stage, duration_s in seconds_by_stage.items():
                counts.observe("stage", stage, duration_s)
        except outcomes.JobFailedError as failure:
            ending = outcomes.failure(job, stored.attempt, failure, counts)
        return self._finish(claim, job, stored.attempt, ending, counts)
