"""EDF, EDF+ and BDF. edfio reads the header, and data records are fetched as they are needed.

Of the patient and recording fields, only whether the date was blanked is looked at.
"""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leadone.errors import InputError
from leadone.formats.choices import pick_channel, pick_lead, pick_recording
from leadone.formats.content.slices import Content
from leadone.formats.names import lead_label, names_ecg, voltage_unit
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, damaged
from leadone.formats.sources import Floats, blocks_of
from leadone.formats.tables.timeline import Timeline, fill_time_gaps
from leadone.formats.wfdb.samples import SAMPLE_FORMATS

_BDF_MAGIC = b"\xffBIOSEMI"
_HEADER_BYTES = 256
_BYTES_BEFORE_SAMPLE_COUNTS = 216
_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d{1,20})?(?=\x14)")
_ONSET_BYTES = 40
_MAX_GAPPED_RECORDS = 13_000_000  # 14 days in records of 0.1 s.
_FIRST_YEAR = 1985


@dataclass(frozen=True, eq=False)
class _Records:
    """`widths` are each signal's bytes in a data record."""

    content: Content
    widths: list[int]

    @property
    def header_bytes(self) -> int:
        return _HEADER_BYTES * (len(self.widths) + 1)

    def __len__(self) -> int:
        return (len(self.content) - self.header_bytes) // sum(self.widths)

    def labels(self) -> list[bytes]:
        fields = self.content[_HEADER_BYTES : _HEADER_BYTES + 16 * len(self.widths)]
        return [fields[start : start + 16] for start in range(0, len(fields), 16)]

    def bytes_of(self, index: int, first: int, last: int) -> NDArray[np.uint8]:
        """One signal's bytes, a row a record."""
        width, offset = sum(self.widths), sum(self.widths[:index])
        rows = np.empty((last - first, self.widths[index]), np.uint8)
        for start, stop in blocks_of(first, last, width):
            data = self.content[self.header_bytes + start * width : self.header_bytes + stop * width]
            records = np.frombuffer(data, np.uint8).reshape(-1, width)
            rows[start - first : stop - first] = records[:, offset : offset + self.widths[index]]
        return rows


