"""Which 10 s of a long recording best show each finding."""

import heapq
from collections.abc import Sequence

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.interpretation.findings import WordedFinding
from leadone.result import PRIORITIES, ExampleStrip, Priority, RateAt
from leadone.signal.arrays import SampleSpan
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, length, overlap

_LENGTH = 10 * RATE_HZ
_BEFORE_ONSET = 2 * RATE_HZ
_CANDIDATES = 100
_MEASURED_ON_A_WINDOW = ("wide_qrs", "long_pr")
_TITLES = {
    "av_block": "AV block",
    "long_pr": "Long PR interval",
    "not_ecg": "Not like an ECG",
    "wide_qrs": "Wide QRS",
}


def example_strips(
    annotation: Annotation,
    findings: Sequence[WordedFinding],
    af: Spans,
    lowest: RateAt | None,
    highest: RateAt | None,
) -> list[ExampleStrip]:
    def strip(code: str, title: str, priority: Priority, start: int) -> ExampleStrip:
        start = max(0, min(start, annotation.sample_count - _LENGTH))
        span_s = annotation.spans_s([(start, start + _LENGTH)])[0]
        return ExampleStrip(code=code, title=title, priority=priority, span_s=span_s)

    strips = []
    if af:
        # Not its onset, of which the time is good only to a few seconds.
        start = _centred(_clearest_part(_best(af, annotation), annotation))
        strips.append(strip("longest_af", "The longest episode of AF", "review", start))
    for finding in findings:
        title = _TITLES.get(finding.code, finding.code.replace("_", " ").capitalize())
        extreme = {"bradycardia": lowest, "tachycardia": highest}.get(finding.code)
        if extreme and finding.spans == [(0, annotation.sample_count)]:
            strips.append(strip(finding.code, title, finding.priority, _start_at(extreme)))
        elif finding.spans:
            strips.append(strip(finding.code, title, finding.priority, _start_for(finding, annotation)))
    for name, rate in (("lowest", lowest), ("highest", highest)):
        if rate:
            strips.append(
                strip(f"{name}_rate", f"The {name} rate, {rate.bpm} bpm", "routine", _start_at(rate))
            )
    return sorted(strips, key=lambda each: -PRIORITIES.index(each.priority))


def _centred(span: SampleSpan) -> int:
    return (span[0] + span[1] - _LENGTH) // 2


def _start_at(rate: RateAt) -> int:
    return round(rate.time_s * RATE_HZ) - _LENGTH // 2


def _start_for(finding: WordedFinding, annotation: Annotation) -> int:
    span = _best(finding.spans, annotation)
    if finding.code in _MEASURED_ON_A_WINDOW:
        return _centred(span)
    return _centred(span) if length(span) <= _LENGTH else span[0] - _BEFORE_ONSET


def _best(spans: Spans, annotation: Annotation) -> SampleSpan:
    """The longest; of equals, such as premature beats, the one with the least noise around it."""

    def merit(span: SampleSpan) -> tuple[int, int]:
        return length(span), -overlap(
            annotation.rhythms["unreadable"], (span[0] - _LENGTH, span[1] + _LENGTH)
        )

    return max(heapq.nlargest(_CANDIDATES, spans, key=length), key=merit)


def _clearest_part(span: SampleSpan, annotation: Annotation) -> SampleSpan:
    """A strip's length with the least noise, as near to the middle as may be."""
    middle = _centred(span)
    starts = [middle, *range(span[0], span[1] - _LENGTH, _LENGTH)]
    best = min(
        starts,
        key=lambda at: (overlap(annotation.rhythms["unreadable"], (at, at + _LENGTH)), abs(at - middle)),
    )
    return best, best + _LENGTH
