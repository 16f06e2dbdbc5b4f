"""The second pass, which is cheap: gathers the windows' marks in order, and annotates the whole."""

from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import BEAT, MARKS, Annotation, Mark, Table
from leadone.analysis.annotation.pacing import settle_paced_beats
from leadone.analysis.annotation.packing import pack, spans_by_name, unpack
from leadone.analysis.annotation.rhythms import (
    find_candidates,
    uncountable_tachycardia,
    ventricular_tachycardia,
)
from leadone.analysis.annotation.templates import SLOT, finish_templates, sort_beats
from leadone.analysis.annotation.timeline import lay_out
from leadone.analysis.annotation.usual_beats import is_conducted
from leadone.analysis.first_pass import FORMAT_VERSION, SAME_BEAT, WINDOW, WindowMarks, mark_strip
from leadone.analysis.labelled_windows import LabelledWindows
from leadone.analysis.rules import rules_for
from leadone.models.classifier import NOISY, Rule
from leadone.signal.arrays import count
from leadone.signal.beat_kinds import NORMAL, SUPRAVENTRICULAR, UNKNOWN, VENTRICULAR
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, are_inside, overlap, union, without
from leadone.signal.strip import Strip
from leadone.signal.windows import Window


class Annotated(NamedTuple):
    """The annotation still lacks its context."""

    annotation: Annotation
    windows: LabelledWindows


class Annotator:
    """Keeps 14 bytes a beat, about 100 a window, the marks' spans and the templates."""

    def __init__(self) -> None:
        self._rows, self._beats = bytearray(), bytearray()
        self._slots = np.zeros(0, SLOT)
        self._marks: dict[Mark, Spans] = {mark: [] for mark in MARKS}

    @property
    def window_count(self) -> int:
        return len(self._rows) // WINDOW.itemsize

    def add(self, window: WindowMarks) -> None:
        if window.row["own_start"].item() != _last(self._rows, WINDOW, "own_end", 0):
            raise ValueError("this window does not follow the last one")
        last_position = _last(self._beats, BEAT, "position", -RATE_HZ)
        first_new = bisect_right(window.beats["position"], last_position + SAME_BEAT)
        beats = np.frombuffer(bytearray(window.beats[first_new:].tobytes()), BEAT)
        waveforms = window.waveforms[first_new:]
        self._slots = sort_beats(self._slots, beats, waveforms, len(self._beats) // BEAT.itemsize)
        self._rows += window.row.tobytes()
        self._beats += beats.tobytes()
        for mark, spans in window.marks.items():
            self._marks[mark] += spans

    def to_bytes(self) -> bytes:
        return pack(FORMAT_VERSION, {"marks": self._marks}, self._rows, self._beats, self._slots.tobytes())

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        annotator, (header, (rows, beats, slots)) = cls(), unpack(FORMAT_VERSION, packed)
        annotator._rows, annotator._beats = bytearray(rows), bytearray(beats)
        annotator._slots, annotator._marks = np.frombuffer(slots, SLOT).copy(), spans_by_name(header["marks"])
        return annotator

    def annotate(self, duration_s: float) -> Annotated:
        """Of all that was added so far. More can be added afterwards."""
        rows = np.frombuffer(bytes(self._rows), WINDOW)
        annotation = self.typed_beats(rows, duration_s)
        windows = LabelledWindows.of(rows, find_candidates(annotation))
        if noisy := windows.spans_of(NOISY):
            annotation = replace(annotation, marks=annotation.marks | {"noisy": noisy})
            _retype(annotation, noisy, (SUPRAVENTRICULAR, VENTRICULAR), UNKNOWN)
            windows = replace(windows, found=find_candidates(annotation))
        af = windows.af_spans(annotation)
        annotation.marks.update({"af": af, "normal": windows.normal_spans(af)})
        annotation = lay_out(annotation, windows.found)
        atrial = union(af, annotation.rhythms["atrial_flutter"])
        _retype(annotation, atrial, (SUPRAVENTRICULAR,), NORMAL)  # No beat is premature there.
        return Annotated(annotation, windows)

    def typed_beats(self, rows: Table, duration_s: float) -> Annotation:
        """The beats with their templates and kinds, and the marks that owe nothing to the cascade."""
        beats = np.frombuffer(bytearray(self._beats), BEAT)
        marks = {mark: spans and union(spans) for mark, spans in self._marks.items()}
        templates = finish_templates(self._slots, beats)
        if flat := _flat_windows(rows, marks["absent"]):
            marks["calm"], marks["noise"] = union(marks["calm"], flat), without(marks["noise"], flat)
        annotation = Annotation(int(rows["own_end"][-1]), duration_s, beats, templates, marks)
        settle_paced_beats(annotation)
        fast_runs = union(marks["tachycardia"], ventricular_tachycardia(annotation))
        if conducted := [span for span in fast_runs if is_conducted(annotation, span)]:
            marks["tachycardia"] = without(marks["tachycardia"], conducted)
            _retype(annotation, conducted, (VENTRICULAR,), NORMAL)
        if not (marks["tachycardia"] or marks["fibrillation"]):
            return annotation
        _retype(annotation, marks["tachycardia"], (NORMAL, SUPRAVENTRICULAR, UNKNOWN), VENTRICULAR)
        annotation = _with_fibrillation(annotation, marks["fibrillation"])
        return _with_fibrillation(annotation, uncountable_tachycardia(annotation))


def _with_fibrillation(annotation: Annotation, spans: Spans) -> Annotation:
    marks = annotation.marks.copy()
    marks["fibrillation"] = union(marks["fibrillation"], spans)
    return replace(annotation, marks=marks, beats=annotation.beats[~are_inside(annotation.positions, spans)])


def _last(packed: bytearray, dtype: np.dtype[np.void], column: str, default: int) -> int:
    return int(np.frombuffer(packed[-dtype.itemsize :], dtype)[column][0]) if packed else default


def _retype(annotation: Annotation, spans: Spans, old_kinds: tuple[int, ...], kind: int) -> None:
    if spans:
        kinds = annotation.beats["kind"]
        is_inside = are_inside(annotation.positions, spans)
        for old_kind in old_kinds:
            kinds[is_inside & (kinds == old_kind)] = kind


def _flat_windows(rows: Table, absent: Spans) -> Spans:
    """A window that lies wholly in a pause cannot know how quiet it is, for it has no beat to compare with."""
    has_heartbeat, heights = rows["has_heartbeat"], np.abs(rows["gain"])
    if count(has_heartbeat) in (0, len(rows)):
        return []
    is_flat = ~has_heartbeat & (heights < thresholds.FLAT_IN_BEAT_HEIGHTS * np.median(heights[has_heartbeat]))
    return union(
        [span for span in rows[["own_start", "own_end"]][is_flat].tolist() if not overlap(absent, span)]
    )


def strip_rules(strip: Strip) -> list[Rule]:
    """For training and evaluation, which apply the rules to probabilities of their own."""
    length, annotator = len(strip.unreadable), Annotator()
    annotator.add(marked := mark_strip(strip, Window(0, length, 0, length)))
    found = find_candidates(annotator.typed_beats(marked.row, strip.duration_s))
    return rules_for(found, *marked.row[["fault", "fault_value"]].item())
