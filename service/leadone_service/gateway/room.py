"""Whether the disks can hold new work. It is refused while there is still room to finish and erase the old."""

import asyncio
import logging
import math
import time
from contextlib import suppress
from pathlib import Path

from leadone_common.blobs.backends import Blobs
from leadone_common.blobs.bucket import S3_SCHEME
from leadone_common.blobs.threads import in_blob_thread
from leadone_common.disks import BLOB_FOLDER, STORE, Disk, store_log_bytes
from leadone_common.settings.service import Settings
from leadone_common.store.errors import BlobStoreUnavailableError, DiskFullError

_LOG_SIZE_KEPT_S = 0.25
_WATCH_INTERVAL_S = 5.0

_log = logging.getLogger(__name__)


class Room:
    def __init__(self, settings: Settings) -> None:
        self._store_dir = settings.store_dir
        is_folder = settings.blob_store and not settings.blob_store.startswith(S3_SCHEME)
        self._blob_dir = Path(settings.blob_store).expanduser().absolute() if is_folder else None
        self._log_bytes, self._log_measured_at = 0, -math.inf
        self._blob_room_bytes = math.inf
        self._blobs_share_the_stores_disk = False

    def store_bytes(self) -> float:
        """What the store's disk can take, with room left to rewrite its log. Infinite if it cannot be seen."""
        if self._store_dir is None:
            return math.inf
        try:
            if time.monotonic() - self._log_measured_at > _LOG_SIZE_KEPT_S:
                self._log_bytes, self._log_measured_at = store_log_bytes(self._store_dir), time.monotonic()
            return Disk.of(self._store_dir).room_bytes - self._log_bytes
        except OSError:
            return math.inf

    def store_holds(self, size_bytes: int) -> bool:
        return self.store_bytes() > 2 * size_bytes  # Once in the log, and once in its rewrite.

    async def check_blobs(self, blobs: Blobs, size_bytes: int) -> None:
        """Raises DiskFullError unless the blob store can take this much, and the store its account of it."""
        if await in_blob_thread(blobs.room_bytes) <= size_bytes:
            raise DiskFullError(BLOB_FOLDER)
        if self.store_bytes() <= size_bytes * self._blobs_share_the_stores_disk:
            raise DiskFullError(STORE)

    def by_folder(self) -> dict[str, float]:
        """For the disks that this gateway can see."""
        rooms = {"store": self.store_bytes(), "blobs": self._blob_room_bytes}
        return {folder: max(0, room) for folder, room in rooms.items() if math.isfinite(room)}

    async def watch(self) -> None:
        """The blob folder is measured apart from requests, since a network volume can hang."""
        were_full: list[str] = []
        while True:
            with suppress(OSError, BlobStoreUnavailableError):
                await in_blob_thread(self._measure_blob_dir)
            are_full = [folder for folder, room in self.by_folder().items() if not room]
            if are_full and are_full != were_full:
                _log.error("a disk is too full for new work", extra={"folders": are_full})
            were_full = are_full
            await asyncio.sleep(_WATCH_INTERVAL_S)

    def _measure_blob_dir(self) -> None:
        if self._blob_dir is None:
            return
        # The folder is made at its first use.
        nearest = next(path for path in (self._blob_dir, *self._blob_dir.parents) if path.exists())
        self._blob_room_bytes = Disk.of(nearest).room_bytes
        if self._store_dir:
            self._blobs_share_the_stores_disk = nearest.stat().st_dev == self._store_dir.stat().st_dev
