"""The beats of a long analysis from 0.2.0, which has no annotation: JSON, in chunks of three hours."""

from bisect import bisect_left

from leadone.recording import HOUR_S
from leadone.result import Beats
from leadone_common.blobs import names
from leadone_common.blobs.backends import Blobs
from leadone_common.blobs.framing import unframe

_CHUNK_S = 3 * HOUR_S


def listed_between(beats: Beats, start_s: float, end_s: float) -> Beats:
    """From the start, up to but without the end."""
    first, last = bisect_left(beats.time_s, start_s), bisect_left(beats.time_s, end_s)
    return Beats.model_construct(**{name: column[first:last] for name, column in beats})


def load_beats(blobs: Blobs, analysis_id: str, duration_s: float, start_s: float, end_s: float) -> Beats:
    beats = Beats(time_s=[], kind=[])
    for number in range(int(max(start_s, 0) // _CHUNK_S), int(min(end_s, duration_s) // _CHUNK_S) + 1):
        chunk = Beats.model_validate(unframe(blobs.get(names.beat_chunk(analysis_id, number)))[0])
        beats.time_s += chunk.time_s
        beats.kind += chunk.kind
    return listed_between(beats, start_s, end_s)
