"""EDF, EDF+ and BDF. edfio reads the header, and data records are fetched as they are needed.

Of the patient and recording fields, only whether the date was blanked is looked at.

The header's count of data records is trusted, and what follows them is left out with a warning. A count of -1 or
0, which an interrupted recorder leaves, means as many as the file holds. The anonymous date, 1 January 1985,
counts as unknown.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_channel, pick_lead, pick_recording
from leadone.formats.clinical.edf_records import HEADER_BYTES, Records, checked_records
from leadone.formats.content.slices import Content
from leadone.formats.diary import diary_of
from leadone.formats.names import lead_label, names_ecg, voltage_unit
from leadone.formats.raw_signal import RawSignal, ReadOptions, damaged
from leadone.formats.sources import Floats
from leadone.formats.tables.timeline import Timeline, fill_time_gaps
from leadone.formats.wfdb.samples import SAMPLE_FORMATS

_BDF_MAGIC = b"\xffBIOSEMI"
_FIRST_YEAR = 1985


@dataclass(frozen=True, eq=False)
class _Signal:
    records: Records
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
    is_edf_header = data.startswith(b"0       ") and b"\n" not in data[:HEADER_BYTES]
    return is_edf_header or data.startswith(_BDF_MAGIC)


def read_edf(content: Content, options: ReadOptions) -> RawSignal:
    import edfio

    header = content[:HEADER_BYTES]
    is_bdf = header.startswith(_BDF_MAGIC)
    records = checked_records(content, sample_bytes=3 if is_bdf else 2)
    read_file: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    try:
        # edfio is given the header alone, and warns that the records are not there.
        with warnings.catch_warnings(action="ignore"):
            file = read_file(content[: records.header_bytes], header_encoding="latin-1")
            raw = _read_signal(records, file.signals, "bdf" if is_bdf else "edf", options)
            record_s = float(file.data_record_duration)
    except InputError:
        raise
    except ValueError, ArithmeticError, LookupError, NameError:
        raise damaged("EDF file", "its header cannot be read") from None
    symptoms, notes = diary_of(records.annotations())
    raw = replace(raw, start_time=_start_time(header), symptoms=symptoms, warnings=records.warnings + notes)
    # EDF+ counts from the header's whole second, and the first record may start later.
    raw = raw.starting_later(records.first_onset_s())
    if header[192:197] in (b"EDF+D", b"BDF+D"):
        return _with_gaps(raw, records.onsets_s(), record_s, options)
    pick_recording([""], options.recording)
    return raw


def _read_signal(records: Records, signals: Any, format_name: str, options: ReadOptions) -> RawSignal:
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


def _with_gaps(raw: RawSignal, onsets_s: Floats, record_s: float, options: ReadOptions) -> RawSignal:
    per_record = len(raw.as_source()) // len(onsets_s)
    step_s = record_s / per_record
    missing = np.round((np.diff(onsets_s) - record_s) / step_s)
    gaps = np.flatnonzero(missing >= 1)
    timeline = Timeline(onsets_s[0], step_s, 0.0, (gaps + 1) * per_record, missing[gaps], is_reversed=False)
    return fill_time_gaps(raw, timeline, options)
