"""What can go wrong with the store. Each message is fit for a caller."""

from leadone.errors import InputError


class StoreUnavailableError(Exception):
    """The store is unreachable, full or refusing writes."""


class StoreCannotWriteError(StoreUnavailableError):
    """It still answers reads."""


class AnalysisGoneError(Exception):
    def __str__(self) -> str:
        return "There is no such analysis. It may have expired or been erased."


class NewerFormatError(Exception):
    def __str__(self) -> str:
        return "A newer release of leadone stored this analysis. Upgrade every gateway and worker."


class BlobStoreUnavailableError(StoreUnavailableError):
    """`cause` is for the log."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return "The blob store is unreachable or full."


class DiskFullError(BlobStoreUnavailableError):
    """`cause` is one of the places in disks.py."""

    def __str__(self) -> str:
        return f"There is too little room on the disk of {self.cause}."


class BlobMissingError(Exception):
    """The blob store answers, and does not have it: it has expired, or was erased or lost."""


# What the service's subprocesses raise as it is, since no message of these quotes a recording.
EXPECTED_ERRORS = (InputError, BlobMissingError, BlobStoreUnavailableError, NewerFormatError)
