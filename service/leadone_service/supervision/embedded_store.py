"""A private Valkey or Redis in the data folder: persistent, with no port, and only for this user."""

import fcntl
import logging
import os
import re
import shlex
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from leadone.errors import InputError
from leadone_common.settings.service import Settings
from leadone_service.supervision import store_log
from leadone_service.supervision.children import Child
from leadone_service.supervision.resources import memory_bytes
from leadone_service.supervision.store_disk import Compactor, reserve_headroom
from leadone_service.supervision.store_program import Release, StoreProgram, choose_program

_MAX_SOCKET_PATH_BYTES = 100
_LOCK_PATIENCE_S = 30.0
_SYNC_INTERVAL_S = 1.0
_MAX_REPLY_BYTES = 2**16
_LOG_NAME = "store.log"
_MAX_LOGGED_IDS = 200
_FIRST_WITH_COMMAND_LOG = Release("Valkey", (8, 1))

_log = logging.getLogger(__name__)


class EmbeddedStore:
    def __init__(self, folder: Path, socket_path: Path, lock: int, settings: Settings) -> None:
        self.folder = folder
        self._log_folder = folder / "appendonlydir"
        self._socket_path = socket_path
        self._sync_at = 0.0
        self._compactor = Compactor(folder, self._ask)
        self.url = f"unix://{quote(os.fsencode(socket_path))}"
        try:
            self.program = choose_program(store_log.snapshot(self._log_folder))
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        # It holds the lock as long as it lives, so a second store can never open the same files.
        self.child = Child(
            "store",
            _command(self.program, socket_path, settings),
            stop_timeout_s=30,
            folder=folder,
            shared_descriptors=(lock,),
            orphan_signal="TERM",
        )

    def recover(self, *, at_any_cost: bool) -> None:
        """Before the start: cuts a damaged end off the log of writes. Other damage is cut only at any cost."""
        try:
            if not at_any_cost and store_log.ends_cleanly(self._log_folder):
                return
            damage = store_log.find_damage(self._log_folder)
            if damage is None:
                return
            if not (damage.is_at_end or at_any_cost):
                raise InputError(f"The store would not start. {_repair_advice(damage)}")
            copies = store_log.cut_off(damage, self.folder)
        except OSError as error:
            raise InputError(f"Cannot check or repair {self._log_folder}: {error.strerror}.") from None
        _log.warning(
            "the store's log was damaged and has been cut; the jobs, results and erasures after the cut are lost",
            extra={
                "lost_bytes": damage.lost_bytes,
                "analyses_named_there": len(damage.analysis_ids),
                "analysis_ids": damage.analysis_ids[:_MAX_LOGGED_IDS],
                "copy": str(copies),
            },
        )

    def tend(self) -> None:
        """To be called often: flushes the log of writes each second, and compacts it when that is due."""
        if time.monotonic() < self._sync_at:
            return
        self._sync_at = time.monotonic() + _SYNC_INTERVAL_S
        with suppress(OSError):  # The store replaces these files as it compacts.
            self._flush_log()
            if self._compactor.compact_if_due():
                self._flush_log()  # The new file has no headroom yet, and the disk may be filling fast.

    def _flush_log(self) -> None:
        for path in self._log_folder.glob("*.incr.aof"):
            with path.open("r+b") as file:
                os.fsync(file.fileno())
                reserve_headroom(file.fileno(), self.folder)

    def answers(self) -> bool:
        return self._ask(b"PING").startswith(b"+")

    def _ask(self, command: bytes) -> bytes:
        """By hand, because loading a Redis client here would delay every start."""
        with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(1)
            connection.connect(str(self._socket_path))
            connection.sendall(command + b"\r\n")
            return connection.recv(_MAX_REPLY_BYTES)
        return b""

    def failure(self) -> str:
        with suppress(OSError):
            if damage := store_log.find_damage(self._log_folder):
                return f"The store would not start. {_repair_advice(damage)}"
        log_path = self.folder / _LOG_NAME
        lines = log_path.read_text(errors="replace").splitlines() if log_path.exists() else []
        # The program's advice names its own tools, which may not be installed.
        last_line = re.split(r"[:.] [Mm]ake a backup", lines[-1])[0] if lines else "(nothing)"
        move = shlex.join(["mv", str(self._log_folder), f"{self._log_folder}.damaged"])
        return (
            f"The store would not start. {log_path} ends: {last_line}. If its files are damaged, restore "
            f"the data folder from a backup, or set them aside and start empty: {move}"
        )


