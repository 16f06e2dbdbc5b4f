"""Unpacks gzip, zlib and zip without trusting the sizes that they claim."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from leadone.errors import InputError, NoRoomError, TooLargeError
from leadone.formats.content.slices import Content, ContentFile
from leadone.formats.raw_signal import damaged
from leadone.recording import MAX_FILE_BYTES

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")

_MAX_MEMBERS = 20_000
_MAX_LIST_BYTES = 2**23
_MAX_GZIP_MEMBERS = 64
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError, RuntimeError)


def too_large(what: str) -> TooLargeError:
    return TooLargeError(
        f"{what} larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. Send the ECG alone. Only EDF, WFDB and "
        "plain tables, read from a file on disk, may be larger, as may Unisens and Wellue files."
    )


def gunzip(data: bytes) -> bytes:
    """The content of a gzip stream. Raises TooLargeError as soon as it passes the size limit."""
    content = b""
    for _ in range(_MAX_GZIP_MEMBERS):
        member, data = _inflate(data, MAX_FILE_BYTES - len(content), _GZIP_WINDOW)
        content += member
        if not data.startswith(GZIP_MAGIC):
            return content
    raise TooLargeError(f"The gzip data has more than {_MAX_GZIP_MEMBERS} members. Pack it again as one.")


def inflate(data: bytes | memoryview, limit_bytes: int) -> bytes:
    """The content of a zlib stream."""
    return _inflate(data, limit_bytes, zlib.MAX_WBITS)[0]


def _inflate(data: bytes | memoryview, limit_bytes: int, window: int) -> tuple[bytes, bytes]:
    """One stream's content, and the bytes that follow the stream."""
    stream = zlib.decompressobj(window)
    try:
        content = stream.decompress(data, limit_bytes + 1)
    except zlib.error:
        raise damaged("compressed data", "it does not unpack") from None
    if len(content) > limit_bytes:
        raise too_large("Unpacked, the data is")
    if not stream.eof:
        raise damaged("compressed data", "its end is missing")
    return content, stream.unused_data


class _ZipFile(ContentFile):
    def read(self, size: int = -1) -> bytes:
        """zipfile fetches its whole list of files at once, and makes an object of each entry."""
        if size > _MAX_LIST_BYTES:
            raise _too_many_members()
        return super().read(size) or b""


def _too_many_members() -> TooLargeError:
    return TooLargeError(f"The zip holds more than {_MAX_MEMBERS:,} files. Zip one recording alone.")


class Archive:
    """A zip's files. All that is `read` from it counts against one size limit."""

    def __init__(self, data: Content) -> None:
        if isinstance(data, bytes) and data.count(b"PK\x01\x02") > _MAX_MEMBERS:
            raise _too_many_members()
        with _faults_as("its list of files cannot be read"):
            self._zip = zipfile.ZipFile(io.BytesIO(data) if isinstance(data, bytes) else _ZipFile(data))
        if len(self._zip.filelist) > _MAX_MEMBERS:
            raise _too_many_members()
        self._bytes_left = MAX_FILE_BYTES
        self.all_names = sorted(set(self._zip.namelist()))
        self.names = [name for name in self.all_names if not _is_folder_or_hidden(name)]

    def read(self, name: str) -> bytes:
        size = self._zip.getinfo(name).file_size
        with self.open(name) as stream:
            if size > self._bytes_left:
                raise too_large("Unpacked, the file is")
            self._bytes_left -= size
            return stream.read(size + 1)

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        member = self._zip.getinfo(name)
        if member.flag_bits & 1:
            raise InputError("The zip is encrypted. Unpack it and send the file itself.")
        # zipfile bounds its output only for these two methods.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("The zip uses a method other than deflate. Unpack it and send the file itself.")
        with _faults_as("a file in it does not unpack"), self._zip.open(member) as stream:
            yield stream


@contextmanager
def _faults_as(cause: str) -> Iterator[None]:
    try:
        yield
    except InputError, NoRoomError:
        raise
    except _ZIP_FAULTS:
        raise damaged("zip", cause) from None


def _is_folder_or_hidden(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return not parts or name.endswith("/") or "__MACOSX" in parts or parts[-1].startswith(".")
