"""`leadone example`: a synthetic recording to send."""

import argparse


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser("example", help="print a synthetic recording as a JSON request body")
    parser.add_argument("label", nargs="?", default="normal", choices=["normal", "af", "other", "noisy"])
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from leadone.synthetic import example_body

    print(example_body(args.label).decode())
    return 0
