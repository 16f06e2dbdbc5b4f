"""Child processes that are restarted when they die and never outlive their parent."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

_FIRST_RESTART_DELAY_S = 0.25
_MAX_RESTART_DELAY_S = 5.0
_STEADY_AFTER_S = 5.0
# Keeps the last line that it was sent, and runs it when its input closes.
_REAPER_SCRIPT = 'while read -r line; do last=$line; done; eval "$last" 2>/dev/null'

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Child:
    """`orphan_signal` is what it gets if the supervisor is killed."""

    role: str
    command: Sequence[str]
    stop_timeout_s: float
    environment: Mapping[str, str] | None = None
    folder: Path | None = None
    shared_descriptors: tuple[int, ...] = ()
    orphan_signal: str = "KILL"
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    deaths: int = field(default=0, init=False)
    _started_at: float = field(default=0.0, init=False)
    _restart_at: float = field(default=0.0, init=False)
    _restart_delay_s: float = field(default=0.0, init=False)

    def keep_running(self) -> None:
        now = time.monotonic()
        if self.process and self.process.poll() is not None:
            facts = {"role": self.role, "child_pid": self.process.pid, "exit_code": self.process.returncode}
            _log.error("a child process died", extra=facts)
            self._kill_group()
            self.deaths += 1
            longer_s = min(max(2 * self._restart_delay_s, _FIRST_RESTART_DELAY_S), _MAX_RESTART_DELAY_S)
            self._restart_delay_s = 0.0 if now - self._started_at > _STEADY_AFTER_S else longer_s
            self._restart_at = now + self._restart_delay_s
        if self.process is None and now >= self._restart_at:
            self._start()

    def _start(self) -> None:
        # In its own session, so that Ctrl-C reaches only the supervisor, which stops the children in order.
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            cwd=self.folder,
            pass_fds=self.shared_descriptors,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._started_at = time.monotonic()
        _log.debug("started a child process", extra={"role": self.role, "child_pid": self.process.pid})

    def ask_to_stop(self) -> None:
        if self.process:
            self.process.terminate()

    def await_stop(self, asked_at: float) -> None:
        if self.process:
            try:
                self.process.wait(max(0.0, asked_at + self.stop_timeout_s - time.monotonic()))
            except subprocess.TimeoutExpired:
                _log.warning("a child process did not stop in time", extra={"role": self.role})
            self._kill_group()

    def _kill_group(self) -> None:
        """Also ends whatever the child had started."""
        assert self.process
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.process = None


class Reaper:
    """A shell that ends the children if the supervisor dies without the chance to, as on SIGKILL."""

    def __init__(self) -> None:
        self._shell: subprocess.Popen[bytes] | None = None
        self._orders = ""

    def cover(self, children: Sequence[Child]) -> None:
        orders = "".join(
            f"kill -s {child.orphan_signal} -- -{child.process.pid};" for child in children if child.process
        )
        if self._shell is None or self._shell.poll() is not None:
            self._shell = subprocess.Popen(
                ["/bin/sh", "-c", _REAPER_SCRIPT], stdin=subprocess.PIPE, bufsize=0, start_new_session=True
            )
            self._orders = ""
        if orders != self._orders:
            assert self._shell.stdin
            with suppress(BrokenPipeError):
                self._shell.stdin.write(f"{orders}\n".encode())
            self._orders = orders

    def dismiss(self) -> None:
        if self._shell:
            self._shell.kill()
            self._shell.communicate()
