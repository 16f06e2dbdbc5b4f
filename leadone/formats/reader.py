"""`leadone.read`: any supported file in, a checked Recording out."""

import os
from numbers import Integral
from pathlib import Path

import numpy as np

from leadone.errors import InputError
from leadone.formats.detection import read_content
from leadone.formats.files import read_path
from leadone.formats.names import monitor_lead, standard_lead
from leadone.formats.packing import too_large
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.recording import MAX_FILE_BYTES, Recording, checked_rate_hz, checked_unit

# A monitor's chest lead, Frank's leads and the EASI leads.
_LETTERED_LEADS = ("V", "X", "Y", "Z", "ES", "AS", "AI")
_RECORDER_FORMATS = ("wfdb", "ishne", "scp_ecg", "dicom", "hl7_aecg", "ge_muse", "philips")


def read(
    source: str | os.PathLike[str] | bytes | bytearray | memoryview,
    *,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    lead: str | int | None = None,
    recording: int | None = None,
) -> Recording:
    """Reads one lead from a device's export, a PDF, a signal file or a table, recognised by its content.

    Args:
        source: A path, or the file's bytes. It may be gzipped or zipped.
        sampling_rate_hz: Overrides the file's rate. Needed when the file states none.
        unit: "V", "mV" or "uV"; overrides the file's unit.
        lead: A lead, channel or column, by name or by number from 1. The default is lead I, or else the
            only signal that could be an ECG.
        recording: Which of several recordings in one file, from 1.

    Returns:
        The lead, with NaN for missing samples and without the names and dates that the file holds.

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
    # A file may hold any number; what overflows is refused by the Recording's own check.
    with np.errstate(all="ignore"):
        return _as_recording(_read_source(source, options), options)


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


def _as_recording(raw: RawSignal, options: ReadOptions) -> Recording:
    rate_hz = options.sampling_rate_hz or raw.rate_hz
    if rate_hz is None:
        raise InputError(
            "The file does not state its sampling rate. Pass sampling_rate_hz with the device's rate.",
            "sampling_rate_hz",
        )
    warnings = raw.warnings
    if _is_another_lead(raw):
        warnings += (f"Lead {raw.lead} was read, but the models were trained on lead I.",)
    return Recording(
        raw.samples,
        rate_hz,
        unit=options.unit or raw.unit,
        format=raw.format,
        lead=raw.lead,
        warnings=warnings,
    )
