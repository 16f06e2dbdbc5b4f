"""A long recording's beats. Its stored result holds the first hour's, and the blob store holds them all."""

from bisect import bisect_left

from leadone.result import Beats
from leadone_common.blobs import names
from leadone_common.blobs.backends import Blobs
from leadone_common.blobs.framing import frame, unframe

INLINE_BEATS_S = 3600.0
_CHUNK_S = 3 * 3600  # Part of the stored format.


def beats_between(beats: Beats, start_s: float, end_s: float) -> Beats:
    """From the start, up to but without the end."""
    first, last = bisect_left(beats.time_s, start_s), bisect_left(beats.time_s, end_s)
    return Beats.model_construct(**{name: column[first:last] for name, column in beats})


def store_beats(blobs: Blobs, analysis_id: str, beats: Beats, duration_s: float) -> None:
    for number in range(int(duration_s // _CHUNK_S) + 1):
        chunk = beats_between(beats, number * _CHUNK_S, (number + 1) * _CHUNK_S)
        blobs.put(names.beat_chunk(analysis_id, number), frame(dict(chunk)))


def load_beats(blobs: Blobs, analysis_id: str, duration_s: float, start_s: float, end_s: float) -> Beats:
    beats = Beats(time_s=[], kind=[])
    for number in range(int(start_s // _CHUNK_S), int(min(end_s, duration_s) // _CHUNK_S) + 1):
        chunk = Beats.model_validate(unframe(blobs.get(names.beat_chunk(analysis_id, number)))[0])
        beats.time_s += chunk.time_s
        beats.kind += chunk.kind
        beats.template += chunk.template
    return beats_between(beats, start_s, end_s)
