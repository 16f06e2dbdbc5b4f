"""A file's bytes, fetched a slice at a time.

Not through mmap: mapped pages count as the process's memory, and a file cut short under a map ends the process.
"""

import io
import os
import tempfile
import threading
import weakref
from pathlib import Path
from typing import Any, Protocol

from leadone.errors import InputError, NoRoomError

_HELD_IN_MEMORY_BYTES = 2**23


class Content(Protocol):
    """What `bytes` can do too."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> bytes: ...


class FileContent:
    """Opened anew for each slice, since a record may have more files than a process may hold open."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        status = path.stat()
        self._size, self._identity = status.st_size, (status.st_dev, status.st_ino)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        size = max(0, stop - start)
        try:
            with self.path.open("rb") as file:
                status = os.fstat(file.fileno())
                file.seek(start)
                data = file.read(size)
        except OSError as error:
            raise InputError(f"The file can no longer be read: {error.strerror}.") from None
        if len(data) < size or (status.st_dev, status.st_ino) != self._identity:
            raise InputError("The file was replaced or cut short after it was opened. Read it again.")
        return data


class Spool:
    """Bytes that we write ourselves. Past 8 MiB they go to a temporary file without a name, which dies with us."""

    def __init__(self, data: bytes = b"") -> None:
        self._file = tempfile.SpooledTemporaryFile(_HELD_IN_MEMORY_BYTES)  # noqa: SIM115 - lives as long as this
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._size = 0
        self.add(data)

    def add(self, data: bytes) -> None:
        try:
            with self._lock:
                self._file.seek(self._size)
                self._size += self._file.write(data)
                self._file.flush()
        except OSError as error:
            raise NoRoomError(
                f"A long recording needs a temporary file, which cannot be written: {error.strerror}. "
                "Set TMPDIR to a folder with room."
            ) from None

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        with self._lock:
            self._file.seek(start)
            return self._file.read(max(0, stop - start))

    def __reduce__(self) -> tuple[Any, ...]:
        return Spool, (self[:],)


class Section:
    """Some of another content's bytes."""

    def __init__(self, whole: Content, start: int, stop: int) -> None:
        self._whole, self._start, self._size = whole, start, stop - start

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        return self._whole[self._start + start : self._start + stop]


class ContentFile(io.RawIOBase):
    """A content as a file, for libraries that want one."""

    def __init__(self, content: Content) -> None:
        self._content, self._position = content, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, len(self._content))[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._content[self._position : self._position + len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
