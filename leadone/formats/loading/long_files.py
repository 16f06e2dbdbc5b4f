"""Files on disk that are too large to load: EDF, WFDB and plain tables, bare or in one gzip or zip."""

import gzip
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import IO

from leadone.errors import TooLargeError
from leadone.formats.clinical import edf
from leadone.formats.content.compression import GZIP_MAGIC, ZIP_MAGICS, Archive
from leadone.formats.content.slices import Content, ContentFile, FileContent, Section, Spool
from leadone.formats.loading import detection
from leadone.formats.raw_signal import RawSignal, ReadOptions, damaged
from leadone.formats.tables.long_table import read_long_table
from leadone.formats.wfdb.record import read_record
from leadone.recording import MAX_FILE_BYTES

# An ECG packs to a half or a tenth, and one with its leads off to a hundredth. A bomb packs to a thousandth.
_MAX_UNPACKING = 200
_MAX_UNPACKED_BYTES = 32 * 2**30
_BLOCK_BYTES = 2**20


def read_long_file(path: Path, options: ReadOptions) -> RawSignal | None:
    """None for a layout that can only be read whole."""
    content = FileContent(path)
    limit = _UnpackingLimit(min(max(_MAX_UNPACKING * len(content), MAX_FILE_BYTES), _MAX_UNPACKED_BYTES))
    magic = content[:256]
    if edf.is_edf(magic):
        return edf.read_edf(content, options)
    if magic.startswith(ZIP_MAGICS):
        return _read_zip(Archive(content), limit, options)
    if not magic.startswith(GZIP_MAGIC):
        return _read_blocks(
            (content[at : at + _BLOCK_BYTES] for at in range(0, len(content), _BLOCK_BYTES)), options
        )
    try:
        with gzip.GzipFile(fileobj=ContentFile(content)) as stream:
            return _read_blocks(limit.blocks(stream), options)
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise damaged("compressed data", "it does not unpack") from None


class _UnpackingLimit:
    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = self._left_bytes = limit_bytes

    def blocks(self, stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
        while block := stream.read(_BLOCK_BYTES):
            self._left_bytes -= len(block)
            if self._left_bytes < 0:
                raise TooLargeError(
                    f"Unpacked, the file is larger than {self._limit_bytes // 2**20:,} MiB, which is the limit "
                    "for one of its size. Unpack it first."
                )
            yield block


def _read_blocks(blocks: Iterator[bytes], options: ReadOptions) -> RawSignal | None:
    head = next(blocks, b"")
    if edf.is_edf(head):
        return edf.read_edf(_spooled(blocks, Spool(head), start=0), options)
    return read_long_table(head, blocks, options) if detection.is_plain_table(head) else None


def _spooled(blocks: Iterator[bytes], spool: Spool, start: int) -> Content:
    for block in blocks:
        spool.add(block)
    return Section(spool, start, len(spool))


def _read_zip(archive: Archive, limit: _UnpackingLimit, options: ReadOptions) -> RawSignal | None:
    if detection.is_document(archive):
        return None
    name, options = detection.choose_member(archive, options)
    if not detection.is_header_name(name):
        with archive.open(name) as stream:
            return _read_blocks(limit.blocks(stream), options)
    spool = Spool()

    @cache
    def unpacked(member: str) -> Content:
        with archive.open(member) as stream:
            return _spooled(limit.blocks(stream), spool, start=len(spool))

    return read_record(archive.read(name), detection.sibling_reader(archive, name, unpacked), options)
