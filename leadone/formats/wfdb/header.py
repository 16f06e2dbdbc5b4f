"""The text header of a WFDB record, which lists its signals or else its segments."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

from leadone.formats.content.compression import ZIP_MAGICS
from leadone.formats.raw_signal import check_channel_count, damaged

GAP_NAME = "~"
MAX_HEADER_BYTES = 2**18

_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_RECORD_LINE = re.compile(
    rf"[^\s/,;]+(?P<segments>/\d{{1,9}})?\s+(?P<signals>\d{{1,6}})"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S*)?(?:\s+(?P<length>\d{{1,18}})(?P<start>\s.*)?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,4}))?(?::(?P<skew>\d{1,9}))?"
    r"(?:\+(?P<offset>\d{1,12}))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d{{1,12}})\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d{1,12})(?:\s+(?P<first>-?\d{1,12})(?:\s+-?\d+(?:\s+\d+)?)?)?)?)?"
    r"(?:\s+(?P<name>.*))?)?"
)
_START = re.compile(r"\s+(\d\d?):(\d\d?):(\d\d?)(?:\.\d*)?(?:\s+(\d\d?)/(\d\d?)/(\d{4}))?(?!\S)")
_SEGMENT_LINE = re.compile(r"(?P<name>~|[\w-]+)\s+(?P<length>\d{1,18})")


@dataclass(frozen=True)
class SignalSpec:
    file_name: str
    format: int
    samples_per_frame: int
    skew_frames: int
    offset: int  # In bytes, but in samples for FLAC.
    counts_per_unit: float
    baseline: int
    first_value: int
    unit: str
    name: str


class Segment(NamedTuple):
    name: str
    frame_count: int


@dataclass(frozen=True)
class Header:
    """A frame holds `samples_per_frame` samples of each signal. A count of 0 means as many as there are."""

    frame_rate_hz: float | None
    frame_count: int
    signals: list[SignalSpec]
    segments: list[Segment]
    start_time: datetime | time | None


def _lines(header: bytes) -> list[str]:
    lines = (line.strip() for line in header[:MAX_HEADER_BYTES].decode("utf-8-sig", "replace").splitlines())
    return [line[:1000] for line in lines if line and not line.startswith("#")]


def is_header(data: bytes) -> bool:
    lines = _lines(data[:1024])
    # An uncompressed zip shows its first member's text, which may be a header.
    if data.startswith(ZIP_MAGICS) or len(lines) < 2 or not (record := _RECORD_LINE.fullmatch(lines[0])):
        return False
    if record["segments"]:
        return _SEGMENT_LINE.fullmatch(lines[1]) is not None
    signal = _SIGNAL_LINE.fullmatch(lines[1])
    return bool(signal and re.search(r"\.[A-Za-z]\w\w+$", signal["file"]))


def signal_file_names(header: bytes) -> set[str]:
    return {match["file"] for line in _lines(header)[1:] if (match := _SIGNAL_LINE.fullmatch(line))}


def segment_names(header: bytes) -> set[str]:
    lines = _lines(header)
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    listed = lines[1:] if record and record["segments"] else []
    return {match["name"] for line in listed if (match := _SEGMENT_LINE.fullmatch(line))}


def parse_header(header: bytes) -> Header:
    lines = _lines(header)
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if record is None:
        raise damaged("WFDB header", "its first line cannot be read")
    check_channel_count(int(record["signals"]))
    count = int(record["segments"][1:] if record["segments"] else record["signals"])
    if not 0 < count < len(lines):
        raise damaged(
            "WFDB header", f"it does not describe every {'segment' if record['segments'] else 'signal'}"
        )
    described = lines[1 : count + 1]
    return Header(
        frame_rate_hz=float(record["rate"]) if record["rate"] else None,
        frame_count=int(record["length"] or 0),
        signals=[] if record["segments"] else list(map(_parse_signal, described)),
        segments=list(map(_parse_segment, described)) if record["segments"] else [],
        start_time=_parse_start(record["start"] or ""),
    )


def _parse_start(text: str) -> datetime | time | None:
    """Midnight without a date is what writers put when they do not know."""
    clock = None
    if fields := _START.match(text):
        hour, minute, second, day, month, year = (int(field or 0) for field in fields.groups())
        with suppress(ValueError):
            clock = time(hour, minute, second)
            return datetime.combine(date(year, month, day), clock)
    return None if clock == time() else clock


def _parse_segment(line: str) -> Segment:
    fields = _SEGMENT_LINE.fullmatch(line)
    if fields is None:
        raise damaged("WFDB header", "a segment's line cannot be read")
    return Segment(fields["name"], int(fields["length"]))


def _parse_signal(line: str) -> SignalSpec:
    fields = _SIGNAL_LINE.fullmatch(line)
    if fields is None:
        raise damaged("WFDB header", "a signal's line cannot be read")
    return SignalSpec(
        file_name=fields["file"],
        format=int(fields["format"]),
        samples_per_frame=max(int(fields["per_frame"] or 1), 1),
        skew_frames=int(fields["skew"] or 0),
        offset=int(fields["offset"] or 0),
        counts_per_unit=float(fields["gain"] or 0),
        baseline=int(fields["baseline"] or fields["zero"] or 0),
        first_value=int(fields["first"] or fields["zero"] or 0),
        unit=fields["unit"] or "mV",
        name=fields["name"] or "",
    )
