"""What the worker hands to a step."""

from collections.abc import Callable
from dataclasses import dataclass

from leadone_common.blobs.backends import Blobs
from leadone_common.store.jobs import JobQueue
from leadone_common.store.records import Job


@dataclass(frozen=True)
class Step:
    """`fields` is the hash of its analysis or stream.

    A step calls `give_way` every few milliseconds of work. That lets short jobs go first, shows that the step
    has not hung, and raises PutBackError when the worker must stop.
    """

    name: str
    job: Job
    fields: dict[bytes, bytes]
    blobs: Blobs
    queue: JobQueue
    timeout_s: float
    give_way: Callable[[], None]


class PutBackError(Exception):
    """The step goes back in the queue, with no attempt held against it."""


class AttemptFailedError(Exception):
    """The step is left to its lease, as if its worker had crashed."""
