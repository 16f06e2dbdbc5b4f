"""Every place of a finding, and how a reviewer rejects one."""

from typing import Any

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.interpretation.findings import PATTERNS
from leadone.analysis.interpretation.interpret import ALL_TIME, findings_of, rhythms_between
from leadone.recording import MAX_UNBATCHED_DURATION_S
from leadone.reports.intervals import beats_within
from leadone.result import BEAT_KINDS, RHYTHM_CODES, BeatKind, Result, Rhythm, Span

_ABRIDGED_COUNT = 100  # 0.2.0 listed no more places than this even under an hour.
_BEAT_REACH_S = 0.12
_KIND_OF: dict[str, BeatKind] = {
    "premature_atrial_beats": "supraventricular",
    "premature_ventricular_beats": "ventricular",
}
_PATTERN_OF = {code: pattern for code, _, pattern in PATTERNS}
_LETTER_OF = dict(zip(BEAT_KINDS, b"NSV?", strict=True))
_RUNS = ("ventricular_tachycardia", "supraventricular_tachycardia")
_RATES = ("bradycardia", "tachycardia")
_MEASURED = ("wide_qrs", "long_pr", "clipping")
_OF_RUNS = "Its beats keep their kinds, and still count in the totals until you retype them."
_OF_RATES = "The rate follows from the beats: add missed ones, remove false ones, or set the span unreadable."
_OF_MEASURED = (
    "This was measured, and cannot be corrected. If it is wrong, say so in your signature's comment."
)
_OF_NOISE = "This comes with the label. If the recording can be read, set another label."


def unabridged(result: Result, annotation: Annotation) -> Result:
    """Past an hour a result lists only 100 places of a finding, and the first hour's rhythms."""
    if result.recording.duration_s <= MAX_UNBATCHED_DURATION_S:
        return result
    places = {each.code: annotation.spans_s(each.spans) for each in findings_of(annotation)[1]}
    findings = [
        each.model_copy(update={"spans_s": places.get(each.code, each.spans_s)}) for each in result.findings
    ]
    rhythms = [Rhythm(**each) for each in rhythms_between(annotation, *ALL_TIME)]
    return result.model_copy(update={"findings": findings, "rhythms": rhythms})


def with_listed_places(result: Result) -> Result:
    """From the beats and rhythms that it lists: quick for a range, and all that a result from 0.2.0 has."""
    findings = [
        each.model_copy(update={"spans_s": _places(result, each.code) or each.spans_s})
        if len(each.spans_s) == _ABRIDGED_COUNT
        else each
        for each in result.findings
    ]
    return result.model_copy(update={"findings": findings})


def spans_of_rhythm(result: Result, code: str) -> list[Span]:
    return [(each.start_s, each.end_s) for each in result.rhythms if each.code == code]


def rejection(code: str) -> dict[str, Any]:
    """`by` is `rhythm` where the reviewer names another, `beats` where those of `kinds` become normal, or None."""
    if code in _KIND_OF:
        return {"by": "beats", "kinds": [_KIND_OF[code]], "is_beat": True}
    if code in _PATTERN_OF:
        return {"by": "beats", "kinds": list(_KIND_OF.values())}
    if _rhythm_of(code) in RHYTHM_CODES:
        return {"by": "rhythm", "note": _OF_RUNS if code in _RUNS else None}
    return {
        "by": None,
        "note": _OF_RATES if code in _RATES else _OF_MEASURED if code in _MEASURED else _OF_NOISE,
    }


def _rhythm_of(code: str) -> str:
    return "paced" if code == "paced_rhythm" else code


def _places(result: Result, code: str) -> list[Span]:
    times_s = result.beats.time_s
    if kind := _KIND_OF.get(code):
        return [
            _around(time_s, time_s)
            for time_s, each in zip(times_s, result.beats.kind, strict=True)
            if each == kind
        ]
    if pattern := _PATTERN_OF.get(code):
        return [
            _around(times_s[each.start()], times_s[each.end() - 1])
            for each in pattern.finditer(_letters(result))
        ]
    return spans_of_rhythm(result, _rhythm_of(code))


def _around(first_s: float, last_s: float) -> Span:
    return round(max(first_s - _BEAT_REACH_S, 0), 3), round(last_s + _BEAT_REACH_S, 3)


def _letters(result: Result) -> bytearray:
    """One for each beat. Those of a run belong to no pattern."""
    letters = bytearray(map(_LETTER_OF.__getitem__, result.beats.kind))
    for rhythm in result.rhythms:
        if rhythm.code in _RUNS:
            within = beats_within(result, (rhythm.start_s, rhythm.end_s))
            letters[within] = b"?" * len(letters[within])
    return letters
