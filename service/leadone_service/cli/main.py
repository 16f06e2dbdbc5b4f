"""The `leadone` command."""

import argparse
import os
import sys
from collections.abc import Sequence

import leadone
from leadone.errors import InputError
from leadone_service.cli import analyze, example, serve, training, webhook, worker

_EXIT_UNUSABLE_INPUT = 1
_EXIT_INTERRUPTED = 130
_EXIT_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    # Work is spread over processes, so BLAS threads would only fight them. NumPy reads this as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    args = _parser().parse_args(argv)
    if argv is None and not getattr(args, "needs_scipy", False):
        # Where SciPy is installed, Numba spends time and memory on loading it, and only training uses it.
        sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    try:
        exit_code: int = args.run(args)
        sys.stdout.flush()
    except InputError as error:
        print(f"leadone: {error}", file=sys.stderr)
        return _EXIT_UNUSABLE_INPUT
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout once more at exit, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _EXIT_BROKEN_PIPE
    return exit_code


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="leadone",
        description="Reads a single-lead ECG as normal, AF, other or noisy. Not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"leadone {leadone.__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (serve, worker, webhook, analyze, example, training):
        module.register(subparsers)
    return parser
