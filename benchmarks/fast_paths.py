"""What each of the service's two fast paths saves, in processor time for a request.

Run `python -m benchmarks.fast_paths`. One server has both, and one lacks each. They take short turns.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import uvloop

from benchmarks.service import Client, cpu_seconds, library_call_ms, serving, show

_WITH_BOTH = "with both"
_REQUESTS_A_TURN = 24
_CLIENTS = 8


def without_quick_json() -> None:
    sys.modules["simdjson"] = None


def without_direct_connections() -> None:
    """The same commands go through redis-py's client and pool."""
    from leadone_common.store import direct
    from leadone_common.store.scripts import script_source

    class ThroughClient:
        def __init__(self, client):
            for command in ("HGETALL", "XAUTOCLAIM", "XPENDING", "XREADGROUP"):
                client.response_callbacks.pop(command, None)  # Replies stay as the store sent them.
            self.call = client.execute_command
            self._client = client
            self._scripts = {}

        def run(self, script, *arguments):
            if script not in self._scripts:
                self._scripts[script] = self._client.register_script(script_source(script))
            return self._scripts[script](args=arguments)

    class ThroughAsyncClient(ThroughClient):
        async def run(self, script, arguments):
            return [await super().run(script, *arguments)]

        async def close(self):
            pass

    direct.DirectConnection, direct.DirectConnections = ThroughClient, ThroughAsyncClient


def start_server(stack: ExitStack, change: str | None):
    """Each of the server's processes calls this module's function `change` as it starts."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    if change:
        (folder / "sitecustomize.py").write_text(f"from benchmarks.fast_paths import {change}\n{change}()\n")
    with patch.dict(os.environ, PYTHONPATH=os.pathsep.join([str(folder), str(Path(__file__).parents[1])])):
        return stack.enter_context(serving())[:2]


async def measure(servers: dict, turns: int) -> None:
    from leadone.result import LABELS
    from leadone.synthetic import example_body

    clients = {name: Client(port, [*map(example_body, LABELS)]) for name, (_, port) in servers.items()}
    spent_s = {name: Counter() for name in servers}
    for turn in range(turns + 1):
        for name, (server, _) in servers.items():
            before_s = cpu_seconds(server)
            tally = await clients[name].back_to_back(_CLIENTS, _REQUESTS_A_TURN)
            if set(tally.statuses) != {"200"}:
                raise SystemExit(f"The server {name} answered {tally.summary()}.")
            if turn:  # The first warms up.
                spent_s[name].update(
                    {role: now_s - before_s[role] for role, now_s in cpu_seconds(server).items()}
                )
    for name, by_role in spent_s.items():
        del by_role["load generator"]
        each_ms = {role: 1000 * total_s / (turns * _REQUESTS_A_TURN) for role, total_s in by_role.items()}
        figures = ", ".join(f"{role} {duration_ms:.2f}" for role, duration_ms in each_ms.items())
        change = by_role.total() / spent_s[_WITH_BOTH].total() - 1
        show(name, f"{sum(each_ms.values()):.2f} ms ({change:+.1%}): {figures}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fast_paths", description=__doc__)
    parser.add_argument("--turns", type=int, default=60, help="for each server (default: %(default)s)")
    options = parser.parse_args()
    library_call_ms(1)  # Fills the kernel cache.
    changes = {
        _WITH_BOTH: None,
        "without quick_json.py": "without_quick_json",
        "without store/direct.py": "without_direct_connections",
    }
    print("| what | measured |\n|---|---|")
    with ExitStack() as stack:
        servers = {name: start_server(stack, change) for name, change in changes.items()}
        uvloop.run(measure(servers, options.turns))


if __name__ == "__main__":
    main()