def _repair_advice(damage: store_log.Damage) -> str:
    path, offset = next(iter(damage.kept_bytes.items()))
    return (
        f"{path} is damaged after byte {offset}. Restore the data folder from a backup, or start once with "
        f"--repair-store, which keeps a copy and drops the {damage.lost_bytes} bytes from there on. "
        f"They name {len(damage.analysis_ids)} analyses."
    )


@contextmanager
def embedded_store(data_dir: Path, settings: Settings) -> Iterator[EmbeddedStore]:
    """Takes the data folder for as long as the context lasts. The caller runs `child`."""
    folder = data_dir.expanduser().resolve() / "store"
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.chmod(0o700)
            serve_lock, store_lock = (
                stack.enter_context((folder / name).open("ab")).fileno()
                for name in ("serve.lock", "store.lock")
            )
        except OSError as error:
            raise InputError(
                f"Cannot use the data folder {folder.parent}: {error.strerror}. "
                "Choose another with --data-dir."
            ) from None
        # The store of a killed supervisor needs a moment to save and exit.
        if not (_lock(serve_lock, patience_s=0.5) and _lock(store_lock, _LOCK_PATIENCE_S)):
            raise InputError(
                f"The data folder {folder.parent} is in use by another leadone serve. "
                "Stop that one, or choose another folder with --data-dir."
            )
        socket_path = folder / "socket"
        if len(os.fsencode(socket_path)) > _MAX_SOCKET_PATH_BYTES:
            socket_path = Path(stack.enter_context(_short_private_folder())) / "socket"
        yield EmbeddedStore(folder, socket_path, store_lock, settings)


def _short_private_folder() -> tempfile.TemporaryDirectory[str]:
    is_short = len(os.fsencode(tempfile.gettempdir())) < _MAX_SOCKET_PATH_BYTES - 30
    return tempfile.TemporaryDirectory(prefix="leadone-", dir=None if is_short else "/tmp")


def _lock(descriptor: int, patience_s: float) -> bool:
    deadline = time.monotonic() + patience_s
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(0.05)
    return False


def _command(program: StoreProgram, socket_path: Path, settings: Settings) -> list[str]:
    options = {
        "port": 0,
        "unixsocket": socket_path,
        "unixsocketperm": 600,
        "appendonly": "yes",
        # The store's own everysec holds writes back in memory while the disk is slow, where a kill would lose
        # them. With "no" each write reaches the kernel before it is acknowledged, and `tend` flushes.
        "appendfsync": "always" if settings.store_fsync == "always" else "no",
        "save": "",
        "rdbcompression": "no",  # Samples hardly shrink, and trying takes a tenth of the store's time.
        "maxmemory": settings.store_max_mb * 2**20 if settings.store_max_mb else memory_bytes() // 4,
        "maxmemory-policy": "noeviction",
        "logfile": _LOG_NAME,
        "loglevel": "warning",
        # These logs would keep a command's arguments, samples included, past their erasure.
        "crash-log-enabled": "no",
        "slowlog-log-slower-than": -1,
    }
    if program.release.is_at_least(_FIRST_WITH_COMMAND_LOG):
        options |= {"commandlog-request-larger-than": -1, "commandlog-reply-larger-than": -1}
    return [
        str(program.path),
        *(part for name, value in options.items() for part in (f"--{name}", str(value))),
    ]
