"""Reads the JSON bodies of a stream's routes."""

from hashlib import sha256
from typing import Any

import numpy as np
import orjson

from leadone.errors import InputError, TooLargeError
from leadone.formats.content.compression import GZIP_MAGIC, gunzip
from leadone.recording import MAX_SAMPLE_MAGNITUDE
from leadone_common.blobs.samples import encode_samples
from leadone_common.store.streams import Part
from leadone_service.gateway.schemas import MAX_PART_SAMPLES, StreamPart, validated

_MAX_INLINE_BYTES = 256 * 1024
_DIGEST_LENGTH = 16


def json_object(body: bytes) -> dict[str, Any]:
    try:
        document = orjson.loads(body.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        raise InputError(f"The body is not valid JSON at character {error.pos}. Use null for NaN.") from None
    if not isinstance(document, dict):
        raise InputError("The body must be a JSON object. /docs lists its fields.")
    return document


def is_quick(body: bytes) -> bool:
    return len(body) <= _MAX_INLINE_BYTES and not body.startswith(GZIP_MAGIC)


def read_part(body: bytes) -> Part:
    document = json_object(gunzip(body) if body.startswith(GZIP_MAGIC) else body)
    samples = np.array(validated(StreamPart, document).samples, np.float64)
    if len(samples) > MAX_PART_SAMPLES:
        raise TooLargeError(
            f"A part holds at most {MAX_PART_SAMPLES:,} samples. Send shorter parts.", "samples"
        )
    if (np.abs(samples) > MAX_SAMPLE_MAGNITUDE).any():
        raise InputError(
            f"samples must be within ±{MAX_SAMPLE_MAGNITUDE:g}; use null for a missing sample.", "samples"
        )
    # Adding zero turns -0 into 0, which a client's JSON writer may do between two tries.
    return Part(
        encode_samples(samples), len(samples), sha256((samples + 0.0).data).hexdigest()[:_DIGEST_LENGTH]
    )
