"""Parses JSON within bounds, and reads values whose type varies from one writer to the next."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from leadone.errors import InputError, TooLargeError
from leadone.formats.raw_signal import MAX_SAMPLES, check_sample_count, checked_scale
from leadone.formats.sources import Floats

JsonObject = dict[str, Any]

MAX_DEPTH = 32
# Parsed, two bytes of JSON can take a hundred. Real exports of 32 MiB stay under these counts.
_MAX_CONTAINERS = 1_000_000
_MAX_STRINGS = 3_000_000
_MAX_KEYS = 10_000
# Only the API acts on these, so a body that has one must not be read as a file.
_REQUEST_DETAILS = {"model", "reference", "patient_id", "recorded_at"}


def parse_json(text: str) -> Any:
    if (
        text.count(",") > MAX_SAMPLES
        or text.count("[") + text.count("{") > _MAX_CONTAINERS
        or text.count('"') > 2 * _MAX_STRINGS
    ):
        raise TooLargeError(
            "The JSON holds too many values. Send one recording, and a long one as EDF or CSV."
        )
    # Python's own writer emits these words, though JSON has neither. A Recording refuses the huge number.
    text = text.replace('"NaN"', '"nan"').replace("NaN", "null").replace("Infinity", "1.00e300")
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if "depth" in error.msg or "recursion" in error.msg:
            raise too_deep() from None
        raise InputError(
            f"The JSON is not valid at line {error.lineno}, column {error.colno}. It may be cut short, "
            "or have a comment or a comma too many."
        ) from None


def too_deep() -> InputError:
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
        raise too_deep()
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


def is_request_body(document: object) -> bool:
    """Whether a document is meant as the API's own body, and not a device's export that shares a key."""
    if not isinstance(document, dict) or not document.keys() & {"samples", "sampling_rate_hz"}:
        return False
    samples = document.get("samples")
    if isinstance(samples, dict) or "amplituderesolution" in with_plain_keys(document):
        return False  # Kardia's.
    if document.keys() & _REQUEST_DETAILS:
        return True
    if "samples" not in document:
        return not any(isinstance(value, dict | list) for value in document.values())
    if isinstance(samples, list) and samples and all(isinstance(each, dict | str) for each in samples):
        return False
    return "sampling_rate_hz" in document or document.keys() <= {"samples", "unit"}


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def as_number(value: object) -> float | None:
    """A finite number, also from text such as "250"."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        number = float(value)
    except ValueError, OverflowError:
        return None
    return number if math.isfinite(number) else None


def as_scale(value: object, key: str) -> float | None:
    """A factor for the samples; None if there is none. An infinite one would flatten them without a sign."""
    is_infinite = isinstance(value, str) and re.fullmatch(
        r"(?i)\W*(?:inf(?:inity)?|[\d.]+e\+?\d{3,})|\W*∞", value
    )
    return checked_scale(math.inf if is_infinite else as_number(value), key)


def as_samples(values: object) -> Floats:
    """A list of numbers, which may be written as text. Null is a missing sample."""
    if isinstance(values, list) and set(map(type, values)) <= {int, float, type(None), str}:
        check_sample_count(len(values))
        try:
            return np.array(values, dtype=np.float64)
        except ValueError, OverflowError:
            pass  # NumPy's message would quote the offending sample.
    raise InputError("samples must be a flat list of numbers, with null for a missing sample.", "samples")
