"""What a manifest records of how its parameters were made."""

import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "onnxruntime",
    "scikit-learn",
    "xgboost",
    "xgboost-cpu",
    "torch",
    "wfdb",
)


def provenance(data_digest: str) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return {"commit": _commit(), "data_digest": data_digest, "libraries": versions}


def _commit() -> str | None:
    """With `-dirty` where the library's code differs from it; None outside leadone's own checkout."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(
            ["git", *arguments], cwd=Path(__file__).parent.parent, text=True, stderr=subprocess.DEVNULL
        )

    try:
        git("ls-files", "--error-unmatch", "__init__.py")
        return git("rev-parse", "HEAD").strip() + "-dirty" * bool(git("status", "--porcelain", "--", "*.py"))
    except OSError, subprocess.CalledProcessError:
        return None
