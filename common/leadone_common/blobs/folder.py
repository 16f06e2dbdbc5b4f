"""Blobs in a folder. By hand, since obstore's folders neither flush nor list the drafts that a kill leaves."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from leadone_common.disks import BLOB_FOLDER, FULL_DISK_ERRORS, Disk, flush_to_disk
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError, DiskFullError

_IDENTITY_FILE = "identity"


class Folder:
    def __init__(self, root: Path, identity: str) -> None:
        self._root = root
        self.location = f"{identity}:{root}"

    @classmethod
    def create(cls, path: Path) -> Self:
        """The folder at this path, which gets an identity if it has none."""
        root = path.expanduser().resolve()
        with _folder_errors():
            if not (root / _IDENTITY_FILE).exists():
                root.mkdir(mode=0o700, parents=True, exist_ok=True)
                draft = _write_draft(root, secrets.token_hex(8).encode())
                with suppress(FileExistsError):  # Another gateway was first.
                    (root / _IDENTITY_FILE).hardlink_to(draft)
                draft.unlink()
                flush_to_disk(root)
            return cls(root, (root / _IDENTITY_FILE).read_text())

    @classmethod
    def find(cls, path: Path, identity: str) -> Self | None:
        """None unless the folder at this path has this identity."""
        root = path.expanduser().resolve()
        with suppress(OSError):
            if (root / _IDENTITY_FILE).read_text() == identity:
                return cls(root, identity)
        return None

    def put(self, name: str, content: bytes) -> None:
        path = self._root / name
        with _folder_errors():
            self._check_mounted()
            if len(content) > Disk.of(self._root).room_for_accepted_work_bytes:
                raise DiskFullError(BLOB_FOLDER)
            for folder in (path.parent.parent, path.parent):
                if not folder.is_dir():
                    folder.mkdir(mode=0o700, exist_ok=True)
                    flush_to_disk(folder.parent)
            _write_draft(path.parent, content).replace(path)
            flush_to_disk(path.parent)

    def get(self, name: str) -> bytes:
        with _folder_errors():
            with suppress(FileNotFoundError):
                return (self._root / name).read_bytes()
            self._check_mounted()
        raise BlobMissingError

    def delete(self, name: str) -> None:
        with _folder_errors():
            (self._root / name).unlink(missing_ok=True)

    def erase(self, prefix: str) -> None:
        with _folder_errors():
            self._check_mounted()
            while (self._root / prefix).exists():
                with suppress(FileNotFoundError):  # Another process is deleting there too.
                    shutil.rmtree(self._root / prefix)

    def room_bytes(self) -> float:
        with _folder_errors():
            self._check_mounted()
            return Disk.of(self._root).room_bytes

    def _check_mounted(self) -> None:
        """A volume that is away must not look like one that has lost its blobs."""
        (self._root / _IDENTITY_FILE).stat()


def _write_draft(folder: Path, content: bytes) -> Path:
    draft = folder / f"draft-{secrets.token_hex(8)}"
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    return draft


@contextmanager
def _folder_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in FULL_DISK_ERRORS:
            raise DiskFullError(BLOB_FOLDER) from None
        raise BlobStoreUnavailableError(error.strerror or type(error).__name__) from None
