"""EDF, EDF+ and BDF, through edfio. The patient and recording fields are never looked at."""

import re
import warnings
from typing import Any

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_channel, pick_lead, pick_recording
from leadone.formats.names import lead_label, names_ecg, voltage_unit
from leadone.formats.raw_signal import (
    RawSignal,
    ReadOptions,
    check_channel_count,
    check_sample_count,
    damaged,
)
from leadone.formats.tables.timeline import Timeline, lay_out

_BDF_MAGIC = b"\xffBIOSEMI"
_HEADER_BYTES = 256
_BYTES_BEFORE_SAMPLE_COUNTS = 216
_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d{1,20})?(?=\x14)")
_MAX_GAPPED_RECORDS = 500_000


def is_edf(data: bytes) -> bool:
    is_edf_header = data.startswith(b"0       ") and b"\n" not in data[:_HEADER_BYTES]
    return is_edf_header or data.startswith(_BDF_MAGIC)


def read_edf(data: bytes, options: ReadOptions) -> RawSignal:
    import edfio

    is_bdf = data.startswith(_BDF_MAGIC)
    record_widths = _record_widths(data, sample_bytes=3 if is_bdf else 2)
    read_file: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    try:
        # edfio warns of a record count that was never filled in, and of an uncalibrated signal.
        with warnings.catch_warnings(action="ignore"):
            file = read_file(data, header_encoding="latin-1")
            raw = _read_signal(file.signals, "bdf" if is_bdf else "edf", options)
            record_s = float(file.data_record_duration)
    except InputError:
        raise
    except (ValueError, ArithmeticError, LookupError, NameError):
        raise damaged("EDF file", "its header cannot be read") from None
    if data[192:197] in (b"EDF+D", b"BDF+D"):
        return _with_gaps(raw, _record_onsets_s(data, record_widths), record_s, options)
    pick_recording([""], options.recording)
    return raw


def _record_widths(data: bytes, sample_bytes: int) -> list[int]:
    """Each signal's bytes in a data record, once the sizes that the header claims are known to be true."""
    try:
        header_bytes, claimed_records, count = int(data[184:192]), int(data[236:244]), int(data[252:256])
        first = _HEADER_BYTES + count * _BYTES_BEFORE_SAMPLE_COUNTS
        widths = [int(data[start : start + 8]) * sample_bytes for start in range(first, first + 8 * count, 8)]
    except ValueError:
        raise damaged("EDF file", "its header cannot be read") from None
    check_channel_count(count)
    if not widths or min(widths) <= 0 or header_bytes != _HEADER_BYTES * (count + 1):
        raise damaged("EDF file", "its header gives impossible sizes")
    if max(claimed_records, 1) * sum(widths) > len(data) - header_bytes:
        raise damaged("EDF file", "its header claims more data than the file has")
    return widths


def _read_signal(signals: Any, format_name: str, options: ReadOptions) -> RawSignal:
    if not signals:
        raise InputError("The EDF file holds only annotations. Send the file that has the ECG signal.")
    labels = [signal.label for signal in signals]
    by_sensor = [index for index, signal in enumerate(signals) if names_ecg(signal.transducer_type)]
    if by_sensor and not any(map(names_ecg, labels)):
        index = pick_lead(labels, options.lead, by_sensor)
    else:
        index = pick_channel(labels, [signal.physical_dimension for signal in signals], options.lead)
    signal = signals[index]
    check_sample_count(len(signal.digital))
    is_calibrated = signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
    return RawSignal(
        format=format_name,
        samples=signal.data,
        rate_hz=signal.sampling_frequency,
        unit=voltage_unit(signal.physical_dimension) if is_calibrated else None,
        lead=lead_label(signal.label, f"channel {index + 1}"),
    )


def _record_onsets_s(data: bytes, widths: list[int]) -> list[float]:
    """When each data record starts. edfio can tell that there are gaps, but not where."""
    labels = [
        data[_HEADER_BYTES + 16 * index : _HEADER_BYTES + 16 * (index + 1)] for index in range(len(widths))
    ]
    index = next((index for index, label in enumerate(labels) if label[1:15] == b"DF Annotations"), None)
    first = _HEADER_BYTES * (len(widths) + 1)
    starts = range(first, len(data) - sum(widths) + 1, sum(widths))
    if index is None or len(starts) > _MAX_GAPPED_RECORDS:
        raise damaged("EDF file", "it is marked as discontinuous but its records' times cannot be read")
    offset = sum(widths[:index])
    onsets = [_ONSET.match(data, start + offset) for start in starts]
    if not all(onsets):
        raise damaged("EDF file", "a data record has no start time")
    return [float(onset[0]) for onset in onsets if onset]


def _with_gaps(raw: RawSignal, onsets_s: list[float], record_s: float, options: ReadOptions) -> RawSignal:
    per_record = len(raw.samples) // len(onsets_s)
    step_s = record_s / per_record
    missing = np.round((np.diff(onsets_s) - record_s) / step_s)
    gaps = np.flatnonzero(missing >= 1)
    timeline = Timeline(onsets_s[0], step_s, 0.0, (gaps + 1) * per_record, missing[gaps], is_reversed=False)
    return lay_out(raw, timeline, options)
