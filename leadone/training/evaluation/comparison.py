"""Compares two readings of a record by ANSI/AAMI EC57's rules, as WFDB's bxb, rxr and epicmp apply them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from leadone.reports.export import UNREADABLE, wfdb_marks
from leadone.result import Result
from leadone.signal.arrays import Floats, Indices, runs
from leadone.signal.spans import (
    Spans,
    are_inside,
    intersection,
    overlap,
    total_length,
    union,
    within,
    without,
)
from leadone.training.data.records import VENTRICULAR_FIBRILLATION_RHYTHMS, Annotations, Record

LEARNING_S = 300
MATCH_S = 0.15
# The standard's classes of beat. A beat that one side lacks is paired with NO_BEAT.
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, FUSION, UNCLASSIFIED, NO_BEAT = range(6)
_CLASS_OF_SYMBOL = {
    **dict.fromkeys("NLRB", NORMAL),
    **dict.fromkeys("AaJSejn", SUPRAVENTRICULAR),
    **dict.fromkeys("VrE", VENTRICULAR),
    "F": FUSION,
}
_LONG_RUN = 6
RUN_LENGTHS = {"couplets": (2, 2), "short runs": (3, 5), "long runs": (_LONG_RUN, _LONG_RUN)}
_MATCH_MS = round(1000 * MATCH_S)


class Tally(NamedTuple):
    """Sensitivity is `found` of `true`, and positive predictivity is `right` of `called`."""

    found: int
    true: int
    right: int
    called: int

    @property
    def f1(self) -> float:
        return (self.found + self.right) / (self.true + self.called)


@dataclass(frozen=True)
class Reading:
    """What one side says of a record. Times are in ms, and beats within its own VF are left out."""

    duration_ms: int
    beats_ms: Indices
    classes: Indices
    af: Spans
    flutter: Spans
    vf: Spans
    shutdowns_ms: Indices

    @classmethod
    def of_record(cls, record: Record) -> Self:
        return cls.of_annotations(record.annotations, record.recording.duration_s)

    @classmethod
    def of_result(cls, result: Result) -> Self:
        """From the marks of the WFDB export, so that others who score that file score the same thing."""
        times_s, symbols, notes, subtypes = zip(*wfdb_marks(result), strict=True)
        annotations = Annotations(np.array(times_s), np.array(symbols), notes, subtypes)
        return cls.of_annotations(annotations, result.recording.duration_s)

    @classmethod
    def of_annotations(cls, annotations: Annotations, duration_s: float) -> Self:
        def spans(source: Annotations, *names: str) -> Spans:
            chosen = [
                (start_s, end_s) for name, start_s, end_s in source.rhythms(duration_s) if name in names
            ]
            return union([(round(1000 * start_s), round(1000 * end_s)) for start_s, end_s in chosen])

        symbols, times_ms = annotations.symbols, (1000 * annotations.times_s).round().astype(np.int64)
        # The Malignant Ventricular Ectopy Database has notes and no brackets.
        vf = spans(Annotations(annotations.times_s, symbols), "VF") or spans(
            annotations, *VENTRICULAR_FIBRILLATION_RHYTHMS
        )
        is_beat = annotations.is_beat & ~are_inside(times_ms, vf)
        shutdowns = [
            index
            for index, subtype in enumerate(annotations.subtypes)
            if subtype & UNREADABLE == UNREADABLE and symbols[index] == "~"
        ]
        return cls(
            duration_ms=round(1000 * duration_s),
            beats_ms=times_ms[is_beat],
            classes=np.array(
                [_CLASS_OF_SYMBOL.get(each, UNCLASSIFIED) for each in symbols[is_beat]], np.int64
            ),
            af=spans(annotations, "AFIB"),
            flutter=spans(annotations, "AFL"),
            vf=vf,
            shutdowns_ms=times_ms[shutdowns],
        )


def match_beats(found: Floats | Indices, reference: Floats | Indices, reach: float = MATCH_S) -> Indices:
    """For each found beat, the index of its reference beat, or -1. A beat gives way to a nearer one after it."""
    matches, i, j = np.full(len(found), -1), 0, 0
    found_at, reference_at = [*found.tolist(), np.inf], [*reference.tolist(), np.inf]
    while i < len(found) and j < len(reference):
        gap, is_found_first = abs(found_at[i] - reference_at[j]), found_at[i] < reference_at[j]
        next_gap = found_at[i + 1] - reference_at[j] if is_found_first else reference_at[j + 1] - found_at[i]
        if gap <= reach and gap < abs(next_gap):
            matches[i] = j
            i, j = i + 1, j + 1
        elif is_found_first:
            i += 1
        else:
            j += 1
    return matches


def true_classes(reference: Reading, beats_ms: Indices) -> Indices:
    matches = match_beats(beats_ms, reference.beats_ms, _MATCH_MS)
    return np.append(reference.classes, NO_BEAT)[matches]


def beat_counts(reference: Reading, test: Reading, from_s: float = LEARNING_S) -> Indices:
    """By true class and called class. Beats that are called in true VF are not counted."""
    matches = match_beats(test.beats_ms, reference.beats_ms, _MATCH_MS)
    called = np.full(len(reference.beats_ms), NO_BEAT)
    called[matches[matches >= 0]] = test.classes[matches >= 0]
    is_scored = (reference.beats_ms >= 1000 * from_s) & (reference.beats_ms < test.duration_ms)
    is_false = (matches < 0) & (test.beats_ms >= 1000 * from_s) & ~are_inside(test.beats_ms, reference.vf)
    counts = np.zeros((NO_BEAT + 1, NO_BEAT + 1), np.int64)
    np.add.at(counts, (reference.classes[is_scored], called[is_scored]), 1)
    np.add.at(counts[NO_BEAT], test.classes[is_false], 1)
    return counts


def detection_tally(counts: Indices) -> Tally:
    hits = int(counts[:NO_BEAT, :NO_BEAT].sum())
    return Tally(hits, int(counts[:NO_BEAT].sum()), hits, int(counts[:, :NO_BEAT].sum()))


def typing_tally(counts: Indices, beat_class: int) -> Tally:
    """No call on an unclassified beat is wrong, and neither is calling a fusion beat ventricular."""
    excused = [UNCLASSIFIED, FUSION] if beat_class == VENTRICULAR else [UNCLASSIFIED]
    hits, called = counts.item(beat_class, beat_class), np.delete(counts[:, beat_class], excused)
    return Tally(hits, int(counts[beat_class].sum()), hits, int(called.sum()))


class _Runs(NamedTuple):
    """What each event adds to a run: 1 for a beat, a whole long run for fibrillation, and 0 to end it."""

    times_ms: Indices
    weights: Indices
    fibrillation: Spans

    def longest_in(self, start_ms: int, end_ms: int) -> int:
        if overlap(self.fibrillation, (start_ms, end_ms)):
            return _LONG_RUN
        weights = self.weights[slice(*self.times_ms.searchsorted([start_ms, end_ms + 1]))]
        return min(_LONG_RUN, max((int(weights[a:b].sum()) for a, b in runs(weights > 0)), default=0))

    def beside(self, other: _Runs) -> list[tuple[int, int]]:
        """Each run's length, and that of the other side's longest in the same time."""
        return [
            (
                min(_LONG_RUN, int(self.weights[first:end].sum())),
                other.longest_in(
                    self.times_ms.item(first) - _MATCH_MS, self.times_ms.item(end - 1) + _MATCH_MS
                ),
            )
            for first, end in runs(self.weights > 0)
        ]


def _runs(reading: Reading, beat_class: int, from_ms: int) -> _Runs:
    classes, scored = reading.classes, (from_ms, reading.duration_ms)
    if beat_class == VENTRICULAR:
        fibrillation = within(reading.vf, *scored)
        is_member = np.isin(classes, (VENTRICULAR, FUSION))
        edges_ms = [edge for start, end in fibrillation for edge in (start, end - 1)]
    else:  # In AF and flutter, every normal beat counts as supraventricular.
        fibrillation = within(union(reading.af, reading.flutter), *scored)
        is_member = (classes == SUPRAVENTRICULAR) | (classes == NORMAL) & are_inside(
            reading.beats_ms, fibrillation
        )
        edges_ms = [start for start, _ in fibrillation]
    times_ms = np.concatenate([np.array(edges_ms, np.int64), reading.shutdowns_ms, reading.beats_ms])
    weights = np.concatenate(
        [np.full(len(edges_ms), _LONG_RUN), np.zeros_like(reading.shutdowns_ms), is_member]
    )
    order = times_ms.argsort(kind="stable")
    order = order[times_ms[order] >= from_ms]
    return _Runs(times_ms[order], weights[order], fibrillation)


def run_tallies(
    reference: Reading, test: Reading, beat_class: int, from_s: int = LEARNING_S
) -> dict[str, Tally]:
    """By RUN_LENGTHS. A run is matched where the other side has one of its class of length, or longer."""
    true_runs, called_runs = (_runs(each, beat_class, 1000 * from_s) for each in (reference, test))
    sides, tallies = (true_runs.beside(called_runs), called_runs.beside(true_runs)), {}
    for name, (least, most) in RUN_LENGTHS.items():
        found, right = ([other >= least for own, other in side if least <= own <= most] for side in sides)
        tallies[name] = Tally(sum(found), len(found), sum(right), len(right))
    return tallies


def episode_tallies(
    reference: Reading, test: Reading, rhythm: str, from_s: int = LEARNING_S
) -> dict[str, Tally]:
    """For `AF` or `VF`. Any overlap matches an episode. AF that is called in true flutter counts neither way."""
    sides, excused = (
        ((reference.af, test.af), reference.flutter) if rhythm == "AF" else ((reference.vf, test.vf), [])
    )
    true, called = (within(spans, 1000 * from_s, reference.duration_ms) for spans in sides)
    judged = [span for span in called if without([span], excused)]
    found, right = (sum(overlap(b, span) > 0 for span in a) for a, b in ((true, called), (judged, true)))
    shared_ms = total_length(intersection(true, called))
    return {
        "episodes": Tally(found, len(true), right, len(judged)),
        "duration, ms": Tally(
            shared_ms, total_length(true), shared_ms, total_length(without(called, excused))
        ),
    }
