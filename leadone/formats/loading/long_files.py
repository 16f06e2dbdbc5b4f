"""Files on disk that are too large to load: EDF, WFDB, Unisens, Wellue and plain tables, bare or in one gzip or zip.

EDF, WFDB and binary Unisens are read in slices. Wellue's file is decoded once into a temporary file of 2 bytes a
sample, and a table into one of 8. Temporary files have no name, so they end with the process.
"""

import gzip
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from leadone.formats.clinical import edf
from leadone.formats.content.compression import GZIP_MAGIC, ZIP_MAGICS, Archive
from leadone.formats.content.expansion import Expansion
from leadone.formats.content.slices import Content, ContentFile, FileContent, Section, Spool
from leadone.formats.content.text import is_binary
from leadone.formats.devices import lepu
from leadone.formats.loading import detection
from leadone.formats.raw_signal import RawSignal, ReadOptions, damaged
from leadone.formats.tables.long_table import read_long_table

_BLOCK_BYTES = 2**20

# Each call unpacks a file from its start.
_Unpack = Callable[[], Iterator[bytes]]


def read_long_file(path: Path, options: ReadOptions) -> RawSignal | None:
    """None for a layout that can only be read whole."""
    content = FileContent(path)
    magic = content[:256]
    if edf.is_edf(magic):
        return edf.read_edf(content, options)
    if magic.startswith(ZIP_MAGICS):
        return _read_zip(Archive(content), options)
    if magic.startswith(GZIP_MAGIC):
        return _read_packed(partial(_gunzipped, content), options)
    if lepu.is_recorder_file(content):
        return lepu.read_recorder_file(content, options)
    return _read_blocks(
        (content[at : at + _BLOCK_BYTES] for at in range(0, len(content), _BLOCK_BYTES)), options
    )


def check_expansion(data: bytes, recording: int | None) -> None:
    """The part of `read_long_file`'s refusals that needs no parsing, for a caller who would store the file first."""
    if data.startswith(GZIP_MAGIC):
        _surveyed(partial(_gunzipped, data))
    elif data.startswith(ZIP_MAGICS) and not detection.is_document(archive := Archive(data)):
        name, _ = detection.choose_member(archive, ReadOptions(recording=recording))
        if detection.is_header_name(name):
            # A record's other files may be for other leads, and never be unpacked.
            others = [other for other in archive.names if other != name]
            if len(others) == 1:
                _surveyed(partial(_unzipped, archive, others[0]), may_be_table=False)
        else:
            _surveyed(partial(_unzipped, archive, name))


def _gunzipped(content: Content) -> Iterator[bytes]:
    try:
        with gzip.GzipFile(fileobj=ContentFile(content)) as stream:
            yield from iter(partial(stream.read, _BLOCK_BYTES), b"")
    except gzip.BadGzipFile, zlib.error, EOFError:
        raise damaged("compressed data", "it does not unpack") from None


def _unzipped(archive: Archive, name: str) -> Iterator[bytes]:
    with archive.open(name) as stream:
        yield from iter(partial(stream.read, _BLOCK_BYTES), b"")


def _surveyed(unpack: _Unpack, *, may_be_table: bool = True) -> Expansion:
    expansion, head = Expansion(), next(unpack(), b"")
    expansion.survey(unpack(), is_table=may_be_table and not is_binary(head) and not edf.is_edf(head))
    expansion.check()
    return expansion


def _read_packed(unpack: _Unpack, options: ReadOptions) -> RawSignal | None:
    expansion = _surveyed(unpack)
    if (raw := _read_blocks(unpack(), options)) and raw.format in ("edf", "bdf", "wellue"):
        expansion.check(len(raw.as_source()))
    return raw


def _read_blocks(blocks: Iterator[bytes], options: ReadOptions) -> RawSignal | None:
    head = next(blocks, b"")
    if edf.is_edf(head):
        return edf.read_edf(_spooled(blocks, Spool(head), start=0), options)
    if lepu.is_recorder_file(head):
        return lepu.read_recorder_file(_spooled(blocks, Spool(head), start=0), options)
    return read_long_table(head, blocks, options) if detection.is_plain_table(head) else None


def _spooled(blocks: Iterator[bytes], spool: Spool, start: int) -> Content:
    for block in blocks:
        spool.add(block)
    return Section(spool, start, len(spool))


def _read_zip(archive: Archive, options: ReadOptions) -> RawSignal | None:
    if detection.is_document(archive):
        return None
    name, options = detection.choose_member(archive, options)
    if not detection.is_header_name(name):
        return _read_packed(partial(_unzipped, archive, name), options)
    spool, expansion = Spool(), Expansion()

    @cache
    def unpacked(member: str) -> Content:
        expansion.survey(_unzipped(archive, member))
        return _spooled(_unzipped(archive, member), spool, start=len(spool))

    raw = detection.read_record(
        archive.read(name), detection.sibling_reader(archive, name, unpacked), options
    )
    expansion.check(len(raw.as_source()))
    return raw
