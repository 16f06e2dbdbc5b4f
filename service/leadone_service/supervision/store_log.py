"""Finds and cuts off damage in the private store's append-only log, as a power cut can leave it.

The log is a row of commands in Redis's protocol, in the files that a manifest lists. A script's commands
stand between MULTI and EXEC, so a cut between transactions leaves the store as it once really was.
"""

import mmap
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from leadone_common.disks import flush_to_disk

_END_OF_LINE = b"\r\n"
_ARRAY_HEAD = re.compile(rb"\*([1-9]\d{0,8})\r\n")
_STRING_HEAD = re.compile(rb"\$(\d{1,10})\r\n")
_COMMAND_START = re.compile(rb"\*[1-9]\d{0,8}\r\n\$\d\d?\r\n[A-Za-z]+\r\n")
_ANALYSIS_ID = re.compile(rb"leadone:(?:analysis|recording):([0-9a-f]{32})")
_MANIFEST_ENTRY = re.compile(r"^file (\S+) seq \d+ type ([bi])\b", re.MULTILINE)
_LONGEST_NAME_BYTES = len(b"MULTI")

_Content = bytes | mmap.mmap


@dataclass(frozen=True)
class Damage:
    """`kept_bytes` says how much of each file, from the damaged one on, comes before the cut."""

    kept_bytes: dict[Path, int]
    lost_bytes: int
    analysis_ids: list[str]
    is_at_end: bool


def ends_cleanly(log_folder: Path) -> bool:
    """A quick look, since reading the whole log would double the time of every start."""
    for path in _command_files(log_folder):
        with _mapped(path) as content:
            if len(content) and content[-len(_END_OF_LINE) :] != _END_OF_LINE:
                return False
    return True


def find_damage(log_folder: Path) -> Damage | None:
    kept_bytes: dict[Path, int] = {}
    lost_bytes, ids, is_at_end = 0, set[bytes](), True
    for path in _command_files(log_folder):
        with _mapped(path) as content:
            whole_bytes, readable_bytes = (0, 0) if kept_bytes else _sound_lengths(content)
            if kept_bytes or whole_bytes < len(content):
                is_at_end = is_at_end and not _has_command(content, readable_bytes)
                kept_bytes[path] = whole_bytes
                lost_bytes += len(content) - whole_bytes
                ids.update(_ANALYSIS_ID.findall(content, whole_bytes))
    return Damage(kept_bytes, lost_bytes, sorted(map(bytes.decode, ids)), is_at_end) if kept_bytes else None


def cut_off(damage: Damage, copies_parent: Path) -> Path:
    """Returns the new folder that holds the files as they were. Nothing is cut until that is on the disk."""
    prefix = f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-"
    copies = Path(tempfile.mkdtemp(prefix=prefix, dir=copies_parent))
    try:
        for path in damage.kept_bytes:
            flush_to_disk(shutil.copyfile(path, copies / path.name))
        flush_to_disk(copies)
    except OSError:
        shutil.rmtree(copies, ignore_errors=True)
        raise
    # The last first, so that a second power cut cannot leave later writes behind a gap.
    for path, length in reversed(damage.kept_bytes.items()):
        os.truncate(path, length)
        flush_to_disk(path)
    return copies


def snapshot(log_folder: Path) -> Path | None:
    """The state at the last compaction, in the binary format of the program that made it."""
    return next(iter(_listed_files(log_folder, "b")), None)


def _command_files(log_folder: Path) -> list[Path]:
    return _listed_files(log_folder, "i")


def _listed_files(log_folder: Path, wanted_type: str) -> list[Path]:
    manifests = (path.read_text(errors="replace") for path in log_folder.glob("appendonly.aof.manifest"))
    entries = (entry for text in manifests for entry in _MANIFEST_ENTRY.findall(text))
    paths = (log_folder / name for name, file_type in entries if file_type == wanted_type)
    return [path for path in paths if path.exists()]


@contextmanager
def _mapped(path: Path) -> Iterator[_Content]:
    if not path.stat().st_size:  # An empty file cannot be mapped.
        yield b""
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield content


def _sound_lengths(content: _Content) -> tuple[int, int]:
    """Where the last whole transaction ends, and where the last readable command does."""
    whole_bytes = offset = 0
    in_transaction = False
    while command := _command_at(content, offset):
        name, offset = command
        in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
        if not in_transaction:
            whole_bytes = offset
    return whole_bytes, offset


def _command_at(content: _Content, offset: int) -> tuple[bytes, int] | None:
    """The start of its name and the offset of its end, if a whole command begins here."""
    array = _ARRAY_HEAD.match(content, offset)
    if not array:
        return None
    name, offset = b"", array.end()
    for _ in range(int(array[1])):
        string = _STRING_HEAD.match(content, offset)
        if not string:
            return None
        end = string.end() + int(string[1])
        offset = end + len(_END_OF_LINE)
        if content[end:offset] != _END_OF_LINE:
            return None
        name = name or content[string.end() : min(end, string.end() + _LONGEST_NAME_BYTES)].upper()
    return name, offset


def _has_command(content: _Content, offset: int) -> bool:
    starts = [match.start() for match in _COMMAND_START.finditer(content, offset)]
    return any(_command_at(content, start) for start in starts)
