"""The one function from an Annotation to all that a result says of it. It needs no samples."""

import heapq
import math

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.rates import mean_rate_bpm
from leadone.analysis.annotation.timeline import af_episodes
from leadone.analysis.interpretation.episodes import episodes_of
from leadone.analysis.interpretation.findings import WordedFinding, find, paced_share
from leadone.analysis.interpretation.holter import summarise_holter
from leadone.analysis.interpretation.summary import label_note, summarise
from leadone.analysis.interpretation.symptoms import symptoms_of
from leadone.recording import MAX_UNBATCHED_DURATION_S
from leadone.result import BEAT_KINDS, PRIORITIES, Beats, Entry, Interpretation, Measurements, Priority, Span
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, length, overlap, total_length, touching
from leadone.signal.windows import is_strip

ALL_TIME = (0.0, math.inf)
# Past an hour. The totals are counted before anything is left out.
_MAX_FINDING_SPANS, _MAX_NOISY_SPANS = 100, 200


def interpret(annotation: Annotation, listed_s: Span = ALL_TIME) -> Interpretation:
    """Beats and rhythms are listed for the range `listed_s`. All else is of the whole."""
    context, is_long = annotation.context, not is_strip(annotation.sample_count)
    (measurements, findings), af = findings_of(annotation), af_episodes(annotation)
    rate_bpm = measurements.heart_rate_bpm
    burden = _af_burden(annotation, af) if is_long else None
    of_af: Priority = "review" if af or context.label == "af" else "routine"
    return {
        "label": context.label,
        "label_source": context.label_source,
        "confident": context.is_confident,
        "priority": max([of_af, *(finding.priority for finding in findings)], key=PRIORITIES.index),
        "summary": summarise(annotation, findings, rate_bpm, af, burden)
        + label_note(context.label, context.label_source),
        "findings": [
            {
                "code": each.code,
                "description": each.description,
                "priority": each.priority,
                "spans_s": _abridged_s(annotation, each.spans, _MAX_FINDING_SPANS),
            }
            for each in findings
        ],
        "rhythms": rhythms_between(annotation, *listed_s),
        "symptoms": symptoms_of(annotation, findings),
        "measurements": measurements,
        "beats": beats_between(annotation, *listed_s),
        "quality": _quality(annotation),
        "episodes": episodes_of(annotation, af) if is_long else [],
        "af_burden": burden,
        "paced_share": paced_share(annotation),
        "holter": summarise_holter(annotation, findings, rate_bpm, af, burden) if is_long else None,
        "evidence_span_s": annotation.spans_s([context.evidence_span])[0],
    }


def findings_of(annotation: Annotation) -> tuple[Measurements, list[WordedFinding]]:
    """With the measurements that they rest on. The label may have been corrected since those were taken."""
    if (label := annotation.context.label) == "noisy":
        measurements = Measurements()
    else:
        intervals_ms = annotation.context.intervals_ms | ({"pr_ms": None} if label == "af" else {})
        rate_bpm = mean_rate_bpm(annotation, (0, annotation.sample_count))
        measurements = Measurements(heart_rate_bpm=rate_bpm, **intervals_ms)
    return measurements, find(annotation, measurements)


def rhythms_between(annotation: Annotation, start_s: float, end_s: float) -> list[Entry]:
    """Whole, even where they reach past the range."""
    start, end = _position(annotation, start_s), _position(annotation, end_s)
    stretches = sorted(
        (*span, code) for code, spans in annotation.rhythms.items() for span in touching(spans, start, end)
    )
    return [
        {"code": code, "start_s": annotation.seconds(start), "end_s": annotation.seconds(end)}
        for start, end, code in stretches
    ]


def _position(annotation: Annotation, time_s: float) -> int:
    """Of the first sample whose time, as results round it, is this or later."""
    return math.ceil(min(max(0, (time_s - 0.0005) * RATE_HZ), annotation.sample_count))


def beats_between(annotation: Annotation, start_s: float, end_s: float) -> Beats:
    """Up to but without the end. Not validated, which would copy the million beats of a fortnight once more."""
    beats = annotation.beats[
        annotation.beats_in((_position(annotation, start_s), _position(annotation, end_s)))
    ]
    return Beats.model_construct(
        time_s=(beats["position"] / RATE_HZ).round(3).tolist(),
        kind=[BEAT_KINDS[kind] for kind in beats["kind"].tolist()],
        template=beats["template"].tolist(),
        paced=(beats["paced_percent"] > 0).tolist(),
    )


def _af_burden(annotation: Annotation, af: Spans) -> float | None:
    unreadable = annotation.rhythms["unreadable"]
    readable = annotation.sample_count - total_length(unreadable)
    return (
        round(sum(length(span) - overlap(unreadable, span) for span in af) / readable, 4)
        if readable
        else None
    )


def _quality(annotation: Annotation) -> Entry:
    """A noisy strip has no rhythm anywhere, but it helps the next recording to know where the noise itself is."""
    is_noisy_strip = annotation.context.label == "noisy" and is_strip(annotation.sample_count)
    spans = annotation.marks["noise"] if is_noisy_strip else annotation.rhythms["unreadable"]
    return {
        "usable_fraction": round(1 - total_length(spans) / annotation.sample_count, 3),
        "noisy_spans_s": _abridged_s(annotation, spans, _MAX_NOISY_SPANS),
        "inverted": annotation.context.is_inverted,
    }


def _abridged_s(annotation: Annotation, spans: Spans, max_count: int) -> list[Span]:
    is_whole = annotation.duration_s <= MAX_UNBATCHED_DURATION_S
    return annotation.spans_s(spans if is_whole else sorted(heapq.nlargest(max_count, spans, key=length)))
