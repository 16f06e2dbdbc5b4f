"""Turns a request's body into a recording for the queue. Subprocesses run this, so it stays light."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from leadone.errors import InputError, TooLargeError
from leadone.formats.content.compression import GZIP_MAGIC, ZIP_MAGICS, gunzip
from leadone.formats.content.text import decode
from leadone.formats.json.values import is_request_body, parse_json
from leadone.ranges import range_of
from leadone.recording import MAX_FILE_BYTES, MAX_UNBATCHED_DURATION_S, Description, Recording, describe
from leadone.review.diary import with_senders_diary
from leadone_common.blobs.samples import encoded_chunks
from leadone_common.store.layout import JobQueueName
from leadone_common.store.records import PackedRecording
from leadone_service.gateway.intake.forms import FormReader, form_boundary
from leadone_service.gateway.intake.quick_json import split_samples
from leadone_service.gateway.schemas import SamplesBody, UploadDetails, UploadOptions, validated

# Our own JSON of this size parses in a few ms, which the event loop can spare.
_MAX_INLINE_BYTES = 512 * 1024
_MAX_SHORT_QUEUE_BYTES = 2**20
_MAX_CHUNKED_SAMPLES = 2**24
_JSON_START = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{\s*"')


@dataclass(frozen=True)
class ChunkedRecording:
    description: Description
    chunks: list[bytes]


@dataclass(frozen=True)
class Upload:
    recording: PackedRecording | ChunkedRecording
    details: UploadDetails

    @classmethod
    def of(cls, recording: Recording, details: UploadDetails) -> Upload:
        recording = with_senders_diary(recording, details.diary(), vars(details))
        # A small zip of WFDB segments can stand for billions of samples.
        is_long = recording.duration_s > MAX_UNBATCHED_DURATION_S
        if recording.sample_count > (_MAX_CHUNKED_SAMPLES if is_long else MAX_FILE_BYTES):
            raise TooLargeError("The recording has too many samples to hold in memory.")
        if not is_long:
            return cls(PackedRecording.of(recording), details)
        return cls(ChunkedRecording(describe(recording), [*encoded_chunks(recording)]), details)


def refuse_large_json(start: bytes) -> None:
    """JSON cannot be read in slices, which is better said before all of it has been sent."""
    if _starts_as_json(start):
        raise TooLargeError(
            "JSON is larger than its limit of 32 MiB. Send the samples as a stream, or as EDF or a table."
        )


def _starts_as_json(content: bytes) -> bool:
    if content.startswith(GZIP_MAGIC):
        with suppress(zlib.error):
            content = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(content[:_MAX_INLINE_BYTES], 256)
    return bool(_JSON_START.match(content[:256]))


def unpacked_if_small(body: bytes) -> bytes:
    """A small gzip body's content, so that it can take the quick path; any other body as it is."""
    if body.startswith(GZIP_MAGIC) and len(body) <= _MAX_INLINE_BYTES:
        stream = zlib.decompressobj(16 + zlib.MAX_WBITS)
        with suppress(zlib.error):
            content = stream.decompress(body, _MAX_INLINE_BYTES)
            if stream.eof and not stream.unused_data and not content.startswith(GZIP_MAGIC):
                return content
    return body


def read_if_quick(body: bytes, options: UploadOptions) -> Upload | None:
    """Reads our own JSON of a usual size, and leaves everything else to `read_upload`."""
    if len(body) > _MAX_INLINE_BYTES or not body.startswith(b"{"):
        return None
    try:
        document, samples = split_samples(body) or (orjson.loads(body), None)
    except orjson.JSONDecodeError:
        return None
    return _read_own_json(document, options, samples) if is_request_body(document) else None


def reading_queue(body: bytes) -> JobQueueName:
    """A packed file counts as large, whatever it claims to hold."""
    is_small = len(body) <= _MAX_SHORT_QUEUE_BYTES
    return "short" if is_small and ZIP_MAGICS[0] not in body and GZIP_MAGIC + b"\x08" not in body else "long"


def read_upload(body: bytes, content_type: str, options: UploadOptions) -> Upload | None:
    """Any body; None if it holds more than is read in memory. It can take seconds, holding the GIL."""
    try:
        return _read_upload(body, content_type, options)
    except TooLargeError:
        if _starts_as_json(body):
            raise
    _check_expansion(body, content_type, options)
    return None


def _check_expansion(body: bytes, content_type: str, options: UploadOptions) -> None:
    """A file that unpacks to nothing but bulk is refused now, and never waits for a worker."""
    from leadone.formats.loading.long_files import check_expansion

    if (boundary := form_boundary(content_type)) and not body.startswith(GZIP_MAGIC):
        form = FormReader(boundary)
        body, options = form.feed(body), form.finish(options)
    check_expansion(body, options.recording)


def _read_upload(body: bytes, content_type: str, options: UploadOptions) -> Upload:
    from leadone.formats.reader import read  # The gateway's own process never needs the readers.

    content = _unpacked(body)
    if boundary := form_boundary(content_type):
        form = FormReader(boundary)
        file, options = form.feed(content), form.finish(options)
        content = _unpacked(file)
    if is_request_body(document := _json_object(content)):
        return _read_own_json(document, options)
    del document
    return Upload.of(read(content, **options.for_reading()), options)


def _unpacked(content: bytes) -> bytes:
    return gunzip(content) if content.startswith(GZIP_MAGIC) else content


def _json_object(content: bytes) -> Any:
    """The parsed content if it may be our own JSON, in whatever encoding a shell saved it."""
    if not content[:256].lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe").startswith(b"{"):
        return None
    try:
        text = decode(content)
        return parse_json(text) if '"samples"' in text or '"sampling_rate_hz"' in text else None
    except InputError:
        return None  # The reader finds the same fault, or knows the file for something else.


def _read_own_json(
    document: dict[str, Any], options: UploadOptions, samples: NDArray[np.float64] | None = None
) -> Upload:
    """`samples` stand for the document's, if they were parsed apart."""
    values = document
    if options.model_fields_set:
        values = document | options.model_dump(exclude_none=True, exclude={"lead", "recording"})
    body = validated(SamplesBody, values)
    if samples is None:
        samples, body.samples = np.array(body.samples, np.float64), []
    recording = Recording(samples, body.sampling_rate_hz, unit=body.unit, format="json")
    if body.start_s is not None or body.duration_s is not None:
        recording = range_of(recording, body.start_s, body.duration_s)
    return Upload.of(recording, body)
