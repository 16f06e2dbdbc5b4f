"""What a user's token costs, in processor time for a request.

Run `python -m benchmarks.tokens`. Three servers take short turns.
"""

import argparse

import uvloop

from benchmarks.service import Contender, keys_and_token, library_call_ms, serving, show, take_turns

# The highest limit at which a gateway draws each request's allowance from the store singly.
_UNBATCHED_RATE = "1199"
_REQUESTS_A_TURN = 20
_NAMES = ("no keys", "a token", "a token, rate counted singly")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tokens", description=__doc__)
    parser.add_argument("--turns", type=int, default=25, help="for each server (default: %(default)s)")
    options = parser.parse_args()
    library_call_ms(1)  # Fills the kernel cache.
    keys, token = keys_and_token()
    with (
        serving() as keyless,
        serving(LEADONE_API_KEYS=keys) as batched,
        serving(LEADONE_API_KEYS=keys, LEADONE_RATE_LIMIT_PER_MINUTE=_UNBATCHED_RATE) as unbatched,
    ):
        contenders = [Contender(served, token) for served in (keyless, batched, unbatched)]
        uvloop.run(take_turns(contenders, options.turns, clients=1, requests_a_turn=_REQUESTS_A_TURN))
    print("| what | measured |\n|---|---|")
    for name, contender in zip(_NAMES, contenders, strict=True):
        show(name, contender.cpu_summary())


if __name__ == "__main__":
    main()
