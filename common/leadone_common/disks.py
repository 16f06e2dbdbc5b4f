"""How much of a disk leadone may fill, and how a write is made to last."""

import errno
import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

FULL_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT)
# The places that a DiskFullError names.
STORE, BLOB_FOLDER, WORKERS_TMPDIR = "the store", "the blob folder", "a worker's TMPDIR"

_MAX_RESERVE_BYTES = 256 * 2**20
_RESERVE_SHARE = 0.1  # Of a disk too small for that.


@dataclass(frozen=True)
class Disk:
    """New work leaves a reserve free. Accepted work may use half of it, and the store's log the rest."""

    free_bytes: int
    reserve_bytes: int

    @classmethod
    def of(cls, folder: Path | str) -> Self:
        usage = shutil.disk_usage(folder)
        if not usage.total:  # Some network and FUSE file systems give no figures.
            return cls(free_bytes=2**62, reserve_bytes=0)
        return cls(usage.free, min(_MAX_RESERVE_BYTES, int(usage.total * _RESERVE_SHARE)))

    @property
    def room_bytes(self) -> int:
        return self.free_bytes - self.reserve_bytes

    @property
    def room_for_accepted_work_bytes(self) -> int:
        return self.free_bytes - self.reserve_bytes // 2


def flush_to_disk(path: Path) -> None:
    """A file's content, or a folder's list of names."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def store_log_bytes(store_dir: Path) -> int:
    """The size of the store's append-only files. Rewriting them may take as much again."""
    total_bytes = 0
    for path in store_dir.glob("appendonlydir/*.aof.*"):
        with suppress(FileNotFoundError):  # A rewrite has just replaced it.
            total_bytes += path.stat().st_size
    return total_bytes


def temporary_room_bytes() -> int:
    try:
        return max(0, Disk.of(tempfile.gettempdir()).room_for_accepted_work_bytes)
    except OSError:  # No folder takes even a small file.
        return 0
