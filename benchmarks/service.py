"""The service over HTTP: time to ready, capacity beside the last release, latency, sustained load and memory.

Run `python -m benchmarks.service` on a quiet machine. The server, its store and the load all share it.
"""

import argparse
import asyncio
import itertools
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import httpx
import psutil
import uvloop

from benchmarks.released import VERSION, Release, exported_release

_LABELS = ("normal", "af", "other", "noisy")
_CLIENTS_AT_CAPACITY = 8
_REQUESTS_A_TURN = 50
_REQUESTS_A_TURN_AT_CAPACITY = 300
_ROLES = {"worker": "leadone_service worker", "gateway": "leadone_service.gateway", "store": "-server "}
# A client gives a request up rather than open more connections than this.
_MAX_CONNECTIONS = 900
# So that the store holds a few seconds of work, however long the run.
_SETTINGS = {"LEADONE_RECORDING_TTL_S": "5", "LEADONE_RESULT_TTL_S": "15"}


@dataclass
class Tally:
    latencies_ms: list[float] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)
    started: float = field(default_factory=time.perf_counter)

    def percentile_ms(self, fraction: float) -> float:
        return sorted(self.latencies_ms)[int(fraction * (len(self.latencies_ms) - 1))]

    def per_second(self) -> float:
        return self.statuses["200"] / (time.perf_counter() - self.started)

    def summary(self) -> str:
        answers = ", ".join(f"{count} x {status}" for status, count in sorted(self.statuses.items()))
        latency = f"p50 {self.percentile_ms(0.5):.1f} ms, p99 {self.percentile_ms(0.99):.1f} ms"
        return f"{self.per_second():.0f} analyses/s; {latency}; {answers}"


class Client:
    """Bare HTTP/1.1 with keep-alive, since a full client would take a good part of the cores under test."""

    def __init__(self, port: int, bodies: list[bytes], token: str = "") -> None:
        authorization = f"Authorization: Bearer {token}\r\n" if token else ""
        head = f"POST /v1/analyses HTTP/1.1\r\nHost: localhost\r\n{authorization}Content-Length: %d\r\n\r\n".encode()
        self._requests = itertools.cycle([head % len(body) + body for body in bodies])
        self._port = port
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []
        self._in_flight = 0

    async def post(self, tally: Tally, due: float | None = None) -> None:
        """Latency counts from `due`, so that a stalled generator cannot flatter the server."""
        started = time.perf_counter() if due is None else due
        if self._in_flight >= _MAX_CONNECTIONS:
            tally.statuses["not sent"] += 1
            return
        self._in_flight += 1
        try:
            tally.statuses[await self._exchange()] += 1
            tally.latencies_ms.append(1000 * (time.perf_counter() - started))
        except OSError, EOFError:
            tally.statuses["connection error"] += 1
        finally:
            self._in_flight -= 1

    async def _exchange(self) -> str:
        while self._idle and self._idle[-1][0].at_eof():
            self._idle.pop()[1].close()
        reader, writer = (
            self._idle.pop() if self._idle else await asyncio.open_connection("127.0.0.1", self._port)
        )
        writer.write(next(self._requests))
        head = await reader.readuntil(b"\r\n\r\n")
        answer = await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
        self._idle.append((reader, writer))
        return "failed" if b'"status":"failed"' in answer[:80] else head[9:12].decode()

    async def back_to_back(self, clients: int, count: int) -> Tally:
        tally, numbers = Tally(), iter(range(count))

        async def send() -> None:
            for _ in numbers:
                await self.post(tally)

        await asyncio.gather(*(send() for _ in range(clients)))
        return tally

    async def at_rate(self, per_second: float, duration_s: float) -> Tally:
        tally = Tally()
        async with asyncio.TaskGroup() as requests:
            for number in range(round(per_second * duration_s)):
                due = tally.started + number / per_second
                await asyncio.sleep(max(0.0, due - time.perf_counter()))
                requests.create_task(self.post(tally, min(due, time.perf_counter())))
        return tally


class Served(NamedTuple):
    process: psutil.Process
    port: int
    ready_s: float


