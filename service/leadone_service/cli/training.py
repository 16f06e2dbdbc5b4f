"""`leadone train`, `leadone evaluate` and `leadone fetch-data`."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from leadone.errors import InputError
from leadone.models.catalog import DEFAULT_MODEL

_HELD_OUT_TASKS = (
    "findings",
    "ec57",
    "rhythms",
    "ventricular",
    "beats",
    "episodes",
    "hospital",
    "chapman",
    "marks",
)
_TASKS = ("challenge", *_HELD_OUT_TASKS, "waves", "invariance", "faithfulness", "batista")


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    train = subparsers.add_parser("train", help="rebuild models from the challenge recordings")
    _add_fitting_options(train)
    train.add_argument("--out", type=Path, default=Path("models"), metavar="DIR", help="default: models")
    train.add_argument("--signal", action="store_true", help="fit the networks instead")
    train.set_defaults(run=_printing(_train))

    evaluate = subparsers.add_parser("evaluate", help="cross-validate models, or run another check")
    _add_fitting_options(evaluate)
    evaluate.add_argument("--task", choices=_TASKS, default=_TASKS[0], help="default: challenge")
    evaluate.add_argument("--plot", type=Path, metavar="PNG", help="write the first model's reliability plot")
    evaluate.add_argument(
        "--shipped-networks",
        action="store_true",
        help="fit none: use these, which trained on all the sets",
    )
    evaluate.add_argument("--all-patients", action="store_true", help="and not only the held-out third")
    evaluate.add_argument(
        "--plot-findings", type=Path, metavar="DIR", help="draw each rhythm finding beside its second lead"
    )
    evaluate.set_defaults(run=_printing(_evaluate))

    fetch = subparsers.add_parser("fetch-data", help="download the data sets from PhysioNet")
    _add_data_option(fetch, "the folder to fill")
    fetch.add_argument(
        "--set", action="append", metavar="NAME", help="repeatable, such as challenge (default: all)"
    )
    fetch.add_argument("--mirror", metavar="URL", help="a mirror of PhysioNet's files/ folder")
    fetch.add_argument(
        "--url", help="a mirror of its challenge-2017/1.0.0/ folder; alone, it fetches only that"
    )
    fetch.set_defaults(run=_printing(_fetch))


def _add_data_option(parser: argparse.ArgumentParser, meaning: str) -> None:
    default = Path(os.environ.get("LEADONE_DATA") or "data")
    parser.add_argument(
        "data", nargs="?", type=Path, default=default, help=f"{meaning} (default: LEADONE_DATA or data)"
    )


def _add_fitting_options(parser: argparse.ArgumentParser) -> None:
    _add_data_option(parser, "training2017.zip, its unpacked folder, or the folder of all data sets")
    parser.add_argument("--model", action="append", help=f"repeatable, or all (default: {DEFAULT_MODEL})")
    parser.add_argument("--cache-dir", type=Path, metavar="DIR", help="for features and fitted networks")
    parser.set_defaults(needs_scipy=True)


def _printing(command: Callable[[argparse.Namespace], Iterable[str]]) -> Callable[[argparse.Namespace], int]:
    def run(args: argparse.Namespace) -> int:
        try:
            for text in command(args):
                print(text, flush=True)
        except ModuleNotFoundError as error:
            raise InputError(f'{error.name} is missing: pip install ".[train]" in the checkout.') from None
        except OSError as error:
            if error.filename is None:
                raise
            raise InputError(f"{error.filename}: {error.strerror}.") from None
        return 0

    return run


def _cache_dir(args: argparse.Namespace) -> Path:
    return Path(
        args.cache_dir or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "leadone"
    )


def _train(args: argparse.Namespace) -> Iterable[str]:
    from leadone.training import commands

    if args.signal:
        return commands.train_signal_networks(args.data, _cache_dir(args), args.out)
    return commands.train_models(args.data, _cache_dir(args), args.model or [DEFAULT_MODEL], args.out)


def _evaluate(args: argparse.Namespace) -> Iterable[str]:
    if (args.shipped_networks or args.all_patients) and args.task not in _HELD_OUT_TASKS:
        raise InputError(
            f"--shipped-networks and --all-patients need one of these tasks: {', '.join(_HELD_OUT_TASKS)}."
        )
    if args.plot_findings and args.task != "findings":
        raise InputError("--plot-findings needs --task findings.")
    from leadone.training import commands

    names = args.model or [DEFAULT_MODEL]
    if args.task == "challenge":
        return commands.cross_validate(args.data, _cache_dir(args), names, args.plot)
    return commands.run_check(
        args.task,
        args.data,
        _cache_dir(args),
        names,
        shipped_networks=args.shipped_networks,
        all_patients=args.all_patients,
        plot_dir=args.plot_findings,
    )


def _fetch(args: argparse.Namespace) -> Iterable[str]:
    from leadone.training.data.download import PHYSIONET_URL, fetch_sets
    from leadone.training.data.sources import SOURCES, copy_of, how_to_get

    known = ["challenge", *SOURCES]
    names = args.set or (known[:1] if args.url and not args.mirror else known)
    if not {*names} <= {*known}:
        raise InputError(f"--set must be one of: {', '.join(known)}.")
    elsewhere = [name for name, source in SOURCES.items() if source.origin and not args.set]
    for name in elsewhere:
        if name in names and not copy_of(args.data, name):
            yield f"{name} is left out. {how_to_get(name)}"
    wanted = [name for name in names if name not in elsewhere]
    fetch_sets(args.data, wanted, args.mirror or PHYSIONET_URL, args.url)
    yield f"The data is in {args.data}. docs/model-card.md credits each set and gives its licence."
