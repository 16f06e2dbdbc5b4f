"""A long recording's samples, in chunks that keep every bit, so that its result is the library's."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from leadone.recording import Recording, read_samples
from leadone_common.blobs import names
from leadone_common.blobs.backends import Blobs
from leadone_common.blobs.framing import GAPS_FORMAT_VERSION, frame, unframe

Samples = NDArray[np.float64]

CHUNK_SAMPLES = 2**17  # Part of the stored format.
_MAX_LEVELS = 2**16
_MISSING_BITS = np.float64(np.nan).view(np.uint64)
_MIN_GAP_SAMPLES = 256
_CHUNKS_KEPT = 4


def encode_samples(samples: Samples) -> bytes:
    """A gap is stored as its two ends."""
    bits = np.ascontiguousarray(samples, "<f8").view("<u8")
    gaps = _gaps(bits)
    if not gaps:
        return frame({}, _sections(bits))
    kept = bits[_outside(gaps, len(bits))]
    return frame({"count": len(bits), "gaps": gaps}, _sections(kept), version=GAPS_FORMAT_VERSION)


def decode_samples(blob: bytes) -> Samples:
    header, (levels, *indices) = unframe(blob)
    values: Samples = np.frombuffer(levels, "<f8")
    if indices:
        values = values[np.frombuffer(indices[0], "<u2")]
    if "gaps" not in header:
        return values
    samples = np.full(header["count"], np.nan)
    samples[_outside(header["gaps"], len(samples))] = values
    return samples


def _sections(bits: NDArray[np.uint64]) -> list[bytes]:
    """A converter gives few distinct values, so a table of them and 2 bytes a sample usually do."""
    levels, indices = np.unique(bits, return_inverse=True)
    if len(levels) <= min(_MAX_LEVELS, len(bits) // 2):
        return [levels.tobytes(), indices.astype("<u2").tobytes()]
    return [bits.tobytes()]


def _gaps(bits: NDArray[np.uint64]) -> list[list[int]]:
    """The start and the end of each long run of missing samples."""
    runs = np.flatnonzero(np.diff(bits == _MISSING_BITS, prepend=False, append=False)).reshape(-1, 2)
    return [[start, end] for start, end in runs.tolist() if end - start >= _MIN_GAP_SAMPLES]


def _outside(gaps: list[list[int]], count: int) -> NDArray[np.bool_]:
    is_outside = np.ones(count, bool)
    for start, end in gaps:
        is_outside[start:end] = False
    return is_outside


def encoded_chunks(recording: Recording) -> Iterator[bytes]:
    for first in range(0, recording.sample_count, CHUNK_SAMPLES):
        yield encode_samples(read_samples(recording, first, first + CHUNK_SAMPLES))


class StoredSamples:
    """A SampleSource. `tail` is an open stream's last chunk, which is not stored until it is full."""

    def __init__(self, blobs: Blobs, analysis_id: str, count: int, tail: Samples | None = None) -> None:
        self._blobs = blobs
        self._analysis_id = analysis_id
        self._count = count
        self._tail = tail
        self._recent: dict[int, Samples] = {}

    def __len__(self) -> int:
        return self._count

    def read(self, first: int, last: int) -> Samples:
        pieces = [
            self._chunk(start // CHUNK_SAMPLES)[max(0, first - start) : last - start]
            for start in range(first - first % CHUNK_SAMPLES, last, CHUNK_SAMPLES)
        ]
        return np.concatenate([np.empty(0), *pieces])

    def _chunk(self, number: int) -> Samples:
        if self._tail is not None and number == self._count // CHUNK_SAMPLES:
            return self._tail
        if number not in self._recent:
            if len(self._recent) == _CHUNKS_KEPT:
                del self._recent[next(iter(self._recent))]
            blob = self._blobs.get(names.sample_chunk(self._analysis_id, number))
            self._recent[number] = decode_samples(blob)
        return self._recent[number]
