"""`leadone.read`: any supported file in, a checked Recording out."""

import os
from numbers import Integral
from pathlib import Path

import numpy as np

from leadone.errors import InputError
from leadone.formats.detection import read_content
from leadone.formats.files import read_path
from leadone.formats.names import standard_lead
from leadone.formats.packing import too_large
from leadone.formats.trace import Options, Trace
from leadone.recording import MAX_FILE_BYTES, Recording, checked_rate_hz, checked_unit


def read(
    source: str | os.PathLike[str] | bytes | bytearray | memoryview,
    *,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    lead: str | int | None = None,
    recording: int | None = None,
) -> Recording:
    """Reads a device's export or a table from a path or from bytes, recognising it by its content.

    `sampling_rate_hz` and `unit` override the file's. `lead` picks a lead, channel or column by its name or
    its number; the default is lead I. `recording` picks among several in one file. Numbers count from 1.
    Raises InputError when the file cannot be used or a choice is needed; its `field` is the option to pass.
    """
    options = Options(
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


def _read_source(source: object, options: Options) -> Trace:
    if isinstance(source, bytes | bytearray | memoryview):
        if len(source) > MAX_FILE_BYTES:
            raise too_large("The file is")
        return read_content(bytes(source), options)
    is_text = isinstance(source, str) and "\n" in source
    if is_text or not isinstance(source, str | os.PathLike) or "\0" in str(source):
        raise InputError("read takes a path or a file's bytes. Encode text first; pass samples to analyze.")
    return read_path(Path(source), options)


def _as_recording(trace: Trace, options: Options) -> Recording:
    rate_hz = options.sampling_rate_hz or trace.rate_hz
    if rate_hz is None:
        raise InputError(
            "The file does not state its sampling rate. Pass sampling_rate_hz with the device's rate.",
            "sampling_rate_hz",
        )
    warnings = trace.warnings
    if standard_lead(trace.lead or "") not in (None, "I"):
        warnings += (f"Lead {trace.lead} was read, but the models were trained on lead I.",)
    return Recording(
        trace.samples,
        rate_hz,
        unit=options.unit or trace.unit,
        format=trace.format,
        lead=trace.lead,
        warnings=warnings,
    )
