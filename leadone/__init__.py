"""Reads a single-lead ECG as normal, AF, other or noisy, with the evidence. Not a medical device.

The names in `__all__` are the supported interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from leadone.analysis.pipeline import analyze
    from leadone.errors import InputError
    from leadone.formats.reader import read
    from leadone.recording import Recording
    from leadone.result import Result

__all__ = ["InputError", "Recording", "Result", "analyze", "read"]
__version__ = "0.3.0"

# Loaded on first use, so that the gateway and `leadone --help` never pay for Numba.
_HOMES = {
    "InputError": "leadone.errors",
    "Recording": "leadone.recording",
    "Result": "leadone.result",
    "analyze": "leadone.analysis.pipeline",
    "read": "leadone.formats.reader",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'leadone' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
