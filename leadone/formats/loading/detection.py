"""Recognises a file by its content and hands it to the reader of its layout."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

from leadone.errors import InputError
from leadone.formats.choices import pick_recording
from leadone.formats.clinical import edf, hospital
from leadone.formats.content.compression import GZIP_MAGIC, ZIP_MAGICS, Archive, gunzip
from leadone.formats.content.slices import Content
from leadone.formats.content.text import decode, is_binary
from leadone.formats.devices import apple, fitbit, kardia, laboratory, opensignals, withings
from leadone.formats.loading import json_layouts
from leadone.formats.numeric import audio, matlab, npy
from leadone.formats.pdf.document import is_pdf, read_pdf
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.sandbox import read_in_sandbox
from leadone.formats.tables import labelled, xlsx
from leadone.formats.tables.table import read_table
from leadone.formats.wfdb.header import is_header, segment_names
from leadone.formats.wfdb.record import read_record
from leadone.formats.wfdb.signals import ReadSibling

_MAX_ARCHIVE_DEPTH = 2
_UNREADABLE = {
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|.{4}ftyp(?:hei[cx]|mif1|avif)|RIFF.{4}WEBP": (
        "a photograph or a screenshot, which holds pixels and not samples. Send the PDF that the app's share "
        "button makes, or export the samples"
    ),
    audio.FLAC_MAGIC: "FLAC. Send it in one zip with its WFDB .hea header, or save it as WAV",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as CSV or as plain .xlsx",
    b"\x89HDF": "HDF5, which cannot be read. Export it as text or EDF",
}
# Where whole-account exports keep their ECGs: Apple Health, Withings and Fitbit.
_EXPORTED_ECG = re.compile(r"(?i)(?:^|/)(?:electrocardiograms/[^/]+|signal|afib_ecg_reading[^/]*)\.csv$")
_NOTES = re.compile(r"(?i)(?:^|/)(?:readme|licen[sc]e)[^/]*$|\.(?:pdf|png|jpe?g|md|html?)$")
_MARKUP = re.compile(r"\s*+<[?!A-Za-z]")
_BINARY_LAYOUTS = (
    (kardia.is_atc, kardia.read_atc),
    (npy.is_npy, npy.read_npy),
    (matlab.is_mat, matlab.read_mat),
    (edf.is_edf, edf.read_edf),
    (audio.is_wav, audio.read_wav),
    # Before PDF and pictures: DICOM may wrap the one, and start like the other.
    (hospital.is_hospital_file, hospital.read_hospital_file),
    (is_pdf, lambda data, options: read_in_sandbox(read_pdf, data, options, "PDF")),
)
_TEXT_LAYOUTS = (
    (opensignals.is_opensignals, opensignals.read_opensignals),
    (laboratory.is_biopac, laboratory.read_biopac),
    (laboratory.is_labchart, laboratory.read_labchart),
    (fitbit.is_takeout_csv, fitbit.read_takeout_csv),
    (withings.is_signal_csv, withings.read_signal_csv),
    (apple.is_apple_csv, apple.read_apple_csv),
)
_MIN_HEAD_LINES = 200


def read_content(data: bytes, options: ReadOptions, depth: int = 0) -> RawSignal:
    """`depth` counts the archives that the data came out of."""
    if data.startswith((GZIP_MAGIC, *ZIP_MAGICS)):
        return _read_packed(data, options, depth)
    for is_layout, read_layout in _BINARY_LAYOUTS:
        if is_layout(data):
            return read_layout(data, options)
    for magic, description in _UNREADABLE.items():
        if re.match(magic, data, re.DOTALL):
            raise InputError(f"The file is {description}.")
    if is_header(data):
        return read_record(data, lambda _: None, options)
    return _read_text(decode(data), options)


def is_plain_table(head: bytes) -> bool:
    """Whether a file that starts like this is text with one sample a row, and no layout of its own."""
    is_packed = head.startswith((GZIP_MAGIC, *ZIP_MAGICS))
    if is_packed or is_binary(head) or any(is_layout(head) for is_layout, _ in _BINARY_LAYOUTS):
        return False
    text = decode(head).rpartition("\n")[0] + "\n"
    is_other = (
        json_layouts.is_json(text) or _MARKUP.match(text) or any(test(text) for test, _ in _TEXT_LAYOUTS)
    )
    return not is_other and text.count("\n") >= _MIN_HEAD_LINES and labelled.as_table(text) is None


def _read_text(text: str, options: ReadOptions) -> RawSignal:
    if not text or text.isspace():
        raise InputError("The file is empty. Send a recording's samples.", "samples")
    if json_layouts.is_json(text):
        return json_layouts.read_json(text, options)
    if _MARKUP.match(text):
        raise InputError(
            "The file is XML or HTML in no known layout. Send HL7 aECG, GE MUSE or Philips XML, or export the ECG "
            "as CSV, JSON or EDF."
        )
    for is_layout, read_layout in _TEXT_LAYOUTS:
        if is_layout(text):
            return read_layout(text, options)
    return read_table(labelled.as_table(text) or text, options)


def _read_packed(data: bytes, options: ReadOptions, depth: int) -> RawSignal:
    if depth >= _MAX_ARCHIVE_DEPTH:
        raise InputError(f"The file is nested in more than {_MAX_ARCHIVE_DEPTH} archives. Unpack it first.")
    if data.startswith(GZIP_MAGIC):
        return read_content(gunzip(data), options, depth + 1)
    archive = Archive(data)
    if xlsx.WORKBOOK_PART in archive.names:
        text, was_chosen = xlsx.sheet_as_text(data, archive, options.recording)
        raw = _read_text(text, replace(options, recording=None) if was_chosen else options)
        return replace(raw, format="xlsx")
    if "mimetype" in archive.names:
        raise InputError("The file is an OpenDocument file, which cannot be read. Save it as CSV or .xlsx.")
    if len(archive.names) > 1 and all(name.endswith(".npy") for name in archive.names):
        return npy.read_npz(archive, options)
    name, options = choose_member(archive, options)
    if not is_header_name(name):
        return read_content(archive.read(name), options, depth + 1)
    return read_record(archive.read(name), sibling_reader(archive, name, archive.read), options)


def is_document(archive: Archive) -> bool:
    """A workbook or a set of arrays, which only happens to be a zip."""
    is_arrays = all(name.endswith(".npy") for name in archive.names)
    return is_arrays or xlsx.WORKBOOK_PART in archive.names or "mimetype" in archive.names


def is_header_name(name: str) -> bool:
    return name.lower().endswith(".hea")


def choose_member(archive: Archive, options: ReadOptions) -> tuple[str, ReadOptions]:
    """The file to read, and the options that are left for it."""
    headers = _record_headers(archive)
    names = (
        headers
        or [name for name in archive.names if _EXPORTED_ECG.search(name)]
        or [name for name in archive.names if not _NOTES.search(name)]
        or [name for name in archive.names if name.lower().endswith(".pdf")]
        or archive.names
    )
    if len(names) == 1:
        return names[0], options
    # File names can be people's names, so only a date in them is repeated.
    dates = [re.search(r"(?<=ecg_)\d{4}-\d\d-\d\d", name) for name in names]
    index = pick_recording([date[0] if date else "" for date in dates], options.recording)
    return names[index], replace(options, recording=None)


def sibling_reader(archive: Archive, header_name: str, read: Callable[[str], Content]) -> ReadSibling:
    by_path = {other.removeprefix("./").lower(): other for other in archive.names}

    def read_sibling(file_name: str) -> Content | None:
        found = by_path.get(str(PurePosixPath(header_name).parent / file_name).lower())
        return None if found is None else read(found)

    return read_sibling


def _record_headers(archive: Archive) -> list[str]:
    """The WFDB headers, without those of another record's segments."""
    headers = [name for name in archive.names if is_header_name(name)]
    segments = {
        PurePosixPath(name).with_name(f"{segment}.hea")
        for name in (headers if len(headers) > 1 else [])
        for segment in segment_names(archive.read(name))
    }
    return [name for name in headers if PurePosixPath(name) not in segments]
