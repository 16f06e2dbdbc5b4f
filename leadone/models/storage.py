"""A model on disk: `NAME.json` describes it, and `NAME.npz` holds its arrays. Nothing is pickled."""

import dataclasses
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from leadone.errors import InputError
from leadone.models.algebraic import Linear, Perceptron, Quadratic
from leadone.models.cascade import Cascade, Node
from leadone.models.catalog import check_model_name, models_dir
from leadone.models.classifier import Flat
from leadone.models.combiners import Banded, NoiseGated, Rechecked, Sum
from leadone.models.learners import RadialMachine, Scaler, Trees
from leadone.models.model import Model

FORMAT_VERSION = 1
# The only types that a file can name. Their names and fields are the file format.
_PARTS = {
    part.__name__: part
    for part in (
        *(Model, Cascade, Node, Flat, Trees, RadialMachine, Scaler),
        *(Linear, Quadratic, Perceptron, Sum, Banded, Rechecked, NoiseGated),
    )
}


def save_model(model: Model, folder: Path, about: Mapping[str, Any]) -> None:
    """`about` holds the manifest's description, data and scores."""
    arrays: dict[str, Any] = {}
    structure = _encode(model, arrays)
    manifest = {"format_version": FORMAT_VERSION, "name": model.name, "version": model.version, **about}
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / f"{model.name}.npz", **arrays)
    (folder / f"{model.name}.json").write_text(json.dumps(manifest | {"model": structure}, indent=1) + "\n")


def read_model(folder: Path, name: str) -> Model:
    manifest = json.loads((folder / f"{name}.json").read_bytes())
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(f"The model {name} was written by a newer leadone; upgrade to open it.", "model")
    with np.load(folder / f"{name}.npz", allow_pickle=False) as arrays:
        model: Model = _decode(manifest["model"], arrays)
    return model


@cache
def load_model(name: str) -> Model:
    check_model_name(name)
    return read_model(models_dir(name), name)


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[key := str(len(arrays))] = np.ascontiguousarray(value)
        return {"array": key}
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: _encode(getattr(value, field.name), arrays) for field in dataclasses.fields(value)
        }
        return {"type": type(value).__name__, **fields}
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Mapping[str, Any]) -> Any:
    match value:
        case {"array": key}:
            return arrays[key]
        case {"type": name, **fields}:
            return _PARTS[name](**{str(key): _decode(item, arrays) for key, item in fields.items()})
        case {"mapping": items}:
            return {key: _decode(item, arrays) for key, item in items.items()}
        case list():
            return tuple(_decode(item, arrays) for item in value)
    return value
