"""A WFDB record: a text header that describes the signals in one or more files beside it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.names import lead_label, voltage_unit
from leadone.formats.raw_signal import (
    Floats,
    RawSignal,
    ReadOptions,
    check_channel_count,
    check_sample_count,
    damaged,
)
from leadone.formats.wfdb_samples import DIFFERENCE_FORMAT, SAMPLE_FORMATS

MAX_HEADER_BYTES = 2**18

_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_RECORD_LINE = re.compile(
    rf"[^\s/,;]+(?P<segments>/\d+)?\s+(?P<signals>\d{{1,6}})"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S*)?(?:\s+(?P<length>\d{{1,18}})(?:\s.*)?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,4}))?(?::(?P<skew>\d{1,9}))?"
    r"(?:\+(?P<offset>\d{1,12}))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d{{1,12}})\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d{1,12})(?:\s+(?P<first>-?\d{1,12})(?:\s+-?\d+(?:\s+\d+)?)?)?)?)?"
    r"(?:\s+(?P<name>.*))?)?"
)


@dataclass(frozen=True)
class _Signal:
    file_name: str
    format: int
    samples_per_frame: int
    skew_frames: int
    offset_bytes: int
    counts_per_unit: float
    baseline: int
    first_value: int
    unit: str | None
    name: str


def _lines(header: bytes) -> list[str]:
    lines = (line.strip() for line in header[:MAX_HEADER_BYTES].decode("utf-8-sig", "replace").splitlines())
    return [line[:1000] for line in lines if line and not line.startswith("#")]


def is_header(data: bytes) -> bool:
    lines = _lines(data[:1024])
    if len(lines) < 2 or not (record := _RECORD_LINE.fullmatch(lines[0])):
        return False
    signal = _SIGNAL_LINE.fullmatch(lines[1])
    return bool(signal and (record["segments"] or re.search(r"\.[A-Za-z]\w\w+$", signal["file"])))


def signal_file_names(header: bytes) -> set[str]:
    return {match["file"] for line in _lines(header)[1:] if (match := _SIGNAL_LINE.fullmatch(line))}


def read_record(header: bytes, read_beside: Callable[[str], bytes | None], options: ReadOptions) -> RawSignal:
    """`read_beside` gives a file in the header's folder, or None when there is none of that name."""
    pick_recording([""], options.recording)
    lines = _lines(header)
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if record is None:
        raise damaged("WFDB header", "its first line cannot be read")
    if record["segments"]:
        raise InputError("The WFDB record has several segments. Send one segment's header and signal file.")
    count = int(record["signals"])
    check_channel_count(count)
    if not 0 < count < len(lines):
        raise damaged("WFDB header", "it does not describe every signal")
    signals = [_parse_signal(line) for line in lines[1 : count + 1]]
    index = pick_lead([signal.name for signal in signals], options.lead)
    signal = signals[index]
    # A header must not be able to point at other files on the machine.
    data = None if re.search(r"[/\\:\0]", signal.file_name) else read_beside(signal.file_name)
    if data is None:
        raise InputError(
            "The WFDB header's signal file is not beside it. Keep the .hea and its .dat or .mat in one "
            "folder, or send both in one zip."
        )
    counts = _counts(data, signals, index, int(record["length"] or 0))
    return RawSignal(
        format="wfdb",
        samples=(counts - signal.baseline) / (signal.counts_per_unit or 1.0),
        rate_hz=float(record["rate"]) * signal.samples_per_frame if record["rate"] else None,
        unit=signal.unit if signal.counts_per_unit else None,
        lead=lead_label(signal.name, f"channel {index + 1}"),
    )


def _parse_signal(line: str) -> _Signal:
    fields = _SIGNAL_LINE.fullmatch(line)
    if fields is None:
        raise damaged("WFDB header", "a signal's line cannot be read")
    return _Signal(
        file_name=fields["file"],
        format=int(fields["format"]),
        samples_per_frame=max(int(fields["per_frame"] or 1), 1),
        skew_frames=int(fields["skew"] or 0),
        offset_bytes=int(fields["offset"] or 0),
        counts_per_unit=float(fields["gain"] or 0),
        baseline=int(fields["baseline"] or fields["zero"] or 0),
        first_value=int(fields["first"] or fields["zero"] or 0),
        unit=voltage_unit(fields["unit"] or "mV"),
        name=fields["name"] or "",
    )


def _counts(data: bytes, signals: list[_Signal], index: int, claimed_frames: int) -> Floats:
    signal = signals[index]
    if signal.format not in SAMPLE_FORMATS:
        raise InputError(f"WFDB signal format {signal.format} cannot be read. Write the record in format 16.")
    sample_format = SAMPLE_FORMATS[signal.format]
    widths = [other.samples_per_frame if other.file_name == signal.file_name else 0 for other in signals]
    content = memoryview(data)[signal.offset_bytes :]
    stored_frames = sample_format.sample_count(len(content)) // sum(widths)
    if claimed_frames > stored_frames:
        raise damaged("WFDB signal file", "the header claims more samples than it has")
    frames = claimed_frames or stored_frames
    check_sample_count(frames * signal.samples_per_frame)
    first = sum(widths[:index])
    table = sample_format.unpack(content, frames * sum(widths)).reshape(frames, sum(widths))
    counts = table[:, first : first + signal.samples_per_frame].reshape(-1).astype(np.float64)
    if signal.format == DIFFERENCE_FORMAT:
        counts = signal.first_value + np.cumsum(counts)
    else:
        counts[counts == -(2 ** (sample_format.bits - 1))] = np.nan
    skew = min(signal.skew_frames, frames) * signal.samples_per_frame
    return np.concatenate([counts[skew:], np.full(skew, np.nan)])
