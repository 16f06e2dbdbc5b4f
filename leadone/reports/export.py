"""Beats and episodes for other programs. Times count from the file's first sample, also where a part was analysed.

A noisy stretch starts with a `~` of subtype 51 (unreadable), or of subtype 3 (noisy) if it holds beats, and ends
with one of subtype 0. The note `(OTHER` is our own. WFDB's `bxb`, `rxr` and `epicmp` end an episode at any other
note.
"""

import heapq
import struct
from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain, repeat, zip_longest
from typing import NamedTuple

from leadone.result import BeatKind, Episode, Label, Result, Rhythm

_BEAT_SYMBOLS: dict[BeatKind, str] = {
    "normal": "N",
    "supraventricular": "S",
    "ventricular": "V",
    "unknown": "Q",
}
_PACED_SYMBOL = "/"
# MIT-BIH's notes; VF, ASYS and NOISE are those of its Malignant Ventricular Ectopy Database.
_RHYTHM_NOTES = {
    "sinus": "(N",
    "atrial_fibrillation": "(AFIB",
    "atrial_flutter": "(AFL",
    "supraventricular_tachycardia": "(SVTA",
    "ventricular_tachycardia": "(VT",
    "ventricular_fibrillation": "(VF",
    "av_block": "(BII",
    "pause": "(ASYS",
    "paced": "(P",
    "unreadable": "(NOISE",
}
_OTHER_NOTE = "(OTHER"
_LABEL_NOTES: dict[Label, str] = {"normal": "(N", "af": "(AFIB", "other": _OTHER_NOTE, "noisy": "(NOISE"}
# A noise mark's subtype has two bits for each of two leads. The comparators look for both leads' at once.
NOISY, UNREADABLE = 0x03, 0x30

# The codes of WFDB's MIT format.
_CODES = {"N": 1, "V": 5, "S": 9, "/": 12, "Q": 13, "~": 14, '"': 22, "+": 28, "[": 32, "]": 33}
_SKIP, _SUBTYPE, _AUX = 59, 61, 63
_MAX_STEP, _MAX_SKIP = 2**10 - 1, 2**31 - 1


class WfdbMark(NamedTuple):
    time_s: float
    symbol: str
    note: str = ""
    subtype: int = 0


def beats_csv(result: Result) -> str:
    return "".join(beats_csv_lines(result))


def beats_csv_lines(result: Result) -> Iterator[str]:
    start_s = result.recording.start_s
    yield "time_s,kind,template,paced\n"
    # A result from before 0.3.0 lacks the last two.
    beats = result.beats
    for time_s, kind, template, paced in zip_longest(
        beats.time_s, beats.kind, beats.template, map(int, beats.paced), fillvalue=""
    ):
        yield f"{start_s + float(time_s):.3f},{kind},{template},{paced}\n"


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


def wfdb_marks(result: Result) -> Iterator[WfdbMark]:
    """In order. Times are the result's. One from before 0.3.0 has no timeline, and gives its episodes."""
    if result.rhythms:
        changes = (mark for rhythm in result.rhythms for mark in _rhythm_marks(result, rhythm))
    else:
        changes = (WfdbMark(each.start_s, "+", _LABEL_NOTES[each.label]) for each in _episodes(result))
    beats = (
        WfdbMark(time_s, _PACED_SYMBOL if is_paced else _BEAT_SYMBOLS[kind])
        for time_s, kind, is_paced in zip(
            result.beats.time_s, result.beats.kind, chain(result.beats.paced, repeat(False)), strict=False
        )
    )
    return iter(heapq.merge(changes, beats, key=lambda each: each.time_s))


def _rhythm_marks(result: Result, rhythm: Rhythm) -> Iterator[WfdbMark]:
    last_sample_s = result.recording.duration_s - 1 / result.recording.sampling_rate_hz
    start_s, end_s = rhythm.start_s, max(rhythm.start_s, min(rhythm.end_s, last_sample_s))
    yield WfdbMark(start_s, "+", _RHYTHM_NOTES.get(rhythm.code, _OTHER_NOTE))
    if rhythm.code == "ventricular_fibrillation":
        yield WfdbMark(start_s, "[")
        yield WfdbMark(end_s, "]")
    elif rhythm.code == "unreadable":
        # To bxb, an unreadable stretch is a shutdown, and the very next annotation must be its end.
        has_beats = bisect_left(result.beats.time_s, start_s) < bisect_left(result.beats.time_s, end_s)
        yield WfdbMark(start_s, "~", subtype=NOISY if has_beats else NOISY | UNREADABLE)
        yield WfdbMark(end_s, "~")


def wfdb_annotations(result: Result) -> bytes:
    """An annotation file at the recording's own rate.

    Written here because the wfdb package brings pandas and matplotlib, and writes only to a path.
    """
    rate_hz, start_s = result.recording.sampling_rate_hz, result.recording.start_s
    written, position = bytearray(_encoded(0, WfdbMark(0, '"', f"## time resolution: {rate_hz:.12g}"))), 0
    for mark in wfdb_marks(result):
        step = round((start_s + mark.time_s) * rate_hz) - position
        written += _encoded(step, mark)
        position += step
    return bytes(written + _word(0, 0))


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _encoded(step: int, mark: WfdbMark) -> bytes:
    """`step` is in samples from the annotation before."""
    skips = b""
    while step > _MAX_STEP:
        skipped = min(step, _MAX_SKIP)
        skips += _word(_SKIP, 0) + struct.pack("<2H", skipped >> 16, skipped & 0xFFFF)
        step -= skipped
    note, subtype = mark.note, _word(_SUBTYPE, mark.subtype) if mark.subtype else b""
    text = _word(_AUX, len(note)) + note.encode("ascii") + b"\0" * (len(note) % 2) if note else b""
    return skips + _word(_CODES[mark.symbol], step) + subtype + text
