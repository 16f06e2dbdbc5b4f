"""Which models ship, read from their manifests alone so that the gateway needs no kernels."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from leadone.errors import InputError

DEFAULT_MODEL = "cascade"
PARAMETERS_DIR = Path(__file__).parent / "parameters"


@cache
def describe_models() -> list[dict[str, Any]]:
    """Each model's `name`, `version`, `description` and cross-validated `scores`, the default first."""
    manifests = [json.loads(path.read_bytes()) for path in sorted(PARAMETERS_DIR.glob("*.json"))]
    models = [{key: each[key] for key in ("name", "version", "description", "scores")} for each in manifests]
    return sorted(models, key=lambda model: model["name"] != DEFAULT_MODEL)


def model_names() -> list[str]:
    return [model["name"] for model in describe_models()]


def check_model_name(name: str) -> None:
    if name not in model_names():
        raise InputError(f"model must be one of: {', '.join(model_names())}.", "model")
