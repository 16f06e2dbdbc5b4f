"""The way in: a header's bytes and its folder give one lead."""

from dataclasses import replace

from leadone.formats.choices import pick_channel, pick_recording
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.wfdb.header import parse_header
from leadone.formats.wfdb.segments import read_segments
from leadone.formats.wfdb.signals import ReadBeside, read_signal


def read_record(data: bytes, read_beside: ReadBeside, options: ReadOptions) -> RawSignal:
    header = parse_header(data)
    if header.segments:
        return read_segments(header, read_beside, options)
    pick_recording([""], options.recording)
    names, units = [each.name for each in header.signals], [each.unit for each in header.signals]
    raw = read_signal(header, pick_channel(names, units, options.lead), read_beside)
    return replace(raw, start_time=header.start_time)