@contextmanager
def serving(*flags: str, release: Release | None = None, **settings: str) -> Iterator[Served]:
    """`leadone serve`, of today's code unless a release is given."""
    inherited = release.environment if release else os.environ
    environment = {name: value for name, value in inherited.items() if not name.startswith("LEADONE_")}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "leadone_service", "serve", "--port", "0", "--data-dir", folder]
        started = time.perf_counter()
        with subprocess.Popen(
            [*command, *flags],
            cwd=release.folder if release else None,
            env=environment | _SETTINGS | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as server:
            try:
                greeting = next((line for line in server.stdout or () if "ready at" in line), None)
                if greeting is None:
                    raise SystemExit("leadone serve did not start; run it to see why.")
                port = int(greeting.partition("127.0.0.1:")[2].split()[0])
                served = Served(psutil.Process(server.pid), port, time.perf_counter() - started)
                _await_all_workers(served)
                yield served
            finally:
                server.terminate()


def _await_all_workers(served: Served) -> None:
    """A server says that it is ready as soon as one worker is."""
    count, deadline_s = len(processes_by_role(served.process)["worker"]), time.monotonic() + 60
    while httpx.get(f"http://127.0.0.1:{served.port}/readyz", trust_env=False).json().get("workers") != count:
        if time.monotonic() > deadline_s:
            raise SystemExit(f"{count} workers did not start.")
        time.sleep(0.1)


def keys_and_token() -> tuple[str, str]:
    """A value for LEADONE_API_KEYS, and a user's token that it accepts."""
    from leadone_service.gateway.credentials.minting import mint

    key = secrets.token_hex(24)
    return json.dumps({"clinic": key}), mint(
        "clinic", key, subject="user", name=None, scope="", lifetime_s=3600
    )


def library_call_ms(count: int) -> float:
    import leadone
    from leadone.synthetic import example

    durations_ms = []
    for recording in itertools.islice(itertools.cycle([example(label) for label in _LABELS]), count):
        started = time.perf_counter()
        leadone.analyze(recording)
        durations_ms.append(1000 * (time.perf_counter() - started))
    return median(durations_ms)


async def in_turns_ms(client: Client, count: int) -> tuple[float, float]:
    """The library call and the request take turns, so that a machine whose speed drifts slows both alike."""
    library_ms, over_http_ms = [], []
    for _ in range(max(1, count // _REQUESTS_A_TURN)):
        library_ms.append(library_call_ms(_REQUESTS_A_TURN))
        over_http_ms.append((await client.back_to_back(1, _REQUESTS_A_TURN)).percentile_ms(0.5))
    return median(library_ms), median(over_http_ms)


def processes_by_role(server: psutil.Process) -> dict[str, list[psutil.Process]]:
    children = [(" ".join(child.cmdline()), child) for child in server.children()]
    return {role: [child for command, child in children if mark in command] for role, mark in _ROLES.items()}


def memory_mb(server: psutil.Process) -> dict[str, float]:
    """The resident memory of the largest process in each role."""
    return {
        role: max(process.memory_info().rss for process in processes) / 1e6
        for role, processes in processes_by_role(server).items()
    }


def cpu_seconds(server: psutil.Process) -> dict[str, float]:
    """With that of the children that have ended, such as the one in which a worker reads a large file."""
    roles = processes_by_role(server) | {"load generator": [psutil.Process()]}
    return {role: sum(sum(each.cpu_times()[:4]) for each in processes) for role, processes in roles.items()}


@contextmanager
def showing_cpu(server: psutil.Process, request_count: int) -> Iterator[None]:
    before_s = cpu_seconds(server)
    yield
    spent_ms = {role: 1000 * (now_s - before_s[role]) for role, now_s in cpu_seconds(server).items()}
    figures = ", ".join(f"{role} {total_ms / request_count:.2f}" for role, total_ms in spent_ms.items())
    show("its CPU time a request", f"{figures} ms")


@dataclass
class Contender:
    """A server that takes turns with others, and what its turns came to. A server without keys ignores `token`."""

    served: Served
    token: str = ""
    rates: list[float] = field(default_factory=list)
    cpu_ms: Counter[str] = field(default_factory=Counter)

    def cpu_summary(self) -> str:
        return ", ".join(f"{role} {self.cpu_ms[role]:.2f}" for role in _ROLES) + " ms"


async def take_turns(contenders: list[Contender], turns: int, clients: int, requests_a_turn: int) -> None:
    """Fills in each one's analyses a second in each turn, and its processor time for a request."""
    from leadone.synthetic import example_body

    bodies = [example_body(label) for label in _LABELS]
    senders = [Client(each.served.port, bodies, each.token) for each in contenders]
    for turn in range(turns + 1):
        for contender, sender in zip(contenders, senders, strict=True):
            before_s = cpu_seconds(contender.served.process)
            tally = await sender.back_to_back(clients, requests_a_turn)
            if set(tally.statuses) != {"200"}:
                raise SystemExit(f"A server answered {tally.summary()}.")
            if turn:  # The first warms up.
                contender.rates.append(tally.per_second())
                after_s = cpu_seconds(contender.served.process)
                for role in _ROLES:
                    contender.cpu_ms[role] += (
                        1000 * (after_s[role] - before_s[role]) / (turns * requests_a_turn)
                    )


def compare_capacity(turns: int) -> None:
    """Both use the store that pip installs. Today's code would prefer one on the PATH, and the release would not."""
    from leadone_service.supervision.store_program import fallback_programs

    keys, token = keys_and_token()
    path = os.pathsep.join([*(str(program.parent) for program in fallback_programs()), os.environ["PATH"]])
    with ExitStack() as stack:
        today = Contender(stack.enter_context(serving(LEADONE_API_KEYS=keys, PATH=path)), token)
        contenders = {"with a user's token and the audit trail": today}
        if release := stack.enter_context(exported_release()):
            contenders[f"of {VERSION}, without keys"] = Contender(
                stack.enter_context(serving(release=release))
            )
        uvloop.run(
            take_turns([*contenders.values()], turns, _CLIENTS_AT_CAPACITY, _REQUESTS_A_TURN_AT_CAPACITY)
        )
    for name, contender in contenders.items():
        show(
            f"capacity {name}",
            f"{median(contender.rates):.0f} analyses/s from {_CLIENTS_AT_CAPACITY} clients",
        )
        show("its CPU time a request", contender.cpu_summary())
    if release:
        ratios = [now / then for now, then in zip(*(each.rates for each in contenders.values()), strict=True)]
        figures = f"{median(ratios):.2f} times; from {min(ratios):.2f} to {max(ratios):.2f} in {turns} turns"
        show(f"capacity against {VERSION}", figures)


async def measure(server: psutil.Process, port: int, options: argparse.Namespace) -> None:
    from leadone.synthetic import example_body

    client = Client(port, [example_body(label) for label in _LABELS])
    await client.back_to_back(_CLIENTS_AT_CAPACITY, options.requests)

    with showing_cpu(server, options.requests):
        show("one client over HTTP", (await client.back_to_back(1, options.requests)).summary())
    library_ms, over_http_ms = await in_turns_ms(client, options.requests)
    figures = f"{over_http_ms - library_ms:.1f} ms at the median: {over_http_ms:.1f} against {library_ms:.1f}"
    show("HTTP above the library call", figures)

    for name, factor in (("half", 0.5), ("full", 1)):
        offered = await client.at_rate(factor * options.rate, options.seconds)
        show(f"{name} load, {factor * options.rate:g}/s offered", offered.summary())

    readings, statuses = [], Counter[str]()
    for _ in range(5):
        statuses += (await client.back_to_back(_CLIENTS_AT_CAPACITY, options.jobs // 5)).statuses
        readings.append(memory_mb(server))
    show("soak", ", ".join(f"{count} x {status}" for status, count in statuses.items()))
    for role in readings[0]:
        show(f"{role} memory after each fifth", ", ".join(f"{each[role]:.0f}" for each in readings) + " MB")

    flood = await client.at_rate(10 * options.rate, options.seconds)
    show(f"ten times, {10 * options.rate:g}/s offered", flood.summary())
    show("one client just after that", (await client.back_to_back(1, options.requests)).summary())


def show(what: str, figures: str) -> None:
    print(f"| {what:<34} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("--jobs", type=int, default=5000, help="in the memory soak (default: %(default)s)")
    parser.add_argument("--rate", type=float, default=150, help="full load, a second (default: %(default)s)")
    parser.add_argument("--seconds", type=float, default=10, help="of each load (default: %(default)s)")
    parser.add_argument("--requests", type=int, default=500, help="for a latency (default: %(default)s)")
    parser.add_argument("--turns", type=int, default=10, help="at capacity (default: %(default)s)")
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    library_call_ms(len(_LABELS))  # Fills the kernel cache.
    print("| what | measured |\n|---|---|")
    starts_s = []
    for _ in range(3):
        with serving() as (_, _, ready_s):
            starts_s.append(ready_s)
    show("leadone serve to ready", f"{median(starts_s):.2f} s, the median of {len(starts_s)} starts")
    compare_capacity(options.turns)
    with serving() as (server, port, _):
        uvloop.run(measure(server, port, options))


if __name__ == "__main__":
    main()
