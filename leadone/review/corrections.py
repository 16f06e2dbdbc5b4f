"""Applies a reviewer's changes to an annotation."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from leadone.analysis.annotation.annotation import BEAT, Annotation, Mark, Table
from leadone.analysis.annotation.rhythms import find_candidates
from leadone.analysis.annotation.timeline import lay_out, overall_label
from leadone.analysis.interpretation.interpret import findings_of
from leadone.errors import InputError
from leadone.result import BEAT_KINDS, BeatKind, Label, RhythmCode
from leadone.review.changes import Change, SetBeat, SetLabel, SetRhythm, SetTemplate
from leadone.signal.arrays import Flags
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.spans import Spans, union, without
from leadone.signal.windows import is_strip
from leadone.thresholds import SINUS_P_WAVE_PERCENT

_SAME_BEAT = samples_in(150)
_WHOLE_BEAT = np.dtype((np.void, BEAT.itemsize))  # NumPy copies a table field by field, which is far slower.
_PAST_THE_END_S = 0.01  # Room for a time that was rounded.
# The mark that says a rhythm is there, and the marks that setting a rhythm takes away.
_MARK_OF: dict[RhythmCode, Mark] = {
    "sinus": "normal",
    "atrial_fibrillation": "af",
    "ventricular_fibrillation": "fibrillation",
    "unreadable": "noise",
}
_CLEARED: tuple[Mark, ...] = ("absent", "noise", "noisy", "fibrillation", "tachycardia", "normal", "af")
# None of these ends an episode of AF, and noise does not make a normal stretch less so.
_KEPT: dict[RhythmCode, tuple[Mark, ...]] = {
    "unreadable": ("absent", "noisy", "normal", "af"),
    "pause": ("af",),
    "ventricular_tachycardia": ("af",),
}


def correct(annotation: Annotation, changes: Iterable[Change], machine_label: Label) -> Annotation:
    """Raises InputError for a change that cannot be made; its `field` gives the change's place in the list."""
    # Changes of kind write into this one copy, since a batch may touch thousands of a day's beats.
    annotation = replace(annotation, beats=annotation.beats.view(_WHOLE_BEAT).copy().view(BEAT))
    for number, change in enumerate(changes):
        try:
            match change:
                case SetBeat():
                    annotation = _set_beat(annotation, change)
                case SetTemplate():
                    annotation = _set_template(annotation, change)
                case SetRhythm():
                    annotation = _set_rhythm(annotation, change)
                case SetLabel():
                    annotation = _set_label(annotation, change.label)
        except InputError as error:
            raise InputError(str(error), f"changes.{number}.{error.field}") from None
    return _relabelled(lay_out(annotation, find_candidates(annotation)), machine_label)


def _position(annotation: Annotation, time_s: float, field: str) -> int:
    if time_s > annotation.duration_s + _PAST_THE_END_S:
        raise InputError(f"{field} is past the recording's end, at {annotation.duration_s:.3f} s.", field)
    is_at_end = time_s >= annotation.duration_s - _PAST_THE_END_S
    return annotation.sample_count if is_at_end else round(time_s * RATE_HZ)


def _set_beat(annotation: Annotation, change: SetBeat) -> Annotation:
    position = min(_position(annotation, change.time_s, "time_s"), annotation.sample_count - 1)
    near = annotation.beats_in((position - _SAME_BEAT, position + _SAME_BEAT + 1))
    beats, beat = annotation.beats, near.start
    if near.start < near.stop:
        beat += int(np.abs(annotation.positions[near] - position).argmin())
    elif change.kind is None:
        raise InputError("No beat lies within 150 ms of time_s, so there is none to remove.", "time_s")
    else:
        beats = np.insert(beats.view(_WHOLE_BEAT), beat, np.zeros(1, _WHOLE_BEAT)).view(BEAT)
        beats[["position", "p_wave_percent"]][beat] = (position, SINUS_P_WAVE_PERCENT)
        beats["af_percent"][beat] = beats["af_percent"][beat - 1]
        beats["flutter_percent"][beat] = beats["flutter_percent"][beat - 1]
        beats["blocked_p_percent"][beat + 1 : beat + 2] = 0  # That P wave has its QRS now.
    if change.kind is not None:
        _set_kind(beats, beat, change.kind)
        return annotation if beats is annotation.beats else replace(annotation, beats=beats)
    # The reviewer has looked at this stretch and seen no beat, so it may be a pause.
    edges = np.concatenate(([0], annotation.positions, [annotation.sample_count]))
    marks = annotation.marks.copy()
    marks["calm"] = union(marks["calm"], [(edges.item(beat), edges.item(beat + 2))])
    beats["follows_calm"][beat + 1 : beat + 2] = True
    return replace(annotation, beats=np.delete(beats.view(_WHOLE_BEAT), beat).view(BEAT), marks=marks)


