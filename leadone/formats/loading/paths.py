"""Reads from the file system, where a WFDB record is several files."""

import os
from pathlib import Path

from leadone.errors import InputError, NoRoomError, TooLargeError
from leadone.formats.content.compression import too_large
from leadone.formats.content.slices import FileContent
from leadone.formats.loading.detection import read_content
from leadone.formats.loading.long_files import read_long_file
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.wfdb.header import MAX_HEADER_BYTES, is_header, signal_file_names
from leadone.formats.wfdb.record import read_record
from leadone.recording import MAX_FILE_BYTES


def read_path(path: Path, options: ReadOptions) -> RawSignal:
    try:
        header = wfdb_header_of(path)
        return _read_file(header or path, options, is_record=header is not None)
    except NoRoomError:
        raise
    except IsADirectoryError:
        raise InputError("The path is a folder. Give the path of one file in it.") from None
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None


def wfdb_header_of(path: Path) -> Path | None:
    """The header of the record that `path` names: by its header, its signal file or its bare name."""
    if not path.name or path.suffix.lower() == ".hea":
        return path if path.name else None
    if not path.exists():
        header = path.with_name(f"{path.name}.hea")
        return header if header.is_file() else None
    header = path.with_suffix(".hea")
    if not header.is_file():
        return None
    with header.open("rb") as file:
        names = signal_file_names(file.read(MAX_HEADER_BYTES))
    return header if path.name in names else None


def _read_file(path: Path, options: ReadOptions, *, is_record: bool) -> RawSignal:
    try:
        data = _read_bytes(path)
        if is_record or is_header(data):
            return read_record(data, lambda name: _content_if_there(path.parent / name), options)
        return read_content(data, options)
    except TooLargeError as error:
        refusal = error.with_traceback(None)  # Lets go of what was read.
    data = b""
    if is_record or not path.is_file() or (raw := read_long_file(path, options)) is None:
        raise refusal
    return raw


def _content_if_there(path: Path) -> FileContent | None:
    return FileContent(path) if path.is_file() else None


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
            raise too_large("The file is")
        # A pipe has no size to check beforehand.
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise too_large("The file is")
    return data
