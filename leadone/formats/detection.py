"""Recognises a file by its content and hands it to the reader of its layout."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

from leadone.errors import InputError
from leadone.formats import (
    apple,
    audio,
    edf,
    fitbit,
    hospital,
    json_layouts,
    kardia,
    laboratory,
    matlab,
    opensignals,
    withings,
    xlsx,
)
from leadone.formats.arrays import read_arrays
from leadone.formats.choices import pick_recording
from leadone.formats.content import Content
from leadone.formats.npy import NPY_MAGIC, load_npy
from leadone.formats.packing import GZIP_MAGIC, ZIP_MAGICS, Archive, gunzip
from leadone.formats.pdf.document import read_pdf
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count
from leadone.formats.sandbox import read_in_sandbox
from leadone.formats.table import read_table
from leadone.formats.tables import labelled
from leadone.formats.text import decode
from leadone.formats.wfdb.header import is_header, segment_names
from leadone.formats.wfdb.record import read_record
from leadone.formats.wfdb.signals import ReadBeside

_MAX_PACKINGS = 2
_PICTURE = (
    "a photograph or a screenshot, which holds pixels and not samples. Send the PDF that the app's share "
    "button makes, or export the samples"
)
_UNREADABLE = {
    b"\x89PNG": _PICTURE,
    b"\xff\xd8\xff": _PICTURE,
    b"GIF8": _PICTURE,
    b"II*\0": _PICTURE,
    b"MM\0*": _PICTURE,
    audio.FLAC_MAGIC: "FLAC. Send it in one zip with its WFDB .hea header, or save it as WAV",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as CSV or as plain .xlsx",
    b"\x89HDF": "HDF5, which cannot be read. Export it as text or EDF",
}
_PHONE_PICTURE = re.compile(rb"(?s).{4}ftyp(?:hei[cx]|mif1|avif)|RIFF.{4}WEBP")
# Mail programs and web servers leave a few bytes before it.
_PDF_MAGIC = re.compile(rb"(?s).{0,1000}?%PDF-\d|%PDF")
# Where whole-account exports keep their ECGs: Apple Health, Withings and Fitbit.
_EXPORTED_ECG = re.compile(r"(?i)(?:^|/)(?:electrocardiograms/[^/]+|signal|afib_ecg_reading[^/]*)\.csv$")
_NOTES = re.compile(r"(?i)(?:^|/)(?:readme|licen[sc]e)[^/]*$|\.(?:pdf|png|jpe?g|md|html?)$")
_MARKUP = re.compile(r"\s*+<[?!A-Za-z]")
_TEXT_LAYOUTS = (
    (opensignals.is_opensignals, opensignals.read_opensignals),
    (laboratory.is_biopac, laboratory.read_biopac),
    (laboratory.is_labchart, laboratory.read_labchart),
    (fitbit.is_takeout_csv, fitbit.read_takeout_csv),
    (withings.is_signal_csv, withings.read_signal_csv),
    (apple.is_apple_csv, apple.read_apple_csv),
)
_MIN_HEAD_LINES = 200


def read_content(data: bytes, options: ReadOptions, packings: int = 0) -> RawSignal:
    if data.startswith((GZIP_MAGIC, *ZIP_MAGICS)):
        return _read_packed(data, options, packings)
    if data.startswith(kardia.ATC_MAGIC):
        pick_recording([""], options.recording)
        return kardia.read_atc(data, options)
    if data.startswith(NPY_MAGIC):
        array = load_npy(data)
        return read_arrays({} if array is None else {"": array}, "npy", options)
    if matlab.is_mat(data):
        return read_arrays(matlab.load_mat(data), "mat", options)
    if edf.is_edf(data):
        return edf.read_edf(data, options)
    if audio.is_wav(data):
        return audio.read_wav(data, options)
    # Before PDF and pictures: DICOM may wrap the one, and start like the other.
    if hospital.is_hospital_file(data):
        return hospital.read_hospital_file(data, options)
    if _PDF_MAGIC.match(data):
        return read_in_sandbox(read_pdf, data, options, "PDF")
    if _PHONE_PICTURE.match(data):
        raise InputError(f"The file is {_PICTURE}.")
    for magic, description in _UNREADABLE.items():
        if data.startswith(magic):
            raise InputError(f"The file is {description}.")
    if is_header(data):
        return read_record(data, lambda _: None, options)
    return _read_text(decode(data), options)


def names_its_layout(head: bytes) -> bool:
    """Whether a file's first bytes are those of something other than text that is read as a table."""
    magics = (GZIP_MAGIC, *ZIP_MAGICS, kardia.ATC_MAGIC, NPY_MAGIC, *_UNREADABLE)
    tests = (matlab.is_mat, audio.is_wav, hospital.is_hospital_file, _PDF_MAGIC.match, _PHONE_PICTURE.match)
    return head.startswith(magics) or any(test(head) for test in tests)


