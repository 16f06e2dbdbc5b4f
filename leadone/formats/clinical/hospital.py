"""Hospital and Holter formats, through ecgdatakit. Of all that it parses, only a lead and its start are kept.

Of several rhythm waveforms the first is read, with a warning. Philips ends each lead with a second that holds a
calibration pulse. That second is left out, also from a file that was converted from Philips XML.

ecgdatakit reads only from a path. On Linux that is a file in memory; elsewhere it is a temporary file, deleted
after reading.
"""

import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_channel, pick_recording
from leadone.formats.content.text import decode
from leadone.formats.dates import plausible_start
from leadone.formats.names import VOLTS_PER_UNIT, lead_label, voltage_unit
from leadone.formats.raw_signal import (
    MAX_SAMPLES,
    RawSignal,
    ReadOptions,
    check_channel_count,
    check_sample_count,
    damaged,
)
from leadone.formats.sandbox import read_in_sandbox
from leadone.formats.sources import Floats
from leadone.recording import MIN_DURATION_S, MIN_RATE_HZ

_HEAD_BYTES = 8192
_ISHNE_LEAD_FAULT = -32768
_PULSE_HEIGHTS_MV = (0.4, 2.2)
_PULSE_RIPPLE_MV = 0.04


class _Layout(NamedTuple):
    format: str
    title: str
    module: str
    parser: str


_AECG = _Layout("hl7_aecg", "HL7 aECG file", "hl7_aecg", "HL7aECGParser")
_DICOM = _Layout("dicom", "DICOM file", "dicom_waveform", "DICOMWaveformParser")
_SCP = _Layout("scp_ecg", "SCP-ECG file", "scp_ecg", "SCPECGParser")
_MUSE = _Layout("ge_muse", "GE MUSE file", "ge_muse_xml", "GEMuseXMLParser")
_PHILIPS = _Layout("philips", "Philips ECG file", "sierra_xml", "SierraXMLParser")
_ISHNE = _Layout("ishne", "ISHNE file", "ishne_holter", "ISHNEHolterParser")
_BY_XML_ROOT = {b"annotatedecg": _AECG, b"restingecg": _MUSE, b"restingecgdata": _PHILIPS}


def is_hospital_file(data: bytes) -> bool:
    return _layout_of(data) is not None


def read_hospital_file(data: bytes, options: ReadOptions) -> RawSignal:
    layout = _layout_of(data)
    assert layout is not None
    if not find_spec("ecgdatakit") or (layout is _DICOM and not find_spec("pydicom")):
        raise InputError(
            f"This {layout.title} needs the extra `hospital`, which is not installed. "
            'In the folder of leadone, run: pip install ".[hospital]"'
        )
    return read_in_sandbox(read_lead, data, options, layout.title)


def _layout_of(data: bytes) -> _Layout | None:
    if data[128:132] == b"DICM":
        return _DICOM
    if data.startswith(b"ISHNE1.0"):
        return _ISHNE
    # Section 0 comes first, and its first pointer is to itself, at byte 7.
    if data[8:10] == data[22:24] == b"\0\0" and data[28:32] == b"\7\0\0\0":
        return _SCP
    head = data[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b" \t\r\n\xef\xbb\xbf\xff\xfe")
    if not head.startswith(b"<"):
        return None
    root = re.search(rb"<(?:[\w.-]{1,40}:)?(\w+)", re.sub(rb"(?s)<!--.*?-->", b"", head))
    return _BY_XML_ROOT.get(root[1].lower()) if root else None


def read_lead(data: bytes, options: ReadOptions) -> RawSignal:
    """Needs the sandbox: the compressed formats unpack to whatever size they claim."""
    layout = _layout_of(data)
    assert layout is not None
    pick_recording([""], options.recording)
    record, notes = _parse(data, layout)
    leads = record.leads
    if not any(len(lead.samples) for lead in leads):
        raise _no_waveform(layout)
    check_channel_count(len(leads))
    # ecgdatakit numbers the channels that have no name, and `Lead 1` would pass for lead I.
    names = [re.sub(r"(?i)^lead[ _]?(?=\d+$)", "channel ", lead.label) for lead in leads]
    index = pick_channel(names, [lead.resolution_unit or lead.units for lead in leads], options.lead)
    lead = leads[index]
    check_sample_count(len(lead.samples))
    samples, unit = _calibrated(lead)
    if layout is _ISHNE:
        samples[np.asarray(lead.samples) == _ISHNE_LEAD_FAULT] = np.nan
    if layout is not _ISHNE and any(map(_ends_in_calibration_pulse, leads)):
        samples = samples[: -lead.sampling_rate]
    return RawSignal(
        format=layout.format,
        samples=samples,
        rate_hz=_exact_rate_hz(record, lead.sampling_rate),
        unit=unit,
        lead=lead_label(names[index], f"channel {index + 1}"),
        warnings=notes,
        start_time=plausible_start(record.recording.date),
    )


