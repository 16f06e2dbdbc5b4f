"""The two kinds of blob store. A blob is small and written whole, so no half-made one can be left behind."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Protocol

from leadone.errors import InputError
from leadone_common.settings.service import Settings, load_settings
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError

_S3_SCHEME = "s3://"
_IDENTITY_FILE = "identity"
# With none of these the client would go looking for an instance's metadata service, unasked.
_S3_CREDENTIALS = (
    ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"),
    ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
    ("AWS_METADATA_ENDPOINT",),
)


class Blobs(Protocol):
    """Every call blocks, and may raise BlobStoreUnavailableError. `location` is stored with each job."""

    location: str

    def put(self, name: str, content: bytes) -> None: ...

    def get(self, name: str) -> bytes:
        """Raises BlobMissingError."""

    def delete(self, name: str) -> None: ...

    def erase(self, prefix: str) -> None:
        """Deletes every blob whose name starts with this and a slash."""


@cache
def own_blobs(address: str) -> Blobs:
    """The store that takes new blobs. A folder is made if it is not there."""
    if address.startswith(_S3_SCHEME):
        return _Bucket(address)
    root = Path(address).expanduser().resolve()
    with _folder_errors():
        if not (root / _IDENTITY_FILE).exists():
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft = _write_draft(root, secrets.token_hex(8).encode())
            with suppress(FileExistsError):  # Another gateway was first.
                (root / _IDENTITY_FILE).hardlink_to(draft)
            draft.unlink()
            _sync(root)
        return _Folder(root, (root / _IDENTITY_FILE).read_text())


@cache
def blobs_at(location: str) -> Blobs:
    """The store that a job names, which a change of settings does not move.

    A folder is known by its identity: it may be mounted elsewhere here, and its path may be another's.
    """
    if location.startswith(_S3_SCHEME):
        try:
            return _Bucket(location)
        except InputError as error:
            raise BlobStoreUnavailableError(str(error)) from None
    identity, _, path = location.partition(":")
    for root in (Path(path), Path(load_settings().blob_store or path).expanduser()):
        with suppress(OSError):
            if (root / _IDENTITY_FILE).read_text() == identity:
                return _Folder(root, identity)
    raise BlobStoreUnavailableError(f"this process does not share the folder {path}; see LEADONE_BLOB_STORE")


def check_blob_settings(settings: Settings) -> None:
    """Raises InputError for an S3 store that can never work. Nothing is sent to it."""
    if (settings.blob_store or "").startswith(_S3_SCHEME):
        own_blobs(settings.blob_store)


class _Folder:
    """By hand, since obstore's folders neither flush to the disk nor list the drafts that a kill leaves."""

    def __init__(self, root: Path, identity: str) -> None:
        self._root = root
        self.location = f"{identity}:{root}"

    def put(self, name: str, content: bytes) -> None:
        path = self._root / name
        with _folder_errors():
            self._check_mounted()
            for folder in (path.parent.parent, path.parent):
                if not folder.is_dir():
                    folder.mkdir(mode=0o700, exist_ok=True)
                    _sync(folder.parent)
            _write_draft(path.parent, content).replace(path)
            _sync(path.parent)

    def get(self, name: str) -> bytes:
        with _folder_errors():
            with suppress(FileNotFoundError):
                return (self._root / name).read_bytes()
            self._check_mounted()
        raise BlobMissingError

    def delete(self, name: str) -> None:
        with _folder_errors():
            (self._root / name).unlink(missing_ok=True)

    def erase(self, prefix: str) -> None:
        with _folder_errors():
            self._check_mounted()
            while (self._root / prefix).exists():
                with suppress(FileNotFoundError):  # Another process is deleting there too.
                    shutil.rmtree(self._root / prefix)

    def _check_mounted(self) -> None:
        """A volume that is away must not look like one that has lost its blobs."""
        (self._root / _IDENTITY_FILE).stat()


def _write_draft(folder: Path, content: bytes) -> Path:
    draft = folder / f"draft-{secrets.token_hex(8)}"
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    return draft


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _folder_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BlobStoreUnavailableError(error.strerror or type(error).__name__) from None


class _Bucket:
    def __init__(self, url: str) -> None:
        from obstore.exceptions import BaseError
        from obstore.store import S3Store

        if not any(all(map(os.environ.get, names)) for names in _S3_CREDENTIALS):
            raise InputError(
                "An S3 blob store needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or a role; "
                "docs/operations.md lists the ways."
            )
        self.location = url
        bucket, _, prefix = url.removeprefix(_S3_SCHEME).partition("/")
        endpoint = os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT", "")
        try:
            self._store = S3Store(
                bucket,
                prefix=prefix.strip("/") or None,
                client_options={"allow_http": endpoint.startswith("http://"), "timeout": "20s"},
                retry_config={"max_retries": 2, "retry_timeout": timedelta(seconds=5)},
            )
        except (BaseError, ValueError):  # Their messages could quote a secret.
            raise InputError("LEADONE_BLOB_STORE or an AWS_ variable cannot be used for S3.") from None

    def put(self, name: str, content: bytes) -> None:
        with _bucket_errors():
            self._store.put(name, content, use_multipart=False)

    def get(self, name: str) -> bytes:
        with _bucket_errors():
            try:
                return bytes(self._store.get(name).bytes())
            except FileNotFoundError as error:
                if "NoSuchBucket" in str(error):
                    raise
        raise BlobMissingError

    def delete(self, name: str) -> None:
        with _bucket_errors(), suppress(FileNotFoundError):
            self._store.delete(name)

    def erase(self, prefix: str) -> None:
        with _bucket_errors():
            if names := [blob["path"] for blob in self._store.list(prefix).collect()]:
                self._store.delete(names)


@contextmanager
def _bucket_errors() -> Iterator[None]:
    from obstore.exceptions import BaseError

    try:
        yield
    except (BaseError, OSError) as error:
        raise BlobStoreUnavailableError(f"S3: {type(error).__name__}") from None
