"""Parses the usual JSON body, whose one list holds only numbers, without making an object of each."""

from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from simdjson import Parser

_parser = Parser()  # It keeps its buffers between bodies, and only the event loop uses it.


def split_samples(body: bytes) -> tuple[dict[str, Any], NDArray[np.float64]] | None:
    """The document with its `samples` emptied, and those. None for any other body, valid or not."""
    start = body.find(b"[")
    end = body.find(b"]", start) + 1
    if not 0 <= start < end or body.find(b"[", start + 1) >= 0:
        return None
    try:
        document = orjson.loads(body[:start] + b"[]" + body[end:])
        if not isinstance(document, dict) or document.get("samples") != []:
            return None
        numbers: Any = _parser.parse(body[start:end])
        return document, np.frombuffer(numbers.as_buffer(of_type="d"))
    except ValueError, TypeError, RuntimeError:
        return None
