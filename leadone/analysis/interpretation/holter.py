"""The totals of a long recording, and its table of hours."""

from collections.abc import Sequence
from datetime import datetime, time
from itertools import pairwise

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.rates import mean_rate_bpm
from leadone.analysis.interpretation.example_strips import example_strips
from leadone.analysis.interpretation.findings import WordedFinding
from leadone.analysis.interpretation.heart_rate import rate_extremes, variability_ms
from leadone.recording import HOUR_S, parsed_time
from leadone.result import Ectopy, Holter, Hour, RateAt, Run, Spells
from leadone.signal.arrays import SampleSpan, count
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, length, longest, overlap, total_length, touching

_MIN_RUN_BEATS = 3


def summarise_holter(
    annotation: Annotation,
    findings: Sequence[WordedFinding],
    mean_bpm: int | None,
    af: Spans,
    af_burden: float | None,
) -> Holter:
    start = parsed_time(annotation.context.start_time)
    spans = _hours(annotation.sample_count, start)
    extremes = [rate_extremes(annotation, annotation.beats_in(span)) for span in spans]
    lowest, highest = _around(mean_bpm, [rate for rates in extremes for rate in rates])
    sdnn_ms, rmssd_ms = variability_ms(annotation, af)
    return Holter(
        start_date=start.date().isoformat() if isinstance(start, datetime) else None,
        start_time=None if start is None else start.strftime("%H:%M:%S"),
        analysed_s=_seconds(annotation.sample_count - total_length(annotation.rhythms["unreadable"])),
        beat_count=len(annotation.beats),
        lowest_rate=lowest,
        mean_rate_bpm=mean_bpm,
        highest_rate=highest,
        af_burden=af_burden,
        af=_intervals(annotation, af),
        supraventricular=_ectopy(annotation, SUPRAVENTRICULAR),
        ventricular=_ectopy(annotation, VENTRICULAR),
        pauses=_intervals(annotation, annotation.rhythms["pause"]),
        sdnn_ms=sdnn_ms,
        rmssd_ms=rmssd_ms,
        hours=[_hour(annotation, span, af, rates) for span, rates in zip(spans, extremes, strict=True)],
        strips=example_strips(annotation, findings, af, lowest, highest),
    )


def _seconds(sample_count: int) -> float:
    return round(sample_count / RATE_HZ, 2)


def _hours(sample_count: int, start: datetime | time | None) -> Spans:
    first_s = HOUR_S - (60 * start.minute + start.second if start else 0)
    # What is left past the last full hour gets no row of its own if it is under a second.
    edges = range(first_s * RATE_HZ, sample_count - RATE_HZ, HOUR_S * RATE_HZ)
    return list(pairwise([0, *edges, sample_count]))


def _around(mean_bpm: int | None, rates: list[RateAt]) -> tuple[RateAt | None, RateAt | None]:
    """The lowest and the highest. One on the wrong side of the mean shows that the true one was not readable."""
    if mean_bpm is None:
        return None, None
    return (
        min((rate for rate in rates if rate.bpm <= mean_bpm), key=lambda rate: rate.bpm, default=None),
        max((rate for rate in rates if rate.bpm >= mean_bpm), key=lambda rate: rate.bpm, default=None),
    )


def _hour(annotation: Annotation, span: SampleSpan, af: Spans, extremes: list[RateAt]) -> Hour:
    kinds, mean_bpm = annotation.beats["kind"][annotation.beats_in(span)], mean_rate_bpm(annotation, span)
    lowest, highest = _around(mean_bpm, extremes)
    return Hour(
        start_s=annotation.seconds(span[0]),
        end_s=annotation.seconds(span[1]),
        analysed_s=_seconds(length(span) - overlap(annotation.rhythms["unreadable"], span)),
        beat_count=len(kinds),
        lowest_rate_bpm=lowest.bpm if lowest else None,
        mean_rate_bpm=mean_bpm,
        highest_rate_bpm=highest.bpm if highest else None,
        af_s=_seconds(overlap(af, span)),
        supraventricular_count=count(kinds == SUPRAVENTRICULAR),
        ventricular_count=count(kinds == VENTRICULAR),
        pause_count=sum(start >= span[0] for start, _ in touching(annotation.rhythms["pause"], *span)),
    )


def _intervals(annotation: Annotation, spans: Spans) -> Spells:
    longest_s = annotation.spans_s([longest(spans)])[0] if spans else None
    return Spells(count=len(spans), total_s=_seconds(total_length(spans)), longest_s=longest_s)


def _ectopy(annotation: Annotation, kind: int) -> Ectopy:
    chosen = np.flatnonzero(annotation.beats["kind"] == kind)
    positions = annotation.positions[chosen]
    is_first = np.ones(len(chosen), np.bool_)
    is_first[1:] = (np.diff(chosen) > 1) | (np.diff(positions) > thresholds.MIN_PAUSE_S * RATE_HZ)
    firsts = np.flatnonzero(is_first)
    sizes = np.diff(firsts, append=len(chosen))
    is_run = sizes >= _MIN_RUN_BEATS
    counts = sizes[is_run]
    starts, ends = positions[firsts[is_run]], positions[firsts[is_run] + counts - 1]
    rates_bpm = 60 * RATE_HZ * (counts - 1) / (ends - starts)

    def run(index: np.intp) -> Run:
        return Run(
            start_s=annotation.seconds(starts.item(index)),
            end_s=annotation.seconds(ends.item(index)),
            beat_count=counts.item(index),
            rate_bpm=round(rates_bpm.item(index)),
        )

    return Ectopy(
        beat_count=len(chosen),
        single_count=count(sizes == 1),
        couplet_count=count(sizes == 2),
        run_count=len(counts),
        longest_run=run(counts.argmax()) if len(counts) else None,
        fastest_run=run(rates_bpm.argmax()) if len(counts) else None,
    )
