"""Beats and episodes for other programs. Times count from the file's first sample, also where a part was analysed."""

import heapq
import struct
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from leadone.result import BeatKind, Episode, Label, Result

# The codes of WFDB's MIT format for N, S, V and Q.
_BEAT_CODES: dict[BeatKind, int] = {"normal": 1, "supraventricular": 9, "ventricular": 5, "unknown": 13}
_NOTE, _RHYTHM, _SKIP, _AUX = 22, 28, 59, 63
_MAX_STEP, _MAX_SKIP = 2**10 - 1, 2**31 - 1
_RHYTHM_NOTES: dict[Label, str] = {"normal": "(N", "af": "(AFIB", "other": "(OTHER", "noisy": "(NOISE"}


class _Annotation(NamedTuple):
    time_s: float
    code: int
    note: str = ""


def beats_csv(result: Result) -> str:
    return "".join(beats_csv_lines(result))


def beats_csv_lines(result: Result) -> Iterator[str]:
    start_s = result.recording.start_s
    yield "time_s,kind,template\n"
    # A result from before 0.3.0 has no templates.
    for time_s, kind, template in zip_longest(result.beats.time_s, result.beats.kind, result.beats.template):
        yield f"{start_s + time_s:.3f},{kind},{'' if template is None else template}\n"


def episodes_csv(result: Result) -> str:
    start_s = result.recording.start_s
    rows = (
        f"{start_s + each.start_s:.3f},{start_s + each.end_s:.3f},{each.end_s - each.start_s:.3f},{each.label}\n"
        for each in _episodes(result)
    )
    return "".join(["start_s,end_s,duration_s,label\n", *rows])


def _episodes(result: Result) -> list[Episode]:
    """A strip is one episode."""
    return result.episodes or [Episode(label=result.label, start_s=0, end_s=result.recording.duration_s)]


def wfdb_annotations(result: Result) -> bytes:
    """An annotation file at the recording's own rate: a mark for each beat, and a rhythm change for each episode.

    Written here because the wfdb package brings pandas and matplotlib, and writes only to a path.
    """
    rate_hz, start_s = result.recording.sampling_rate_hz, result.recording.start_s
    rhythms = (_Annotation(each.start_s, _RHYTHM, _RHYTHM_NOTES[each.label]) for each in _episodes(result))
    beats = map(_Annotation, result.beats.time_s, map(_BEAT_CODES.__getitem__, result.beats.kind))
    written, position = bytearray(_encoded(0, _NOTE, f"## time resolution: {rate_hz:.12g}")), 0
    for time_s, code, note in heapq.merge(rhythms, beats, key=lambda each: each.time_s):
        step = round((start_s + time_s) * rate_hz) - position
        written += _encoded(step, code, note)
        position += step
    return bytes(written + _word(0, 0))


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _encoded(step: int, code: int, note: str) -> bytes:
    """`step` is in samples from the annotation before."""
    skips = b""
    while step > _MAX_STEP:
        skipped = min(step, _MAX_SKIP)
        skips += _word(_SKIP, 0) + struct.pack("<2H", skipped >> 16, skipped & 0xFFFF)
        step -= skipped
    text = _word(_AUX, len(note)) + note.encode("ascii") + b"\0" * (len(note) % 2) if note else b""
    return skips + _word(code, step) + text
