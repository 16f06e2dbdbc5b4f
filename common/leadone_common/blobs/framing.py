"""The form of every blob but an upload's: a format version, a JSON header, and sections of bytes."""

import struct
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import orjson

from leadone_common.store.records import BLOB_FORMAT_VERSION, check_format

_PREFIX = struct.Struct("<HI")


def frame(header: Mapping[str, Any], sections: Iterable[bytes] = ()) -> bytes:
    sections = list(sections)
    head = orjson.dumps({**header, "lengths": [len(section) for section in sections]})
    return b"".join([_PREFIX.pack(BLOB_FORMAT_VERSION, len(head)), head, *sections])


def unframe(blob: bytes) -> tuple[dict[str, Any], list[bytes]]:
    version, head_length = _PREFIX.unpack_from(blob)
    check_format(version)
    header = orjson.loads(blob[_PREFIX.size : _PREFIX.size + head_length])
    edges = list(accumulate(header.pop("lengths"), initial=_PREFIX.size + head_length))
    if edges[-1] != len(blob):
        raise ValueError("a blob is not as long as its header says")
    return header, [blob[start:end] for start, end in pairwise(edges)]
