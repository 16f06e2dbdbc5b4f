"""Networks take minutes to fit, so each is kept on disk as soon as it is done."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from leadone.errors import InputError
from leadone.signal.network import FORMAT_VERSION, Arrays, read_arrays


def save_network(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with (unfinished := path.with_suffix(".part")).open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, allow_pickle=False, **arrays)
    unfinished.replace(path)


def checkpointed(path: Path, fit: Callable[[], Arrays]) -> Arrays:
    if not path.exists():
        if find_spec("torch") is None:
            raise InputError(
                'Fitting a network needs PyTorch: pip install ".[networks]" in the checkout. '
                "The model `features` has no network."
            )
        save_network(path, fit())
    return read_arrays(path)
