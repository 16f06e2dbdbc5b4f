"""Unpacks gzip, zlib and zip without trusting the sizes that they claim."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from leadone.errors import InputError, TooLargeError
from leadone.formats.raw_signal import damaged
from leadone.recording import MAX_FILE_BYTES

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")

_MAX_MEMBERS = 20_000
_MAX_GZIP_MEMBERS = 64
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError, RuntimeError)


def too_large(what: str) -> TooLargeError:
    return TooLargeError(
        f"{what} larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. Send the ECG alone, or in parts."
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


class Archive:
    """A zip's files. All that is read from it counts against one size limit."""

    def __init__(self, data: bytes) -> None:
        if data.count(b"PK\x01\x02") > _MAX_MEMBERS:
            raise TooLargeError(f"The zip holds more than {_MAX_MEMBERS:,} files. Zip one recording alone.")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _ZIP_FAULTS:
            raise damaged("zip", "its list of files cannot be read") from None
        self._bytes_left = MAX_FILE_BYTES
        self.all_names = sorted(set(self._zip.namelist()))
        self.names = [name for name in self.all_names if not _is_clutter(name)]

    def read(self, name: str) -> bytes:
        member = self._zip.getinfo(name)
        if member.flag_bits & 1:
            raise InputError("The zip is encrypted. Unpack it and send the file itself.")
        # zipfile bounds its output only for these two methods.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("The zip uses a method other than deflate. Unpack it and send the file itself.")
        if member.file_size > self._bytes_left:
            raise too_large("Unpacked, the file is")
        self._bytes_left -= member.file_size
        try:
            with self._zip.open(member) as stream:
                return stream.read(member.file_size + 1)
        except _ZIP_FAULTS:
            raise damaged("zip", "a file in it does not unpack") from None


def _is_clutter(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return not parts or name.endswith("/") or "__MACOSX" in parts or parts[-1].startswith(".")
