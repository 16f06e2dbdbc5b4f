"""Which models there are, read from their manifests alone so that the gateway needs no kernels."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any

from leadone.errors import InputError
from leadone.signal.network import shipped_version

DEFAULT_MODEL = "cascade"
ALIASES = {"features": "cascade"}  # A file of the alias's own name comes first.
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
    by_name = {path.stem: path for path in paths}
    by_name = {alias: by_name[name] for alias, name in ALIASES.items()} | by_name
    return {name: by_name[name] for name in sorted(by_name, key=lambda name: (name != DEFAULT_MODEL, name))}


@cache
def describe_models() -> list[dict[str, Any]]:
    """Each model's `name`, `version`, `description` and cross-validated `scores`, the default first."""
    described = []
    for name, path in _manifest_paths().items():
        manifest = json.loads(path.read_bytes())
        if name != path.stem:
            manifest |= {"name": name, "description": f"Another name for the {path.stem}."}
        manifest["version"] = full_version(manifest["version"], shipped_version())
        described.append({key: manifest[key] for key in ("name", "description", "scores", "version")})
    return described


def full_version(model_version: str, bundle_version: str) -> str:
    """An answer depends on the networks as much as on the classifier, so the version that users see names both."""
    return f"{model_version}.{bundle_version}"


def model_names() -> list[str]:
    return list(_manifest_paths())


def manifest_path(name: str) -> Path:
    return _manifest_paths()[name]


def check_model_name(name: str) -> None:
    if name not in model_names():
        raise InputError(f"model must be one of: {', '.join(model_names())}.", "model")