def _calibrated(lead: Any) -> tuple[Floats, str | None]:
    samples = np.array(lead.samples, np.float64)
    unit = voltage_unit(lead.resolution_unit if lead.is_raw else lead.units) if lead.resolution else None
    return samples * lead.resolution + lead.offset if lead.is_raw and unit else samples, unit


def _ends_in_calibration_pulse(lead: Any) -> bool:
    """Philips follows 10 s of ECG with 1 s that holds a square pulse, and it stays in files converted from theirs."""
    rate_hz = lead.sampling_rate
    if rate_hz < MIN_RATE_HZ or not (MIN_DURATION_S + 1) * rate_hz <= len(lead.samples) <= MAX_SAMPLES:
        return False
    samples, unit = _calibrated(lead)
    last_mv = samples[-rate_hz:] * 1000 * VOLTS_PER_UNIT[unit or "mV"]
    is_low, is_high = (
        np.abs(last_mv - level) < _PULSE_RIPPLE_MV for level in np.percentile(last_mv, [4, 96])
    )
    is_square = np.mean(is_low | is_high) > 0.95 and np.count_nonzero(np.diff(is_high)) <= 2
    return bool(
        is_square
        and _PULSE_HEIGHTS_MV[0] < np.ptp(last_mv) < _PULSE_HEIGHTS_MV[1]
        and not any(is_low & is_high)
    )


def _no_waveform(layout: _Layout) -> InputError:
    return InputError(
        f"The {layout.title} holds no rhythm waveform; a picture, a report or a median beat cannot be used. "
        "Export it with the ECG's samples."
    )


def _parse(data: bytes, layout: _Layout) -> tuple[Any, tuple[str, ...]]:
    """The record, and our own words for the warnings that matter. Its messages may quote the file."""
    from ecgdatakit import exceptions

    if layout in _BY_XML_ROOT.values():
        # Python's XML parser knows no code page of East Asia, and a wrong guess only garbles names.
        data = re.sub(r"\A\s*<\?xml[^>]*>", "", decode(data)).encode()
    parser = getattr(import_module(f"ecgdatakit.parsing.parsers.{layout.module}"), layout.parser)
    with _as_path(data) as path, warnings.catch_warnings(record=True, action="always") as caught:
        try:
            record = parser().parse(path)
        except MemoryError:
            raise
        except exceptions.UnsupportedFormatError:
            raise InputError(
                f"The {layout.title} has a version or a compression that cannot be read. "
                "Export it uncompressed, or as EDF."
            ) from None
        except Exception as error:
            if re.search(r"No rhythm|no usable Waveform", str(error)):
                raise _no_waveform(layout) from None
            raise damaged(layout.title, "it cannot be decoded") from None
    notes = []
    if any(issubclass(each.category, exceptions.ChecksumWarning) for each in caught):
        notes.append("A checksum in the file is wrong, so it was changed or damaged after it was written.")
    unread = r"rhythm series found|sets in the rhythm|additional (?:multiplex|rhythm)|long-term rhythm"
    if any(re.search(unread, str(each.message), re.IGNORECASE) for each in caught):
        notes.append("The file holds several waveforms, and only the first was read.")
    return record, tuple(notes)


@contextmanager
def _as_path(data: bytes) -> Iterator[Path]:
    """ecgdatakit reads only paths. On Linux the file stays in memory."""
    if hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir():
        with os.fdopen(os.memfd_create("ecg"), "wb") as file:
            file.write(data)
            file.flush()
            yield Path(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "ecg")).write_bytes(data)
            yield path


def _exact_rate_hz(record: Any, whole_hz: int) -> float | None:
    """A lead's rate is rounded, which at 128.5 Hz would shift the end of an hour by 14 s."""
    facts = record.raw_metadata
    stated = [group.get("sampling_frequency") for group in facts.get("multiplex_groups", [])]
    stated.append(facts.get("rhythm_time", {}).get("sampling_rate_exact"))
    exact_hz = next((rate for rate in stated if rate and round(rate) == whole_hz), whole_hz)
    # An interval such as 0.002778 s stands for a whole rate.
    return float(whole_hz if abs(exact_hz - whole_hz) < 2e-4 * whole_hz else exact_hz) or None
