"""A long recording's samples, in chunks that keep every bit, so that its result is the library's."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from leadone.recording import Recording, read_samples
from leadone_common.blobs import names
from leadone_common.blobs.backends import Blobs
from leadone_common.blobs.framing import frame, unframe

Samples = NDArray[np.float64]

CHUNK_SAMPLES = 2**17  # Part of the stored format.
_MAX_LEVELS = 2**16
_CHUNKS_KEPT = 4


def encode_samples(samples: Samples) -> bytes:
    """A converter gives few distinct values, so a table of them and 2 bytes a sample usually do."""
    bits = np.ascontiguousarray(samples, "<f8").view("<u8")
    levels, indices = np.unique(bits, return_inverse=True)
    if len(levels) <= min(_MAX_LEVELS, len(bits) // 2):
        return frame({}, [levels.tobytes(), indices.astype("<u2").tobytes()])
    return frame({}, [bits.tobytes()])


def decode_samples(blob: bytes) -> Samples:
    levels, *indices = unframe(blob)[1]
    values: Samples = np.frombuffer(levels, "<f8")
    return values[np.frombuffer(indices[0], "<u2")] if indices else values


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
