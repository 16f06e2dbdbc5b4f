"""The stored form of an annotation and of the work towards one: a line of JSON, and then the arrays' bytes."""

import io
from collections.abc import Mapping
from typing import Any

import orjson

from leadone.signal.spans import Spans


def pack(format_version: int, header: Mapping[str, Any], *arrays: bytes | bytearray) -> bytes:
    head = {"format_version": format_version, **header, "lengths": [*map(len, arrays)]}
    return b"".join([orjson.dumps(head), b"\n", *arrays])


def unpack(format_version: int, packed: bytes) -> tuple[dict[str, Any], list[bytes]]:
    stream = io.BytesIO(packed)
    header = orjson.loads(stream.readline())
    if header["format_version"] > format_version:
        raise ValueError("This was stored by a newer leadone.")
    return header, [*map(stream.read, header.pop("lengths"))]


def spans_by_name(stored: Mapping[Any, list[list[int]]]) -> dict[Any, Spans]:
    return {name: [(start, end) for start, end in spans] for name, spans in stored.items()}
