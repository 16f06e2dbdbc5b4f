"""Keeps the private store able to write on a full disk, and gives back the room of what was erased."""

import ctypes
import math
import os
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path

from leadone_common.disks import Disk, store_log_bytes

_MAX_HEADROOM_BYTES = 16 * 2**20
_FALLOC_FL_KEEP_SIZE = 1
_COMPACTION_INTERVAL_S = 3600.0
_COMPACTION_RETRY_S = 300.0
# On a full disk, compactions follow erasures as fast as this lets them.
_COMPACTED_BYTES_A_S = 10 * 2**20
_USED_MEMORY = re.compile(rb"used_memory:(\d+)")
_REMOVALS = re.compile(rb"(?:\nexpired_keys:|cmdstat_del:calls=)(\d+)")


def reserve_headroom(descriptor: int, folder: Path) -> None:
    """Claims blocks past the end of the log, so that results and erasures are stored whoever fills the disk.

    It does nothing where the system or the file system cannot.
    """
    if sys.platform != "linux":
        return
    headroom_bytes = min(_MAX_HEADROOM_BYTES, Disk.of(folder).reserve_bytes // 2)
    file = os.fstat(descriptor)
    if file.st_blocks * 512 - file.st_size < headroom_bytes // 2:
        # os.posix_fallocate would make the file longer.
        start, length = ctypes.c_int64(file.st_size), ctypes.c_int64(headroom_bytes)
        ctypes.CDLL(None).fallocate(descriptor, _FALLOC_FL_KEEP_SIZE, start, length)


class Compactor:
    """Erased and expired recordings stay in the log of writes until it is rewritten.

    `ask` sends the store a command and returns its reply, or nothing.
    """

    def __init__(self, folder: Path, ask: Callable[[bytes], bytes]) -> None:
        self._folder = folder
        self._ask = ask
        self._compacted_at = -math.inf
        self._removals: list[bytes] | None = None  # The store's counts of them, at the last compaction.

    def compact_if_due(self) -> bool:
        """True if one began: each hour, and on a nearly full disk whenever something has been removed."""
        disk, log_bytes = Disk.of(self._folder), store_log_bytes(self._folder)
        waited_s = time.monotonic() - self._compacted_at
        is_old = self._snapshot_age_s() > _COMPACTION_INTERVAL_S and waited_s > _COMPACTION_RETRY_S
        is_cramped = disk.room_bytes - log_bytes < disk.reserve_bytes
        if not (is_old or (is_cramped and waited_s > log_bytes / _COMPACTED_BYTES_A_S)):
            return False
        facts = self._ask(b"INFO memory stats commandstats")
        memory, removals = _USED_MEMORY.search(facts), _REMOVALS.findall(facts)
        # One that ran out of room would leave the store on a new file, without its headroom.
        fits = memory and min(int(memory[1]), log_bytes) < disk.free_bytes
        if fits and (is_old or removals != self._removals) and self._ask(b"BGREWRITEAOF").startswith(b"+"):
            self._compacted_at, self._removals = time.monotonic(), removals
            return True
        return False

    def _snapshot_age_s(self) -> float:
        snapshots = self._folder.glob("appendonlydir/*.base.*")
        return time.time() - max((path.stat().st_mtime for path in snapshots), default=time.time())
