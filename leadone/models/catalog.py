"""Which models there are, read from their manifests alone so that the gateway needs no kernels."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any

from leadone.errors import InputError
from leadone.signal.network import shipped_version

DEFAULT_MODEL = "cascade"
PARAMETERS_DIR = Path(__file__).parent / "parameters"


@cache
def _manifest_paths() -> dict[str, Path]:
    """The shipped models, overlaid by those that `leadone train` wrote to LEADONE_MODEL_DIR."""
    paths = list(PARAMETERS_DIR.glob("*.json"))
    if folder := os.environ.get("LEADONE_MODEL_DIR"):
        own = [path for path in Path(folder).glob("*.json") if path.with_suffix(".npz").is_file()]
        if not own:
            raise InputError("LEADONE_MODEL_DIR holds no model: point it at the output of `leadone train`.")
        paths += own
    return {
        path.stem: path for path in sorted(paths, key=lambda path: (path.stem != DEFAULT_MODEL, path.stem))
    }


@cache
def describe_models() -> list[dict[str, Any]]:
    """Each model's `name`, `version`, `description` and cross-validated `scores`, the default first."""
    manifests = [json.loads(path.read_bytes()) for path in _manifest_paths().values()]
    return [
        {key: each[key] for key in ("name", "description", "scores")}
        | {"version": full_version(each["version"], shipped_version())}
        for each in manifests
    ]


def full_version(model_version: str, bundle_version: str) -> str:
    """An answer depends on the networks as much as on the classifier, so the version that users see names both."""
    return f"{model_version}.{bundle_version}"


def model_names() -> list[str]:
    return list(_manifest_paths())


def models_dir(name: str) -> Path:
    return _manifest_paths()[name].parent


def check_model_name(name: str) -> None:
    if name not in model_names():
        raise InputError(f"model must be one of: {', '.join(model_names())}.", "model")
