"""One lead of a WFDB record. One in segments lists other records, to be played one after another.

The segments are joined, with missing signal where one lacks the lead. `recording=N` reads one segment, and is
needed past an hour if over 90% of the record is gaps.
"""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import must_pick_stretch, pick_channel, pick_recording
from leadone.formats.content.slices import ReadSibling
from leadone.formats.names import VOLTS_PER_UNIT
from leadone.formats.raw_signal import RawSignal, ReadOptions, damaged
from leadone.formats.sources import Joined, Scaled
from leadone.formats.wfdb.header import GAP_NAME, MAX_HEADER_BYTES, Header, Segment, SignalSpec, parse_header
from leadone.formats.wfdb.signals import read_file, read_signal
from leadone.recording import MIN_DURATION_S, SampleSource

_MAX_SAMPLES = 2**48


def read_record(data: bytes, read_sibling: ReadSibling, options: ReadOptions) -> RawSignal:
    header = parse_header(data)
    if header.segments:
        return _read_segments(header, read_sibling, options)
    pick_recording([""], options.recording)
    names, units = [each.name for each in header.signals], [each.unit for each in header.signals]
    raw = read_signal(header, pick_channel(names, units, options.lead), read_sibling)
    return replace(raw, start_time=header.start_time)


def _read_segments(header: Header, read_sibling: ReadSibling, options: ReadOptions) -> RawSignal:
    """Where a segment lacks the lead, signal is missing."""
    segments = _wanted(header, options)
    headers = {
        name: parse_header(read_file(read_sibling, f"{name}.hea")[:MAX_HEADER_BYTES])
        for name in dict.fromkeys(segment.name for segment in segments if segment.name != GAP_NAME)
    }
    if any(each.segments or each.frame_rate_hz != header.frame_rate_hz for each in headers.values()):
        raise damaged("WFDB record", "a segment has segments of its own or another rate")
    # Leads come and go, so they are matched by name; a name that comes twice, by its turn.
    signals = {key: signal for each in headers.values() for key, signal in _by_key(each).items()}
    keys = list(signals)
    if not keys:
        raise InputError("The WFDB record has only empty segments.")
    key = keys[pick_channel([name for name, _ in keys], [signals[key].unit for key in keys], options.lead)]
    per_frame = signals[key].samples_per_frame
    if per_frame * sum(segment.frame_count for segment in segments) > _MAX_SAMPLES:
        raise damaged("WFDB header", "its segments are impossibly long")

    read: dict[Segment, RawSignal] = {}
    for segment in dict.fromkeys(segments):
        if (each := headers.get(segment.name)) and key in (found := list(_by_key(each))):
            cut = replace(each, frame_count=segment.frame_count)
            read[segment] = read_signal(cut, found.index(key), read_sibling)
    skipped = takewhile(lambda segment: segment is not segments[0], header.segments)
    raw = replace(_joined(segments, read, per_frame), start_time=header.start_time)
    return raw.starting_later(
        sum(segment.frame_count for segment in skipped) / _frame_rate_hz(header, options)
    )


def _frame_rate_hz(header: Header, options: ReadOptions) -> float:
    return header.frame_rate_hz or options.sampling_rate_hz or 250


def _wanted(header: Header, options: ReadOptions) -> list[Segment]:
    # A first segment of no length only lists the signals.
    segments = [segment for segment in header.segments if segment.frame_count]
    rate_hz = _frame_rate_hz(header, options)
    usable = [
        each for each in segments if each.name != GAP_NAME and each.frame_count >= MIN_DURATION_S * rate_hz
    ]
    filled_s = sum(segment.frame_count for segment in segments if segment.name != GAP_NAME) / rate_hz
    total_s = sum(segment.frame_count for segment in segments) / rate_hz
    if not must_pick_stretch(filled_s, total_s, len(usable)):
        if options.recording is None:
            return segments
        if len(usable) <= 1:
            pick_recording([""], options.recording)
            return segments
    descriptions = [f"{segment.frame_count / rate_hz:.0f} s" for segment in usable]
    return [usable[pick_recording(descriptions, options.recording)]]


def _by_key(header: Header) -> dict[tuple[str, int], SignalSpec]:
    names = [signal.name for signal in header.signals]
    return {
        (signal.name, names[:index].count(signal.name)): signal for index, signal in enumerate(header.signals)
    }


def _joined(segments: list[Segment], read: dict[Segment, RawSignal], per_frame: int) -> RawSignal:
    first = next(iter(read.values()))
    if any((raw.rate_hz, raw.unit is None) != (first.rate_hz, first.unit is None) for raw in read.values()):
        raise InputError(
            "The lead's rate or calibration changes between segments. Pass recording.", "recording"
        )
    sources: dict[Segment, SampleSource] = {
        segment: Scaled(raw.as_source(), VOLTS_PER_UNIT[raw.unit or "V"] / VOLTS_PER_UNIT[first.unit or "V"])
        for segment, raw in read.items()
    }
    warnings = first.warnings
    if lacking := sum(segment not in read for segment in segments):
        warnings += (
            f"The lead is absent from {lacking} of {len(segments)} segments, read as missing signal.",
        )
    edges = np.cumsum([0, *(segment.frame_count * per_frame for segment in segments)])
    return replace(first, source=Joined([*map(sources.get, segments)], edges), warnings=warnings)
