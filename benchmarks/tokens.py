"""What a user's token costs, in processor time for a request.

Run `python -m benchmarks.tokens`. Three servers take short turns.
"""

import argparse
import json
import secrets

import uvloop

from benchmarks.quick_json import request_ms
from benchmarks.service import library_call_ms, serving, show

# The highest limit at which a gateway draws each request's allowance from the store singly.
_UNBATCHED_RATE = "1199"
_NAMES = ("no keys", "a token", "a token, rate counted singly")


def main() -> None:
    from leadone_service.gateway.credentials.minting import mint

    parser = argparse.ArgumentParser(prog="python -m benchmarks.tokens", description=__doc__)
    parser.add_argument("--turns", type=int, default=40, help="for each server (default: %(default)s)")
    options = parser.parse_args()
    library_call_ms(1)  # Fills the kernel cache.
    key = secrets.token_hex(24)
    token = mint("clinic", key, subject="user", name=None, scope="", lifetime_s=3600)
    keys = json.dumps({"clinic": key})
    with (
        serving() as keyless,
        serving(LEADONE_API_KEYS=keys) as batched,
        serving(LEADONE_API_KEYS=keys, LEADONE_RATE_LIMIT_PER_MINUTE=_UNBATCHED_RATE) as unbatched,
    ):
        spent_ms = uvloop.run(request_ms([keyless, batched, unbatched], options.turns, token))
    print("| what | measured |\n|---|---|")
    for name, by_role in zip(_NAMES, spent_ms, strict=True):
        show(name, ", ".join(f"{role} {duration_ms:.2f}" for role, duration_ms in by_role.items()) + " ms")


if __name__ == "__main__":
    main()
