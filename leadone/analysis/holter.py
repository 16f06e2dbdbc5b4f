"""The totals of a long recording. Beats are taken an hour at a time, so no step copies them all."""

from collections.abc import Sequence
from datetime import datetime, time
from itertools import pairwise

import numpy as np

from leadone.analysis.example_strips import example_strips
from leadone.analysis.findings import Noted
from leadone.analysis.heart_rate import Variability, rate_extremes, sure_intervals_s
from leadone.analysis.overview import Overview
from leadone.analysis.times import in_seconds
from leadone.analysis.window_result import BeatSeries
from leadone.recording import Description, parsed_time
from leadone.result import Ectopy, Holter, Hour, RateAt, Run, Spells
from leadone.signal.arrays import SampleSpan, overlap, total_length
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.resample import RATE_HZ

_HOUR_S = 3600
_MIN_RUN_BEATS = 3
_LONGEST_STEP_IN_RUN_S = 2.0  # Beats further apart have a pause or unreadable signal between them.
_BEATS_PAST_HOUR = 60  # So that a rate may be measured across the end of an hour.


def summarise_holter(overview: Overview, findings: Sequence[Noted], recording: Description) -> Holter:
    start = parsed_time(recording.start_time)
    beats, af = overview.beats, overview.events.atrial_arrhythmia
    variability, hours, extremes = Variability(af), [], list[RateAt]()
    for span in _hours(overview.sample_count, start):
        first, last = np.searchsorted(beats.positions, span).tolist()
        own = BeatSeries._make(column[first:last] for column in beats)
        further = BeatSeries._make(column[first : last + _BEATS_PAST_HOUR] for column in beats)
        own_extremes = rate_extremes(further.positions, sure_intervals_s(further), last - first)
        variability.add(own)
        hours.append(_hour(overview, span, own, own_extremes))
        extremes += own_extremes
    lowest, highest = _around(overview.heart_rate_bpm, extremes)
    return Holter(
        start_date=start.date().isoformat() if isinstance(start, datetime) else None,
        start_time=None if start is None else start.strftime("%H:%M:%S"),
        analysed_s=_seconds(overview.sample_count - total_length(overview.unreadable)),
        beat_count=len(beats.positions),
        lowest_rate=lowest,
        mean_rate_bpm=overview.heart_rate_bpm,
        highest_rate=highest,
        af_burden=overview.af_burden,
        af=_spells(af),
        supraventricular=ectopy(beats, SUPRAVENTRICULAR),
        ventricular=ectopy(beats, VENTRICULAR),
        pauses=_spells(overview.events.pause),
        sdnn_ms=variability.sdnn_ms,
        rmssd_ms=variability.rmssd_ms,
        hours=hours,
        strips=example_strips(overview, findings, lowest, highest),
    )


def _seconds(sample_count: int) -> float:
    return round(sample_count / RATE_HZ, 2)


def _hours(sample_count: int, start: datetime | time | None) -> list[SampleSpan]:
    first_s = _HOUR_S - (60 * start.minute + start.second if start else 0)
    # What is left past the last full hour gets no row of its own if it is under a second.
    edges = range(first_s * RATE_HZ, sample_count - RATE_HZ, _HOUR_S * RATE_HZ)
    return list(pairwise([0, *edges, sample_count]))


def _around(mean_bpm: int | None, rates: list[RateAt]) -> tuple[RateAt | None, RateAt | None]:
    """The lowest and the highest. One on the wrong side of the mean shows that the true one was not readable."""
    if mean_bpm is None:
        return None, None
    return (
        min((rate for rate in rates if rate.bpm <= mean_bpm), key=lambda rate: rate.bpm, default=None),
        max((rate for rate in rates if rate.bpm >= mean_bpm), key=lambda rate: rate.bpm, default=None),
    )


def _hour(overview: Overview, span: SampleSpan, beats: BeatSeries, extremes: list[RateAt]) -> Hour:
    rr_s = beats.rr_s[beats.rr_s > 0]
    mean_bpm = round(60 / rr_s.mean()) if len(rr_s) else None
    lowest, highest = _around(mean_bpm, extremes)
    return Hour(
        start_s=_seconds(span[0]),
        end_s=_seconds(span[1]),
        analysed_s=_seconds(span[1] - span[0] - overlap(overview.unreadable, span)),
        beat_count=len(beats.positions),
        lowest_rate_bpm=lowest.bpm if lowest else None,
        mean_rate_bpm=mean_bpm,
        highest_rate_bpm=highest.bpm if highest else None,
        af_s=_seconds(overlap(overview.events.atrial_arrhythmia, span)),
        supraventricular_count=int(np.count_nonzero(beats.kinds == SUPRAVENTRICULAR)),
        ventricular_count=int(np.count_nonzero(beats.kinds == VENTRICULAR)),
        pause_count=sum(span[0] <= start < span[1] for start, _ in overview.events.pause),
    )


def _spells(spans: list[SampleSpan]) -> Spells:
    longest = in_seconds([max(spans, key=lambda span: span[1] - span[0])])[0] if spans else None
    return Spells(count=len(spans), total_s=_seconds(total_length(spans)), longest_s=longest)


def ectopy(beats: BeatSeries, kind: int) -> Ectopy:
    chosen = np.flatnonzero(beats.kinds == kind)
    positions = beats.positions[chosen]
    is_first = np.ones(len(chosen), np.bool_)
    is_first[1:] = (np.diff(chosen) > 1) | (np.diff(positions) > _LONGEST_STEP_IN_RUN_S * RATE_HZ)
    firsts = np.flatnonzero(is_first)
    sizes = np.diff(firsts, append=len(chosen))
    is_run = sizes >= _MIN_RUN_BEATS
    counts = sizes[is_run]
    starts, ends = positions[firsts[is_run]], positions[firsts[is_run] + counts - 1]
    rates_bpm = 60 * RATE_HZ * (counts - 1) / (ends - starts)

    def run(index: np.intp) -> Run:
        return Run(
            start_s=_seconds(starts.item(index)),
            end_s=_seconds(ends.item(index)),
            beat_count=counts.item(index),
            rate_bpm=round(rates_bpm.item(index)),
        )

    return Ectopy(
        beat_count=len(chosen),
        single_count=int(np.count_nonzero(sizes == 1)),
        couplet_count=int(np.count_nonzero(sizes == 2)),
        run_count=len(counts),
        longest_run=run(counts.argmax()) if len(counts) else None,
        fastest_run=run(rates_bpm.argmax()) if len(counts) else None,
    )
