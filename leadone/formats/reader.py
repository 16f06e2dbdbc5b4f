"""`leadone.read`: any supported file in, a checked Recording out."""

import os
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np

from leadone.errors import InputError
from leadone.formats.content.compression import too_large
from leadone.formats.loading.detection import read_content
from leadone.formats.loading.paths import read_path
from leadone.formats.names import monitor_lead, standard_lead
from leadone.formats.raw_signal import MAX_SAMPLES, RawSignal, ReadOptions
from leadone.ranges import check_range, cut
from leadone.recording import (
    MAX_FILE_BYTES,
    Description,
    Recording,
    SampleSource,
    checked_rate_hz,
    checked_unit,
    load,
    recording_of,
)

# A monitor's chest lead, Frank's leads and the EASI leads.
_LETTERED_LEADS = ("V", "X", "Y", "Z", "ES", "AS", "AI")
_RECORDER_FORMATS = ("wfdb", "ishne", "scp_ecg", "dicom", "hl7_aecg", "ge_muse", "philips")
_LONGEST_UNDATED_S = 61.01  # A strip has no use for clock times, and a date can tell who someone is.
_LONGEST_LOADED_S = 3601


def read(
    source: str | os.PathLike[str] | bytes | bytearray | memoryview,
    *,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    lead: str | int | None = None,
    recording: int | None = None,
    start_s: float | None = None,
    duration_s: float | None = None,
) -> Recording:
    """Reads one lead from a device's export, a PDF, a signal file or a table, recognised by its content.

    Args:
        source: A path, or the file's bytes. It may be gzipped or zipped. Past 32 MiB it must be the path of
            an EDF file, a WFDB record or a plain table.
        sampling_rate_hz: Overrides the file's rate. Needed when the file states none.
        unit: "V", "mV" or "uV"; overrides the file's unit.
        lead: A lead, channel or column, by name or by number from 1. The default is lead I, or else the
            only signal that could be an ECG.
        recording: Which of several recordings in one file, from 1.
        start_s: Where the range to read begins. The result's times count from there.
        duration_s: How long that range is at most. The default is all the rest.

    Returns:
        The lead, with NaN for missing samples. Of the names and dates that the file holds, only the start of a
        recording past 61 s is kept. Past an hour the samples stay on disk, so the file must stay in place.

    Raises:
        InputError: The file cannot be used, or a choice is needed. Its `field` is the option to pass.

    Example:
        >>> recording = leadone.read(b"Sampling rate: 250 Hz\\nI,II\\n" + b"0.1,0.3\\n" * 2500, lead="II")
        >>> recording.lead, recording.duration_s
        ('II', 10.0)
    """
    options = ReadOptions(
        sampling_rate_hz=None if sampling_rate_hz is None else checked_rate_hz(sampling_rate_hz),
        unit=checked_unit(unit),
        lead=None if lead is None else str(lead).strip() or None,
        recording=_checked_recording_number(recording),
    )
    check_range(start_s, duration_s)
    # A file may hold any number; what overflows is refused by the Recording's own check.
    with np.errstate(all="ignore"):
        raw = _read_source(source, options)
        return _as_recording(*cut(raw.as_source(), _describe(raw, options), start_s, duration_s))


def _checked_recording_number(number: object) -> int | None:
    if number is None:
        return None
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < 1:
        raise InputError("recording must be a whole number, counting from 1.", "recording")
    return int(number)


def _read_source(source: object, options: ReadOptions) -> RawSignal:
    if isinstance(source, bytes | bytearray | memoryview):
        if len(source) > MAX_FILE_BYTES:
            raise too_large("The file is")
        return read_content(bytes(source), options)
    is_text = isinstance(source, str) and "\n" in source
    if is_text or not isinstance(source, str | os.PathLike) or "\0" in str(source):
        raise InputError("read takes a path or a file's bytes. Encode text first; pass samples to analyze.")
    return read_path(Path(source), options)


def _is_another_lead(raw: RawSignal) -> bool:
    lead = raw.lead or ""
    # Above a table's column, `V` is a unit and `Y` an axis.
    is_lettered = lead in _LETTERED_LEADS and raw.format in _RECORDER_FORMATS
    return is_lettered or (standard_lead(lead) or monitor_lead(lead)) not in (None, "I")


def _describe(raw: RawSignal, options: ReadOptions) -> Description:
    rate_hz = options.sampling_rate_hz or raw.rate_hz
    if rate_hz is None:
        raise InputError(
            "The file does not state its sampling rate. Pass sampling_rate_hz with the device's rate.",
            "sampling_rate_hz",
        )
    warnings = raw.warnings
    if _is_another_lead(raw):
        warnings += (f"Lead {raw.lead} was read, but the models were trained on lead I.",)
    return Description(
        sample_count=len(raw.as_source()),
        sampling_rate_hz=checked_rate_hz(rate_hz),
        unit=options.unit or raw.unit,
        format=raw.format,
        lead=raw.lead,
        warnings=warnings,
        start_time=None if raw.start_time is None else raw.start_time.isoformat(),
    )


def _as_recording(source: SampleSource, description: Description) -> Recording:
    if description.duration_s <= _LONGEST_UNDATED_S:
        description = replace(description, start_time=None)
    recording = recording_of(source, description)
    if description.duration_s <= _LONGEST_LOADED_S and description.sample_count <= MAX_SAMPLES:
        load(recording)
    return recording
