"""Which blob store a job uses. A blob is small and written whole, so no half-made one can be left behind."""

from functools import cache
from pathlib import Path
from typing import Protocol

from leadone.errors import InputError
from leadone_common.blobs.bucket import S3_SCHEME, Bucket
from leadone_common.blobs.folder import Folder
from leadone_common.settings.service import Settings, load_settings
from leadone_common.store.errors import BlobStoreUnavailableError


class Blobs(Protocol):
    """Every call blocks, and may raise BlobStoreUnavailableError. `location` is stored with each job."""

    location: str

    def put(self, name: str, content: bytes) -> None: ...

    def get(self, name: str) -> bytes:
        """Raises BlobMissingError."""

    def delete(self, name: str) -> None: ...

    def erase(self, prefix: str) -> None:
        """Deletes every blob whose name starts with this and a slash."""

    def room_bytes(self) -> float:
        """How much new work it can take. Accepted work may go on a little past that."""


@cache
def own_blobs(address: str) -> Blobs:
    """The store that takes new blobs. A folder is made if it is not there."""
    return Bucket(address) if address.startswith(S3_SCHEME) else Folder.create(Path(address))


@cache
def blobs_at(location: str) -> Blobs:
    """The store that a job names, if this server may use it.

    A folder is known by its identity, which its copies share, so the folders in the settings come before the
    path that was recorded. That path may be the original of which this server runs a copy.
    """
    settings = load_settings()
    is_bucket = location.startswith(S3_SCHEME)
    identity, _, recorded = ("", "", location) if is_bucket else location.partition(":")
    former = (recorded,) if settings.former_blob_stores is None else settings.former_blob_stores
    for address in filter(None, (settings.blob_store, *former)):
        if is_bucket and address.rstrip("/") == location.rstrip("/"):
            try:
                return Bucket(location)
            except InputError as error:
                raise BlobStoreUnavailableError(str(error)) from None
        if not is_bucket and (folder := Folder.find(Path(address), identity)):
            return folder
    raise BlobStoreUnavailableError(
        f"an analysis has its blobs in {recorded}, which is away or is not this server's. If it is this "
        "server's, name its present place in LEADONE_BLOB_STORE or LEADONE_FORMER_BLOB_STORES"
    )


def check_blob_settings(settings: Settings) -> None:
    """Raises InputError for an S3 store that can never work. Nothing is sent to it."""
    if settings.blob_store.startswith(S3_SCHEME):
        own_blobs(settings.blob_store)
