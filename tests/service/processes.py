"""Real servers, workers and stores as child processes, on loopback and free ports."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
import pytest
import redis
from prometheus_client.parser import text_string_to_metric_families

from leadone_common.store import layout
from leadone_common.store.jobs import LEASE_S
from leadone_service.supervision.store_program import choose_program

ROOT = Path(__file__).parents[2]
PROGRAMS_PATH = f"{ROOT / '.programs' / 'bin'}{os.pathsep}{os.environ['PATH']}"
LEADONE = [sys.executable, "-m", "leadone_service"]
# The first start on a busy machine compiles the kernels.
START_TIMEOUT_S = 240


def wait_for(condition, timeout_s=60):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not true within {timeout_s} s"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def recent_program(name, least_version):
    """Its path, from .ci/install-programs or else from PATH. None if it is missing or too old."""
    path = shutil.which(name, path=PROGRAMS_PATH)
    said = path and subprocess.run([path, "--version"], capture_output=True, text=True).stdout
    version = re.search(r"v(\d+)\.(\d+)", said or "")
    return path if version and tuple(map(int, version.groups())) >= least_version else None


def needs(*programs):
    """A mark, so that the test is skipped before it or any of its fixtures has started anything."""
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {' and '.join(missing)} on the PATH")


@cache
def store_program():
    return choose_program().path


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("LEADONE_")}
    return inherited | {
        f"LEADONE_{name.upper()}": value if isinstance(value, str) else json.dumps(value)
        for name, value in settings.items()
    }


def refusal(*arguments, **settings):
    """The last line of a leadone command that must fail cleanly."""
    command = [*LEADONE, *map(str, arguments)]
    done = subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    return done.stderr.splitlines()[-1]


class Process:
    def __init__(self, command, log_path, **settings):
        self.command, self.log_path, self.settings = [str(part) for part in command], log_path, settings
        self.start()

    def start(self):
        self._log_start = self.log_path.stat().st_size if self.log_path.exists() else 0
        with self.log_path.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command, env=environment(**self.settings), stdout=log, stderr=log, cwd=ROOT
            )

    def output(self):
        return self.log_path.read_bytes()[self._log_start :].decode(errors="replace")

    def log_entries(self):
        return [json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{")]

    def wait_for_output(self, pattern):
        def found():
            assert self.popen.poll() is None, self.output()
            return re.search(pattern, self.output())

        return wait_for(found, START_TIMEOUT_S)

    def descendants(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def stop(self, number=signal.SIGTERM):
        self.popen.send_signal(signal.SIGCONT)
        self.popen.send_signal(number)
        try:
            return self.popen.wait(60)
        finally:
            self.kill()


class Server(Process):
    def __init__(self, folder, *arguments, workers=1, port=0, **settings):
        folder.mkdir(exist_ok=True)
        self.data_dir = folder / "data"
        options = ["--port", port, "--workers", workers, "--data-dir", self.data_dir, *arguments]
        super().__init__([*LEADONE, "serve", *options], folder / "serve.log", **settings)

    def ready(self):
        self.url = self.wait_for_output(r"ready at (\S+)")[1]
        self.http = self.client()
        return self

    def client(self, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=90, trust_env=False, verify=False)

    def children(self, role):
        mark = {"store": "-server ", "gateway": "leadone_service.gateway ", "worker": "service worker"}[role]
        found = []
        for child in psutil.Process(self.popen.pid).children():
            with suppress(psutil.Error):
                if mark in " ".join(child.cmdline()):
                    found.append(child)
        return found

    def store_url(self):
        return self.children("gateway")[0].environ()["LEADONE_REDIS_URL"]

    def store(self):
        return redis.Redis.from_url(self.store_url(), protocol=2)

    def end_leases(self):
        """Spares a test the wait for the leases of a worker that is dead. No other worker may hold any."""
        store = self.store()
        for key in (layout.QUEUE + queue for queue in layout.QUEUES):
            if held := [
                each["message_id"] for each in store.xpending_range(key, layout.GROUP, "-", "+", 100)
            ]:
                store.xclaim(
                    key, layout.GROUP, layout.CONSUMER, 0, held, idle=int(LEASE_S * 1000), justid=True
                )

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        lines = [line for line in self.http.get("/metrics").text.splitlines() if line.startswith(name)]
        families = text_string_to_metric_families("\n".join(lines))
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


class Worker(Process):
    """`faulty` runs the real loop around an analysis that misbehaves on cue."""

    def __init__(self, folder, *, faulty=False, **settings):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        command = (
            [sys.executable, "-m", "tests.service.faulty_worker", folder] if faulty else [*LEADONE, "worker"]
        )
        super().__init__(command, folder / "worker.log", **settings)

    def ready(self):
        self.wait_for_output("worker ready")
        return self


class InstantWorker(Worker):
    def __init__(self, folder, **settings):
        command = [sys.executable, "-m", "tests.service.instant_worker"]
        Process.__init__(self, command, folder / "worker.log", **settings)


class _Store(Process):
    def stop(self):
        """A replica ignores SIGTERM while it writes its first log, and none of this data is wanted."""
        self.client.close()
        self.kill()


class RedisServer(_Store):
    def __init__(self, folder, *options):
        folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis(port=self.port, protocol=2)
        basics = ["--port", self.port, "--bind", "127.0.0.1", "--dir", folder, "--save", ""]
        persistence = ["--appendonly", "yes", "--appendfsync", "no", "--repl-diskless-sync-delay", 0]
        super().__init__([store_program(), *basics, *persistence, *options], folder / "redis.log")

    def ready(self):
        self.wait_for_output("Ready to accept connections")
        return self


class Sentinel(_Store):
    def __init__(self, folder, master_name, master_port):
        folder.mkdir(exist_ok=True)
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}"
        self.client = redis.Redis(port=port, protocol=2)
        configuration = folder / "sentinel.conf"
        configuration.write_text(
            f"port {port}\nbind 127.0.0.1\ndir {folder}\n"
            f"sentinel monitor {master_name} 127.0.0.1 {master_port} 1\n"
            f"sentinel down-after-milliseconds {master_name} 2000\n"
            f"sentinel failover-timeout {master_name} 5000\n"
        )
        super().__init__([store_program(), configuration, "--sentinel"], folder / "sentinel.log")

    def ready(self):
        self.wait_for_output(r"\+monitor")
        return self