def is_plain_table(head: str) -> bool:
    """Whether text that starts like this has one sample a row, and no layout of its own."""
    head = head[: head.rfind("\n") + 1]
    is_other = (
        json_layouts.is_json(head) or _MARKUP.match(head) or any(test(head) for test, _ in _TEXT_LAYOUTS)
    )
    return not is_other and head.count("\n") >= _MIN_HEAD_LINES and labelled.as_table(head) is None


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


def _read_packed(data: bytes, options: ReadOptions, packings: int) -> RawSignal:
    if packings >= _MAX_PACKINGS:
        raise InputError(f"The file is nested in more than {_MAX_PACKINGS} archives. Unpack it first.")
    if data.startswith(GZIP_MAGIC):
        return read_content(gunzip(data), options, packings + 1)
    archive = Archive(data)
    if xlsx.WORKBOOK_PART in archive.names:
        text, was_chosen = xlsx.sheet_as_text(data, archive, options.recording)
        raw = _read_text(text, replace(options, recording=None) if was_chosen else options)
        return replace(raw, format="xlsx")
    if "mimetype" in archive.names:
        raise InputError("The file is an OpenDocument file, which cannot be read. Save it as CSV or .xlsx.")
    if len(archive.names) > 1 and all(name.endswith(".npy") for name in archive.names):
        check_channel_count(len(archive.names))
        arrays = {name.removesuffix(".npy"): load_npy(archive.read(name)) for name in archive.names}
        return read_arrays(
            {name: array for name, array in arrays.items() if array is not None}, "npy", options
        )
    return _read_member(archive, options, packings + 1)


def is_document(archive: Archive) -> bool:
    """A workbook or a set of arrays, which only happens to be a zip."""
    is_arrays = all(name.endswith(".npy") for name in archive.names)
    return is_arrays or xlsx.WORKBOOK_PART in archive.names or "mimetype" in archive.names


def _read_member(archive: Archive, options: ReadOptions, packings: int) -> RawSignal:
    name, options = choose_member(archive, options)
    if not is_header_name(name):
        return read_content(archive.read(name), options, packings)
    return read_record(archive.read(name), beside(archive, name, archive.read), options)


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
        name = names[0]
    else:
        # File names can be people's names, so only a date in them is repeated.
        dates = [re.search(r"(?<=ecg_)\d{4}-\d\d-\d\d", name) for name in names]
        name = names[pick_recording([date[0] if date else "" for date in dates], options.recording)]
        options = replace(options, recording=None)
    return name, options


def beside(archive: Archive, header_name: str, read: Callable[[str], Content]) -> ReadBeside:
    by_path = {other.removeprefix("./").lower(): other for other in archive.names}

    def read_beside(file_name: str) -> Content | None:
        found = by_path.get(str(PurePosixPath(header_name).parent / file_name).lower())
        return None if found is None else read(found)

    return read_beside


def _record_headers(archive: Archive) -> list[str]:
    """The WFDB headers, without those of another record's segments."""
    headers = [name for name in archive.names if is_header_name(name)]
    segments = {
        PurePosixPath(name).with_name(f"{segment}.hea")
        for name in (headers if len(headers) > 1 else [])
        for segment in segment_names(archive.read(name))
    }
    return [name for name in headers if PurePosixPath(name) not in segments]
