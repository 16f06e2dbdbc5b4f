"""How throughput grows from one worker to two. Run `python -m benchmarks.scaling` on a quiet machine.

Two servers take short turns. With two cores, the second worker shares them with the gateway, the store and the load.
"""

import argparse
import time
from contextlib import ExitStack
from statistics import median

import httpx
import uvloop

from benchmarks.patches import analyse_file, edf_file
from benchmarks.service import Client, serving
from leadone.analysis.warmup import warm_up
from leadone.synthetic import example_body

_WORKER_COUNTS = (1, 2)
_CLIENTS = 8
_STRIPS_A_TURN = 200
_HOLTER_H = 6


def strips_per_second(port: int) -> float:
    client = Client(port, [example_body(label) for label in ("normal", "af", "other", "noisy")])

    async def measure() -> float:
        tally = await client.back_to_back(_CLIENTS, _STRIPS_A_TURN)
        if tally.statuses["200"] != _STRIPS_A_TURN:
            raise SystemExit(f"Some requests failed: {tally.summary()}")
        return tally.per_second()

    return uvloop.run(measure())


def holter_hours_per_second(port: int) -> float:
    content = edf_file(_HOLTER_H)
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120) as http:
        started_s = time.perf_counter()
        analyse_file(http, content)
        return _HOLTER_H / (time.perf_counter() - started_s)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--turns", type=int, default=3, help="for each median (default: %(default)s)")
    turns = parser.parse_args().turns
    warm_up()
    loads = {
        f"Strips of 30 s a second, from {_CLIENTS} clients": strips_per_second,
        f"Hours of ECG a second, of one file of {_HOLTER_H} h": holter_hours_per_second,
    }
    with ExitStack() as stack:
        ports = [stack.enter_context(serving("--workers", str(count))).port for count in _WORKER_COUNTS]
        print("| Throughput | One worker | Two workers | Gain |\n|---|---|---|---|")
        for name, load in loads.items():
            rates = [[load(port) for port in ports] for _ in range(turns)]
            one, two = map(median, zip(*rates, strict=True))
            print(f"| {name} | {one:.3g} | {two:.3g} | {two / one:.2f} times |", flush=True)


if __name__ == "__main__":
    main()