def _set_template(annotation: Annotation, change: SetTemplate) -> Annotation:
    beats = annotation.beats
    if (
        change.template >= len(annotation.templates)
        or not (chosen := beats["template"] == change.template).any()
    ):
        raise InputError("No beat has that template.", "template")
    if change.from_kind:
        chosen &= beats["kind"] == BEAT_KINDS.index(change.from_kind)
    _set_kind(beats, chosen, change.kind)
    return annotation


def _set_kind(beats: Table, chosen: int | Flags, kind: BeatKind) -> None:
    beats["kind"][chosen] = BEAT_KINDS.index(kind)
    if kind != "unknown":  # Which is the kind of every paced beat.
        beats["paced_percent"][chosen] = 0


def _set_rhythm(annotation: Annotation, change: SetRhythm) -> Annotation:
    start, end = (
        _position(annotation, change.start_s, "start_s"),
        _position(annotation, change.end_s, "end_s"),
    )
    if start >= end:
        raise InputError("end_s must be later than start_s.", "end_s")
    code, spans = cast(RhythmCode, change.code), [(start, end)]
    set_rhythms = {other: without(earlier, spans) for other, earlier in annotation.set_rhythms.items()}
    set_rhythms[code] = union(set_rhythms.get(code, []), spans)
    return replace(annotation, set_rhythms=set_rhythms, marks=_marked_as(annotation.marks, code, spans))


def _marked_as(marks: dict[Mark, Spans], code: RhythmCode, spans: Spans) -> dict[Mark, Spans]:
    """Rates, episodes and the label follow from the marks, so those must agree with the reviewer too."""
    marks = marks | {
        mark: without(marks[mark], spans) for mark in _CLEARED if mark not in _KEPT.get(code, ())
    }
    if mark := _MARK_OF.get(code):
        marks[mark] = union(marks[mark], spans)
    return marks


def _set_label(annotation: Annotation, label: Label) -> Annotation:
    """A strip's timeline becomes what that label from the cascade would have given. A long one's stays."""
    marks, context = annotation.marks, annotation.context
    if is_strip(annotation.sample_count) and label != context.label:
        cascade_marks: tuple[Mark, ...] = ("normal", "af", "noisy")
        marks = marks | {mark: [(0, annotation.sample_count)] * (mark == label) for mark in cascade_marks}
        if label != "noisy" and marks["noise"] == [(0, annotation.sample_count)]:
            marks["noise"] = marks["absent"]  # The reviewer can read what the machine could not.
        for code, spans in annotation.set_rhythms.items():
            marks = _marked_as(marks, code, spans)
    reasons = context.reasons if label == context.label else []
    context = replace(
        context, label=label, label_source="reviewer", is_confident=True, may_be_af=False, reasons=reasons
    )
    return replace(annotation, marks=marks, context=context)


def _relabelled(annotation: Annotation, machine_label: Label) -> Annotation:
    """Until a reviewer sets the label, it follows the timeline. Corrections alone seldom show that all is normal."""
    context = annotation.context
    if context.label_source == "reviewer":
        return annotation
    label = overall_label(annotation)
    if label == "normal" and machine_label != "normal":
        as_normal = replace(annotation, context=replace(context, label=label))
        label = "other" if any(each.phrase for each in findings_of(as_normal)[1]) else label
    if label == context.label:
        return annotation
    source = "model" if label == machine_label else "corrections"
    return replace(annotation, context=replace(context, label=label, label_source=source, reasons=[]))