@dataclass(frozen=True, eq=False)
class _Signal:
    records: _Records
    index: int
    sample_bytes: int
    offset: float
    gain: float

    @property
    def per_record(self) -> int:
        return self.records.widths[self.index] // self.sample_bytes

    def __len__(self) -> int:
        return len(self.records) * self.per_record

    def read(self, first: int, last: int) -> Floats:
        first_record, skipped = divmod(first, self.per_record)
        rows = self.records.bytes_of(self.index, first_record, -(-last // self.per_record))
        groups = rows.reshape(-1, self.sample_bytes)[skipped : skipped + last - first]
        counts = SAMPLE_FORMATS[8 * self.sample_bytes].unpack_groups(groups).reshape(-1)
        return (counts.astype(np.float64) + self.offset) * self.gain


def is_edf(data: bytes) -> bool:
    is_edf_header = data.startswith(b"0       ") and b"\n" not in data[:_HEADER_BYTES]
    return is_edf_header or data.startswith(_BDF_MAGIC)


def read_edf(content: Content, options: ReadOptions) -> RawSignal:
    import edfio

    header = content[:_HEADER_BYTES]
    is_bdf = header.startswith(_BDF_MAGIC)
    records = _checked_records(content, sample_bytes=3 if is_bdf else 2)
    read_file: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    try:
        # edfio is given the header alone, and warns that the records are not there.
        with warnings.catch_warnings(action="ignore"):
            file = read_file(content[: records.header_bytes], header_encoding="latin-1")
            raw = _read_signal(records, file.signals, "bdf" if is_bdf else "edf", options)
            record_s = float(file.data_record_duration)
    except InputError:
        raise
    except (ValueError, ArithmeticError, LookupError, NameError):
        raise damaged("EDF file", "its header cannot be read") from None
    raw = replace(raw, start_time=_start_time(header))
    if header[192:197] in (b"EDF+D", b"BDF+D"):
        return _with_gaps(raw, _record_onsets_s(records), record_s, options)
    pick_recording([""], options.recording)
    return raw


def _checked_records(content: Content, sample_bytes: int) -> _Records:
    """Once the sizes that the header claims are known to be true."""
    try:
        header = content[:_HEADER_BYTES]
        header_bytes, claimed_records, count = (
            int(header[184:192]),
            int(header[236:244]),
            int(header[252:256]),
        )
        first = _HEADER_BYTES + count * _BYTES_BEFORE_SAMPLE_COUNTS
        fields = content[first : first + 8 * count] if count > 0 else b""
        widths = [int(fields[start : start + 8]) * sample_bytes for start in range(0, 8 * count, 8)]
    except ValueError:
        raise damaged("EDF file", "its header cannot be read") from None
    check_channel_count(count)
    if not widths or min(widths) <= 0 or header_bytes != _HEADER_BYTES * (count + 1):
        raise damaged("EDF file", "its header gives impossible sizes")
    if max(claimed_records, 1) * sum(widths) > len(content) - header_bytes:
        raise damaged("EDF file", "its header claims more data than the file has")
    return _Records(content, widths)


def _read_signal(records: _Records, signals: Any, format_name: str, options: ReadOptions) -> RawSignal:
    if not signals:
        raise InputError("The EDF file holds only annotations. Send the file that has the ECG signal.")
    labels = [signal.label for signal in signals]
    by_sensor = [index for index, signal in enumerate(signals) if names_ecg(signal.transducer_type)]
    if by_sensor and not any(map(names_ecg, labels)):
        index = pick_lead(labels, options.lead, by_sensor)
    else:
        index = pick_channel(labels, [signal.physical_dimension for signal in signals], options.lead)
    signal = signals[index]
    # edfio's list leaves out the annotations, which have their place in a record all the same.
    places = [
        place for place, label in enumerate(records.labels()) if label.decode("latin-1").rstrip() in labels
    ]
    is_calibrated = signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
    gain, offset = 1.0, 0.0
    if is_calibrated:
        gain = (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)
        offset = signal.physical_max / gain - signal.digital_max
    return RawSignal(
        format=format_name,
        source=_Signal(records, places[index], 3 if format_name == "bdf" else 2, offset, gain),
        rate_hz=signal.sampling_frequency,
        unit=voltage_unit(signal.physical_dimension) if is_calibrated else None,
        lead=lead_label(signal.label, f"channel {index + 1}"),
    )


def _start_time(header: bytes) -> datetime | time | None:
    """A file made anonymous starts on 1 January 1985, and mostly at midnight."""
    clock = None
    with suppress(ValueError):
        clock = time(int(header[176:178]), int(header[179:181]), int(header[182:184]))
        day, month, year = int(header[168:170]), int(header[171:173]), int(header[174:176])
        start = datetime.combine(date(_FIRST_YEAR + (year - _FIRST_YEAR) % 100, month, day), clock)
        if start.date() != date(_FIRST_YEAR, 1, 1) and not header[88:].startswith(b"Startdate X"):
            return start
    return None if clock == time() else clock


def _record_onsets_s(records: _Records) -> Floats:
    """When each data record starts. edfio can tell that there are gaps, but not where."""
    index = next(
        (index for index, label in enumerate(records.labels()) if label[1:15] == b"DF Annotations"), None
    )
    if index is None or len(records) > _MAX_GAPPED_RECORDS:
        raise damaged("EDF file", "it is marked as discontinuous but its records' times cannot be read")
    onsets_s = np.empty(len(records))
    for first, last in blocks_of(0, len(records), sum(records.widths)):
        for number, row in enumerate(records.bytes_of(index, first, last)[:, :_ONSET_BYTES], first):
            if not (onset := _ONSET.match(row.tobytes())):
                raise damaged("EDF file", "a data record has no start time")
            onsets_s[number] = float(onset[0])
    return onsets_s


def _with_gaps(raw: RawSignal, onsets_s: Floats, record_s: float, options: ReadOptions) -> RawSignal:
    per_record = len(raw.as_source()) // len(onsets_s)
    step_s = record_s / per_record
    missing = np.round((np.diff(onsets_s) - record_s) / step_s)
    gaps = np.flatnonzero(missing >= 1)
    timeline = Timeline(onsets_s[0], step_s, 0.0, (gaps + 1) * per_record, missing[gaps], is_reversed=False)
    return fill_time_gaps(raw, timeline, options)
