"""Blobs in an S3 bucket."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from leadone.errors import InputError
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError

if TYPE_CHECKING:
    from obstore.store import S3Store

S3_SCHEME = "s3://"

# With none of these the client would go looking for an instance's metadata service, unasked.
_CREDENTIALS = (
    ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"),
    ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
    ("AWS_METADATA_ENDPOINT",),
)
# The first one that is set counts.
_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_URL = re.compile(
    r"https?://(?:[\w.-]+|\[[0-9a-f:.]+\])(?::\d{1,5})?(?:/[\w./~%-]*)?", re.ASCII | re.IGNORECASE
)
_STATUS = re.compile(r"status code: (\d{3})")
_CODE = re.compile(r"(?:<Code>|\(code: )(\w{1,64})[<)]", re.ASCII)


class Bucket:
    def __init__(self, url: str) -> None:
        """Raises InputError for settings that can never work."""
        _drop_empty_variables()
        _check_environment()
        self.location = url
        self._store = _client(url)

    def put(self, name: str, content: bytes) -> None:
        with _bucket_errors():
            self._store.put(name, content, use_multipart=False)

    def get(self, name: str) -> bytes:
        with _bucket_errors(), _unless_missing():
            return bytes(self._store.get(name).bytes())
        raise BlobMissingError

    def delete(self, name: str) -> None:
        self._delete([name])

    def erase(self, prefix: str) -> None:
        with _bucket_errors():
            names = [blob["path"] for blob in self._store.list(prefix).collect()]
        if names:
            self._delete(names)

    def room_bytes(self) -> float:
        return math.inf

    def _delete(self, names: list[str]) -> None:
        """obstore deletes even one blob in bulk, and servers that lack that call refuse it in many ways."""
        try:
            with _bucket_errors():
                self._store.delete(names)
        except _RefusedError:
            one_by_one = _client(self.location, disable_bulk_delete=True)
            for name in names:
                with _bucket_errors(), _unless_missing():
                    one_by_one.delete(name)


class _RefusedError(BlobStoreUnavailableError):
    """The server answered, with an error."""


def _drop_empty_variables() -> None:
    """Compose passes an unset variable on as an empty one, which obstore would take for a value."""
    for name, value in list(os.environ.items()):
        if name.startswith("AWS_") and not value:
            os.environ.pop(name, None)


def _check_environment() -> None:
    """obstore takes these values, and then panics at each request."""
    if not any(all(map(os.environ.get, names)) for names in _CREDENTIALS):
        raise InputError(
            "An S3 blob store needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or a role; "
            "docs/operations.md lists the ways."
        )
    for name, value in os.environ.items():
        if name.startswith("AWS_") and not value.isprintable():
            raise InputError(f"{name} holds a line break or another control character. Remove it.")
        if name in _ENDPOINTS and not _URL.fullmatch(value):
            raise InputError(f"{name} must be a URL that starts with https:// or http://.")


def _client(url: str, **options: Any) -> S3Store:
    from obstore.exceptions import BaseError
    from obstore.store import S3Store

    bucket, _, prefix = url.removeprefix(S3_SCHEME).partition("/")
    endpoint = next(filter(None, map(os.environ.get, _ENDPOINTS)), "")
    if endpoint:  # Left to itself, obstore picks either of the last two.
        options["endpoint"] = endpoint
    try:
        return S3Store(
            bucket,
            prefix=prefix.strip("/") or None,
            client_options={"allow_http": endpoint.lower().startswith("http://"), "timeout": "20s"},
            retry_config={"max_retries": 2, "retry_timeout": timedelta(seconds=5)},
            **options,
        )
    except BaseError, ValueError:  # Their messages could quote a secret.
        raise InputError("LEADONE_BLOB_STORE or an AWS_ variable cannot be used for S3.") from None


@contextmanager
def _unless_missing() -> Iterator[None]:
    """Passes over a missing blob, but not a missing bucket."""
    try:
        yield
    except FileNotFoundError as error:
        if "NoSuchBucket" in str(error):
            raise


@contextmanager
def _bucket_errors() -> Iterator[None]:
    """Keeps S3's status and code alone, since the rest of its answer may quote a key."""
    from obstore.exceptions import BaseError

    try:
        yield
    except (BaseError, OSError) as error:
        said = [found[1] for pattern in (_STATUS, _CODE) if (found := pattern.search(str(error)))]
        if said:
            raise _RefusedError(f"S3 answered {' '.join(said)}") from None
        raise BlobStoreUnavailableError(f"S3 gave no usable answer ({type(error).__name__})") from None
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise BlobStoreUnavailableError("the S3 client panicked; check the AWS_ variables") from None
