"""How an attempt at a job ends, and what is counted and logged of it."""

import logging
from base64 import b64encode

from pydantic import ValidationError

from leadone.analysis.result_builder import Analysed
from leadone.recording import HOUR_S, MAX_UNBATCHED_DURATION_S
from leadone_common.store.counters import Counts
from leadone_common.store.errors import NewerFormatError
from leadone_common.store.jobs import Claim, Ending
from leadone_common.store.records import Headline, Job, Refusal, check_format, result_json

MAX_ATTEMPTS = 3

_log = logging.getLogger(__name__)


class JobFailedError(Exception):
    """`reason` labels the metric; the message is for the caller."""

    def __init__(self, reason: str, message: str, refusal: Refusal | None = None) -> None:
        super().__init__(message)
        self.reason = reason
        self.refusal = refusal


def readable_job(claim: Claim, format_version: bytes, job_json: bytes) -> Job | None:
    """None for one that must be left for a worker that can read it, with no attempt held against it."""
    try:
        check_format(format_version)
        return Job.model_validate_json(job_json)
    except NewerFormatError, ValidationError:
        _log.error("this release cannot read a job", extra={"analysis_id": claim.analysis_id})
        return None


def retry_counts(attempt: int) -> Counts:
    counts = Counts()
    if attempt > 1:
        counts.add("retries", amount=min(attempt, MAX_ATTEMPTS) - 1)
    return counts


def success(job: Job, analysed: Analysed, counts: Counts) -> Ending:
    """Past an hour, the result lists the first hour's beats, and the annotation is in the blob store already."""
    result, annotation = analysed
    fields = {"result": result_json(result), "headline": Headline.json_of(result)}
    if annotation.duration_s > MAX_UNBATCHED_DURATION_S:
        fields["next_beats_start_s"] = b"%.1f" % HOUR_S
    else:
        fields["annotation"] = b64encode(annotation.to_bytes())  # The hash is announced as text.
    counts.add("analyses", job.model, result["label"])
    counts.add("priorities", result["priority"])
    return Ending("succeeded", fields, is_flagged=result["priority"] != "routine")


def failure(
    job: Job, attempt: int, error: JobFailedError, counts: Counts, *, is_of_file: bool = False
) -> Ending:
    counts.add("failures", error.reason)
    facts = log_facts(job, attempt) | {"reason": error.reason}
    _log.error("analysis failed", extra=facts, exc_info=error.__cause__)
    fields = {"refusal": error.refusal.model_dump_json()} if error.refusal and is_of_file else {}
    return Ending("failed", {"error": str(error), **fields})


def log_facts(job: Job, attempt: int) -> dict[str, object]:
    return {"request_id": job.request_id, "analysis_id": job.id, "attempt": attempt}
