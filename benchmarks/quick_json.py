"""What the gateway's quick parser of samples saves, in processor time for a request.

Run `python -m benchmarks.quick_json`. One server has the parser and one does not, and they take short turns.
"""

import argparse
import os
import tempfile
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import uvloop

from benchmarks.service import Client, cpu_seconds, library_call_ms, serving, show

_REQUESTS_A_TURN = 20


async def request_ms(servers: list, turns: int) -> list[dict[str, float]]:
    """For each server, by role."""
    from leadone.result import LABELS
    from leadone.synthetic import example_body

    clients = [Client(port, [*map(example_body, LABELS)]) for _, port, _ in servers]
    spent_s = [Counter() for _ in servers]
    for turn in range(turns + 1):
        for (server, _, _), client, by_role in zip(servers, clients, spent_s, strict=True):
            before_s = cpu_seconds(server)
            tally = await client.back_to_back(1, _REQUESTS_A_TURN)
            if set(tally.statuses) != {"200"}:
                raise SystemExit(f"A server answered {tally.summary()}.")
            if turn:  # The first warms up.
                by_role.update({role: now_s - before_s[role] for role, now_s in cpu_seconds(server).items()})
    count = turns * _REQUESTS_A_TURN
    return [{role: 1000 * each[role] / count for role in ("gateway", "worker", "store")} for each in spent_s]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quick_json", description=__doc__)
    parser.add_argument("--turns", type=int, default=40, help="for each server (default: %(default)s)")
    options = parser.parse_args()
    library_call_ms(1)  # Fills the kernel cache.
    with tempfile.TemporaryDirectory() as folder, serving() as quick:
        Path(folder, "simdjson.py").write_text("raise ImportError")
        with patch.dict(os.environ, PYTHONPATH=folder), serving() as plain:
            quick_ms, plain_ms = uvloop.run(request_ms([quick, plain], options.turns))
    print("| what | measured |\n|---|---|")
    for name, by_role in (("with the quick parser", quick_ms), ("without it", plain_ms)):
        show(name, ", ".join(f"{role} {duration_ms:.2f}" for role, duration_ms in by_role.items()) + " ms")
    # The workers and the store do the same work either way, so their differences are noise.
    saved_ms = plain_ms["gateway"] - quick_ms["gateway"]
    show("saved in the gateway", f"{saved_ms:.2f} ms, {saved_ms / sum(plain_ms.values()):.1%} of a request")


if __name__ == "__main__":
    main()
