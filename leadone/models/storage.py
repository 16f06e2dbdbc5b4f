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
from leadone.models.cascade import CascadeClassifier, Node
from leadone.models.catalog import check_model_name, manifest_path
from leadone.models.classifier import Flat
from leadone.models.combiners import Banded, NoiseGated, Rechecked, Sum
from leadone.models.learners import RadialMachine, Scaler, Trees
from leadone.models.legacy import format_1_components
from leadone.models.model import Model

FORMAT_VERSION = 2
# The only types that a file can name. Their names and fields are the file format.
_COMPONENTS: dict[str, Any] = {"Cascade": CascadeClassifier} | {
    component.__name__: component
    for component in (
        *(Model, Node, Flat, Trees, RadialMachine, Scaler),
        *(Linear, Quadratic, Perceptron, Sum, Banded, Rechecked, NoiseGated),
    )
}
_STORED_NAMES = {component: name for name, component in _COMPONENTS.items()}


def save_model(model: Model, folder: Path, about: Mapping[str, Any]) -> None:
    """`about` holds the manifest's description, scores and provenance."""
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
    components = _COMPONENTS | format_1_components() if manifest["format_version"] == 1 else _COMPONENTS
    with np.load(folder / f"{name}.npz", allow_pickle=False) as arrays:
        model: Model = _decode(manifest["model"], arrays, components)
    return model


@cache
def load_model(name: str) -> Model:
    check_model_name(name)
    path = manifest_path(name)
    model = read_model(path.parent, path.stem)
    return model if path.stem == name else dataclasses.replace(model, name=name)


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[key := str(len(arrays))] = np.ascontiguousarray(value)
        return {"array": key}
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: _encode(getattr(value, field.name), arrays) for field in dataclasses.fields(value)
        }
        return {"type": _STORED_NAMES[type(value)], **fields}
    if isinstance(value, tuple):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Mapping[str, Any], components: Mapping[str, Any]) -> Any:
    match value:
        case {"array": key}:
            return arrays[key]
        case {"type": name, **fields}:
            return components[name](
                **{str(key): _decode(item, arrays, components) for key, item in fields.items()}
            )
        case {"mapping": items}:
            return {key: _decode(item, arrays, components) for key, item in items.items()}
        case list():
            return tuple(_decode(item, arrays, components) for item in value)
    return value
