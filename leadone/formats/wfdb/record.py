"""The way in: a header's bytes and its folder give one lead."""

from leadone.formats.choices import pick_channel, pick_recording
from leadone.formats.packing import too_large
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.wfdb.header import parse_header
from leadone.formats.wfdb.segments import read_segments
from leadone.formats.wfdb.signals import ReadBeside, read_signal
from leadone.recording import MAX_FILE_BYTES


def read_record(data: bytes, read_beside: ReadBeside, options: ReadOptions) -> RawSignal:
    header = parse_header(data)
    if header.segments:
        return read_segments(header, _within_one_limit(read_beside), options)
    pick_recording([""], options.recording)
    names, units = [each.name for each in header.signals], [each.unit for each in header.signals]
    return read_signal(header, pick_channel(names, units, options.lead), read_beside)


def _within_one_limit(read_beside: ReadBeside) -> ReadBeside:
    """All of a record's segments count against the size limit of one file."""
    bytes_left = MAX_FILE_BYTES

    def read(name: str) -> bytes | None:
        nonlocal bytes_left
        data = read_beside(name)
        bytes_left -= len(data or b"")
        if bytes_left < 0:
            raise too_large("The record's segments are")
        return data

    return read
