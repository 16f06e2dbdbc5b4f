"""Parses JSON within bounds, and reads values whose type varies from one writer to the next."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from leadone.errors import InputError, TooLargeError
from leadone.formats.raw_signal import MAX_SAMPLES, Floats, check_sample_count

JsonObject = dict[str, Any]

MAX_DEPTH = 32
# Parsed, two bytes of JSON can take a hundred. Real exports of 32 MiB stay under these counts.
_MAX_CONTAINERS = 1_000_000
_MAX_STRINGS = 3_000_000
_MAX_KEYS = 10_000


def parse_json(text: str) -> Any:
    if (
        text.count(",") > MAX_SAMPLES
        or text.count("[") + text.count("{") > _MAX_CONTAINERS
        or text.count('"') > 2 * _MAX_STRINGS
    ):
        raise TooLargeError("The JSON holds too many values. Send one recording of at most 60 min.")
    # Python's own writer emits these words, though JSON has neither. A Recording refuses the huge number.
    text = text.replace('"NaN"', '"nan"').replace("NaN", "null").replace("Infinity", "1.00e300")
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if "depth" in error.msg or "recursion" in error.msg:
            raise _too_deep() from None
        raise InputError(
            f"The JSON is not valid at line {error.lineno}, column {error.colno}. It may be cut short, "
            "or have a comment or a comma too many."
        ) from None


def _too_deep() -> InputError:
    return InputError(f"The JSON is nested more than {MAX_DEPTH} levels deep. Send the recording alone.")


def with_plain_keys(node: object) -> JsonObject:
    """An object with keys in lower case and without underscores; anything else gives an empty one."""
    if not isinstance(node, dict):
        return {}
    if len(node) > _MAX_KEYS:
        raise InputError(f"A JSON object has more than {_MAX_KEYS:,} keys. Send the samples as a list.")
    return {key.lower().replace("_", ""): value for key, value in node.items()}


def find_objects(node: Any, is_wanted: Callable[[JsonObject], bool], depth: int = 0) -> list[JsonObject]:
    """The outermost wanted objects in document order, with plain keys, whatever wraps them."""
    if depth > MAX_DEPTH:
        raise _too_deep()
    if isinstance(node, dict):
        plain = with_plain_keys(node)
        if is_wanted(plain):
            return [plain]
        # Kardia sends each recording twice; the enhanced one is filtered for display.
        node = [value for key, value in plain.items() if key != "enhanced" or not plain.get("raw")]
    found = []
    for child in node if isinstance(node, list) else ():
        if child and isinstance(child, dict | list):
            found += find_objects(child, is_wanted, depth + 1)
    return found


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def as_number(value: object) -> float | None:
    """A finite number, also from text such as "250"."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def as_samples(values: object, *, allow_text: bool = True) -> Floats:
    """A list of numbers, where null is a missing sample."""
    allowed = {int, float, type(None), str} if allow_text else {int, float, type(None)}
    if isinstance(values, list) and set(map(type, values)) <= allowed:
        check_sample_count(len(values))
        try:
            return np.array(values, dtype=np.float64)
        except (ValueError, OverflowError):
            pass  # NumPy's message would quote the offending sample.
    raise InputError("samples must be a flat list of numbers, with null for a missing sample.", "samples")
