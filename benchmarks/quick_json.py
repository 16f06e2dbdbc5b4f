"""What the gateway's quick parser of samples saves, in processor time for a request.

Run `python -m benchmarks.quick_json`. One server has the parser and one does not, and they take short turns.
"""

import argparse
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

import uvloop

from benchmarks.service import Contender, library_call_ms, serving, show, take_turns

_CLIENTS = 8  # As at capacity, where processor time counts.
_REQUESTS_A_TURN = 80
_REFUSING_PARSER = (
    "class Parser:\n    def parse(self, text): raise ValueError"  # Every body takes the general way.
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quick_json", description=__doc__)
    parser.add_argument("--turns", type=int, default=20, help="for each server (default: %(default)s)")
    options = parser.parse_args()
    library_call_ms(1)  # Fills the kernel cache.
    with tempfile.TemporaryDirectory() as folder, serving() as with_parser:
        Path(folder, "simdjson.py").write_text(_REFUSING_PARSER)
        search_path = os.pathsep.join([folder, os.environ.get("PYTHONPATH", "")])
        with patch.dict(os.environ, PYTHONPATH=search_path), serving() as without_parser:
            quick, plain = Contender(with_parser), Contender(without_parser)
            uvloop.run(take_turns([quick, plain], options.turns, _CLIENTS, _REQUESTS_A_TURN))
    print("| what | measured |\n|---|---|")
    show("with the quick parser", quick.cpu_summary())
    show("without it", plain.cpu_summary())
    # The workers and the store do the same work either way, so their differences are noise.
    saved_ms = plain.cpu_ms["gateway"] - quick.cpu_ms["gateway"]
    show("saved in the gateway", f"{saved_ms:.2f} ms, {saved_ms / plain.cpu_ms.total():.1%} of a request")


if __name__ == "__main__":
    main()
