"""Recognises a file by its content and hands it to the reader of its layout."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

from leadone.errors import InputError
from leadone.formats import apple, edf, json_layouts, kardia, matlab, opensignals, wfdb_record, withings, xlsx
from leadone.formats.arrays import read_arrays
from leadone.formats.choices import pick_recording
from leadone.formats.npy import NPY_MAGIC, load_npy
from leadone.formats.packing import GZIP_MAGIC, ZIP_MAGICS, Archive, gunzip
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count
from leadone.formats.table import read_table
from leadone.formats.text import decode

_MAX_PACKINGS = 2
_PICTURE = "a PDF or an image, which holds a picture of the ECG but not its samples. Export the raw data"
_UNREADABLE = {
    b"%PDF": _PICTURE,
    b"\x89PNG": _PICTURE,
    b"\xff\xd8\xff": _PICTURE,
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as CSV or as plain .xlsx",
    b"\x89HDF": "HDF5, which cannot be read. Export it as text or EDF",
}
# Where whole-account exports keep their ECGs: Apple Health, then Withings.
_EXPORTED_ECG = re.compile(r"(?i)(?:^|/)(?:electrocardiograms/[^/]+|signal)\.csv$")
_NOTES = re.compile(r"(?i)(?:^|/)(?:readme|licen[sc]e)[^/]*$|\.(?:pdf|png|jpe?g|md|html?)$")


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
    for magic, description in _UNREADABLE.items():
        if data.startswith(magic):
            raise InputError(f"The file is {description}.")
    if wfdb_record.is_header(data):
        return wfdb_record.read_record(data, lambda _: None, options)
    return _read_text(decode(data), options)


def _read_text(text: str, options: ReadOptions) -> RawSignal:
    if not text or text.isspace():
        raise InputError("The file is empty. Send a recording's samples.", "samples")
    if json_layouts.is_json(text):
        return json_layouts.read_json(text, options)
    if re.match(r"\s*+<[?!A-Za-z]", text):
        raise InputError("The file is XML or HTML, which cannot be read. Export the ECG as CSV, JSON or EDF.")
    if opensignals.is_opensignals(text):
        return opensignals.read_opensignals(text, options)
    if withings.is_signal_csv(text):
        return withings.read_signal_csv(text, options)
    if apple.is_apple_csv(text):
        return apple.read_apple_csv(text, options)
    return read_table(text, options)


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


def _read_member(archive: Archive, options: ReadOptions, packings: int) -> RawSignal:
    headers = [name for name in archive.names if name.lower().endswith(".hea")]
    names = (
        headers
        or [name for name in archive.names if _EXPORTED_ECG.search(name)]
        or [name for name in archive.names if not _NOTES.search(name)]
        or archive.names
    )
    if len(names) == 1:
        name = names[0]
    else:
        # File names can be people's names, so only a date in them is repeated.
        dates = [re.search(r"(?<=ecg_)\d{4}-\d\d-\d\d", name) for name in names]
        name = names[pick_recording([date[0] if date else "" for date in dates], options.recording)]
        options = replace(options, recording=None)
    if not headers:
        return read_content(archive.read(name), options, packings)

    def read_beside(file_name: str) -> bytes | None:
        wanted = str(PurePosixPath(name).parent / file_name).lower()
        found = (other for other in archive.names if other.removeprefix("./").lower() == wanted)
        return next(map(archive.read, found), None)

    return wfdb_record.read_record(archive.read(name), read_beside, options)
