"""Lays out the one timeline, and reads the episodes of AF and the label of the whole from it."""

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation, Mark
from leadone.analysis.annotation.rhythms import Candidates, led_by_p_waves, ventricular_runs
from leadone.result import RHYTHM_CODES, Label, RhythmCode
from leadone.signal.spans import (
    Spans,
    overlap,
    total_length,
    union,
    within,
    without,
)

# Each of these is a finding, for review or urgent.
FLAGGED: tuple[RhythmCode, ...] = (
    "ventricular_fibrillation",
    "ventricular_tachycardia",
    "pause",
    "av_block",
    "atrial_flutter",
    "supraventricular_tachycardia",
)
# The fewest beats of a rhythm. What a graver one leaves of it may have too few.
_MIN_BEATS: dict[RhythmCode, int] = {
    "ventricular_tachycardia": thresholds.MIN_VT_BEATS,
    "supraventricular_tachycardia": thresholds.MIN_ATRIAL_RUN_BEATS,
}


def lay_out(annotation: Annotation, found: Candidates) -> Annotation:
    """Where two definitions hold at once, the earlier in this order takes the time."""
    marks = annotation.marks
    claims: dict[RhythmCode, Spans] = {
        "ventricular_fibrillation": found.ventricular_fibrillation,
        "ventricular_tachycardia": found.ventricular_tachycardia,
        "pause": found.pause,
        "unreadable": annotation.hidden,
        "av_block": found.av_block,
        "atrial_flutter": found.atrial_flutter,
        "paced": found.paced,
        "atrial_fibrillation": marks["af"],
        "supraventricular_tachycardia": found.supraventricular_tachycardia,
        "sinus": _sinus(annotation),
        "undetermined": [(0, annotation.sample_count)],
    }
    rhythms: dict[RhythmCode, Spans] = {code: [] for code in RHYTHM_CODES}
    taken = union(*annotation.set_rhythms.values())
    for code, claimed in claims.items():
        if spans := without(claimed, taken):
            rhythms[code] = _with_beats(annotation, spans, _MIN_BEATS[code]) if code in _MIN_BEATS else spans
            taken = union(taken, rhythms[code])
    rhythms |= {code: union(rhythms[code], spans) for code, spans in annotation.set_rhythms.items()}
    rates: dict[Mark, Spans] = {"very_slow": found.very_slow, "very_fast": found.very_fast}
    return annotation.concluded(rhythms=rhythms, marks=marks | rates)


def _with_beats(annotation: Annotation, spans: Spans, min_count: int) -> Spans:
    beat_ranges = annotation.positions.searchsorted(spans).tolist()
    return [span for span, (first, end) in zip(spans, beat_ranges, strict=True) if end - first >= min_count]


def _sinus(annotation: Annotation) -> Spans:
    """What the cascade calls normal, and readable stretches of beats that P waves lead. No ventricular run is."""
    spans = annotation.marks["normal"]
    if spans != [(0, annotation.sample_count)]:
        spans = union(
            spans, _with_beats(annotation, without(led_by_p_waves(annotation), annotation.hidden), 1)
        )
    return without(spans, ventricular_runs(annotation))


def af_episodes(annotation: Annotation) -> Spans:
    """From the first AF or flutter under each AF mark to the last. A pause, a run or noise within it ends none."""
    if not (marked := without(annotation.marks["af"], annotation.rhythms["ventricular_fibrillation"])):
        return []
    atrial = union(annotation.rhythms["atrial_fibrillation"], annotation.rhythms["atrial_flutter"])
    return [(inside[0][0], inside[-1][1]) for span in marked if (inside := within(atrial, *span))]


def overall_label(annotation: Annotation) -> Label:
    rhythms, marks = annotation.rhythms, annotation.marks
    if af_episodes(annotation) and not rhythms["ventricular_fibrillation"]:
        return "af"
    if marks["very_slow"] or marks["very_fast"] or rhythms["paced"] or any(rhythms[code] for code in FLAGGED):
        return "other"
    readable = annotation.sample_count - total_length(rhythms["unreadable"])
    if readable <= thresholds.MIN_READABLE_SHARE * (annotation.sample_count - total_length(marks["absent"])):
        return "noisy"
    normal = total_length(marks["normal"]) - sum(
        overlap(rhythms["unreadable"], span) for span in marks["normal"]
    )
    return "other" if readable - normal >= thresholds.OTHER_SHARE * readable else "normal"
