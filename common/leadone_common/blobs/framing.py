"""The form of every blob but an upload's: a format version, a JSON header, and sections of bytes."""

import struct
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import orjson

from leadone_common.store.errors import NewerFormatError
from leadone_common.store.records import BLOB_FORMAT_VERSION

# Only for samples with a gap, which an older release would misread. It is the newest version of a blob.
GAPS_FORMAT_VERSION = 3

_PREFIX = struct.Struct("<HI")


def frame(
    header: Mapping[str, Any], sections: Iterable[bytes] = (), version: int = BLOB_FORMAT_VERSION
) -> bytes:
    sections = list(sections)
    head = orjson.dumps({**header, "lengths": [len(section) for section in sections]})
    return b"".join([_PREFIX.pack(version, len(head)), head, *sections])


def unframe(blob: bytes) -> tuple[dict[str, Any], list[bytes]]:
    version, head_length = _PREFIX.unpack_from(blob)
    if version > GAPS_FORMAT_VERSION:
        raise NewerFormatError
    header = orjson.loads(blob[_PREFIX.size : _PREFIX.size + head_length])
    edges = list(accumulate(header.pop("lengths"), initial=_PREFIX.size + head_length))
    if edges[-1] != len(blob):
        raise ValueError("a blob is not as long as its header says")
    return header, [blob[start:end] for start, end in pairwise(edges)]
