"""Files on disk that are too large to load: EDF, WFDB and plain tables, bare or in one gzip or zip."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO

from leadone.errors import TooLargeError
from leadone.formats import detection, edf
from leadone.formats.content import Content, FileContent, Section, Spool
from leadone.formats.packing import GZIP_MAGIC, ZIP_MAGICS, Archive
from leadone.formats.raw_signal import RawSignal, ReadOptions, damaged
from leadone.formats.tables.long_table import read_long_table
from leadone.formats.text import decode, is_binary
from leadone.formats.wfdb.record import read_record
from leadone.recording import MAX_FILE_BYTES

# An ECG packs to a half or a tenth, and one with its leads off to a hundredth. A bomb packs to a thousandth.
_MAX_UNPACKING = 200
_MAX_UNPACKED_BYTES = 32 * 2**30
_HEAD_BYTES = 2**20


def read_long_file(path: Path, options: ReadOptions) -> RawSignal | None:
    """None for a layout that can only be read whole."""
    content = FileContent(path)
    allowance = _Allowance(min(max(_MAX_UNPACKING * len(content), MAX_FILE_BYTES), _MAX_UNPACKED_BYTES))
    magic = content[:256]
    if edf.is_edf(magic):
        return edf.read_edf(content, options)
    with path.open("rb") as file:
        file.seek(0)  # /dev/fd/N may share its position with the descriptor.
        if magic.startswith(ZIP_MAGICS):
            return _read_zip(Archive(content), allowance, options)
        if not magic.startswith(GZIP_MAGIC):
            return _read_stream(file, options)
        with _gunzipped(file) as stream:
            return _read_stream(allowance.counted(stream), options)


class _Allowance:
    """How much more may be unpacked."""

    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = self._left_bytes = limit_bytes

    def spend(self, size_bytes: int) -> None:
        self._left_bytes -= size_bytes
        if self._left_bytes < 0:
            raise TooLargeError(
                f"Unpacked, the file is larger than {self._limit_bytes // 2**20:,} MiB, which is the limit for "
                "one of its size. Unpack it first."
            )

    def counted(self, stream: IO[bytes] | gzip.GzipFile) -> IO[bytes]:
        return io.BufferedReader(_Counted(stream.read, self.spend))


class _Counted(io.RawIOBase):
    def __init__(self, read: Callable[[int], bytes], spend: Callable[[int], None]) -> None:
        self._read, self._spend = read, spend

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._read(len(buffer))
        self._spend(len(data))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def _gunzipped(file: IO[bytes]) -> Iterator[gzip.GzipFile]:
    try:
        with gzip.GzipFile(fileobj=file) as stream:
            yield stream
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise damaged("compressed data", "it does not unpack") from None


def _read_stream(stream: IO[bytes], options: ReadOptions) -> RawSignal | None:
    head = stream.read(_HEAD_BYTES)
    if edf.is_edf(head):
        return edf.read_edf(_spooled(stream, Spool(head), start=0), options)
    if detection.names_its_layout(head) or is_binary(head) or not detection.is_plain_table(decode(head)):
        return None
    return read_long_table(head, stream, options)


def _spooled(stream: IO[bytes], spool: Spool, start: int) -> Content:
    while block := stream.read(_HEAD_BYTES):
        spool.add(block)
    return Section(spool, start, len(spool))


def _read_zip(archive: Archive, allowance: _Allowance, options: ReadOptions) -> RawSignal | None:
    if detection.is_document(archive):
        return None
    name, options = detection.choose_member(archive, options)
    if not detection.is_header_name(name):
        with archive.open(name) as stream:
            return _read_stream(allowance.counted(stream), options)
    spool = Spool()

    @cache
    def unpacked(member: str) -> Content:
        with archive.open(member) as stream:
            return _spooled(allowance.counted(stream), spool, start=len(spool))

    return read_record(archive.read(name), detection.beside(archive, name, unpacked), options)
