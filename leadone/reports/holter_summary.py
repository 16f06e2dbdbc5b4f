"""A long recording's totals and tables, in words."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from leadone.reports.timescale import Timescale, length
from leadone.reports.wording import NOT_MEASURABLE, percent
from leadone.result import Ectopy, Holter, Hour, RateAt, Result, Run, Span

HOUR_COLUMNS = ("From", "Analysed", "Beats", "Lowest", "Mean", "Highest", "AF", "S", "V", "Pauses")
EPISODES_IN_TOTALS = 3
HOUR_NOTE = "Rates in bpm. S: supraventricular beats; V: ventricular beats; –: nothing could be read."
_UNREAD = "–"


class Total(NamedTuple):
    """`span_s` is where it can be seen, if it has one place."""

    name: str
    value: str
    span_s: Span | None = None


def totals(result: Result, holter: Holter, times: Timescale) -> dict[str, list[Total]]:
    """By group."""
    share = percent(min(holter.analysed_s / result.recording.duration_s, 1))
    groups = {
        "Recording": [
            Total("Analysed", f"{length(holter.analysed_s)} ({share})"),
            Total("Beats", f"{holter.beat_count:,}"),
            *([Total("Paced", percent(result.paced_share))] if result.paced_share else []),
            Total("SDNN", _measured(holter.sdnn_ms, "ms")),
            Total("RMSSD", _measured(holter.rmssd_ms, "ms")),
        ],
        "Heart rate": [
            _rate_at("Lowest", holter.lowest_rate, times),
            Total("Mean", _measured(holter.mean_rate_bpm, "bpm")),
            _rate_at("Highest", holter.highest_rate, times),
        ],
    }
    counted = {
        "Atrial fibrillation": _af(result, holter, times),
        "Pauses": [
            Total("Count", f"{holter.pauses.count:,}"),
            *([_episode("Longest", holter.pauses.longest_s, times)] if holter.pauses.longest_s else []),
        ],
        "Supraventricular beats": _ectopy(holter.supraventricular, holter.beat_count, times),
        "Ventricular beats": _ectopy(holter.ventricular, holter.beat_count, times),
    }
    # A zero would reassure, where nothing could be read.
    return groups | {
        title: rows if holter.analysed_s or rows[0].value != "0" else [Total(rows[0].name, NOT_MEASURABLE)]
        for title, rows in counted.items()
    }


def longest_af_s(result: Result) -> list[Span]:
    """Every AF episode, the longest first."""
    spans_s = [(each.start_s, each.end_s) for each in result.episodes if each.label == "af"]
    return sorted(spans_s, key=lambda span: span[0] - span[1])


def hour_rows(hours: Sequence[Hour], times: Timescale) -> list[list[str]]:
    return [[times.to_the_minute(hour.start_s), *_cells([hour])] for hour in hours]


def day_rows(hours: Sequence[Hour], times: Timescale) -> list[list[str]]:
    days = groupby(hours, key=lambda hour: times.day_name(hour.start_s))
    return [[name, *_cells(list(of_day))] for name, of_day in days]


def _cells(hours: list[Hour]) -> list[str]:
    analysed_s, af_s = sum(each.analysed_s for each in hours), sum(each.af_s for each in hours)
    weighted = [
        (each.mean_rate_bpm, each.analysed_s) for each in hours if each.mean_rate_bpm and each.analysed_s
    ]
    mean_bpm = (
        sum(bpm * time_s for bpm, time_s in weighted) / sum(s for _, s in weighted) if weighted else None
    )
    rates_bpm = [
        min((each.lowest_rate_bpm for each in hours if each.lowest_rate_bpm), default=None),
        mean_bpm and round(mean_bpm),
        max((each.highest_rate_bpm for each in hours if each.highest_rate_bpm), default=None),
    ]

    def count(field: str) -> str:
        total = sum(getattr(each, field) for each in hours)
        return f"{total:,}" if total or analysed_s else _UNREAD

    return [
        length(analysed_s),
        count("beat_count"),
        *(str(bpm or _UNREAD) for bpm in rates_bpm),
        length(af_s) if af_s else "0" if analysed_s else _UNREAD,
        *map(count, ("supraventricular_count", "ventricular_count", "pause_count")),
    ]


def _measured(value: float | None, unit: str) -> str:
    return NOT_MEASURABLE if value is None else f"{math.floor(value + 0.5)} {unit}"


def _rate_at(name: str, rate: RateAt | None, times: Timescale) -> Total:
    if rate is None:
        return Total(name, NOT_MEASURABLE)
    return Total(
        name, f"{rate.bpm} bpm at {times.at(rate.time_s)}", (max(rate.time_s - 5, 0), rate.time_s + 5)
    )


def _episode(name: str, span_s: Span, times: Timescale) -> Total:
    return Total(name, f"{length(span_s[1] - span_s[0])} from {times.at(span_s[0])}", span_s)


def _af(result: Result, holter: Holter, times: Timescale) -> list[Total]:
    in_all = f" ({length(holter.af.total_s)} in all)" if holter.af.count else ""
    longest_s = longest_af_s(result)[:EPISODES_IN_TOTALS]
    return [
        Total("Episodes", f"{holter.af.count:,}{in_all}"),
        Total("Burden", NOT_MEASURABLE if holter.af_burden is None else percent(holter.af_burden)),
        *(_episode("Next" if index else "Longest", span_s, times) for index, span_s in enumerate(longest_s)),
    ]


def _ectopy(ectopy: Ectopy, beat_count: int, times: Timescale) -> list[Total]:
    if not ectopy.beat_count:
        return [Total("Count", "0")]
    runs = {"Longest run": ectopy.longest_run, "Fastest run": ectopy.fastest_run}
    kinds = {"single": ectopy.single_count, "couplet": ectopy.couplet_count, "run": ectopy.run_count}
    return [
        Total("Count", f"{ectopy.beat_count:,} ({percent(ectopy.beat_count / max(beat_count, 1))})"),
        Total("As", ", ".join(f"{count:,} {kind}{'s' * (count != 1)}" for kind, count in kinds.items())),
        *(_run(name, run, times) for name, run in runs.items() if run),
    ]


def _run(name: str, run: Run, times: Timescale) -> Total:
    value = f"{run.beat_count} beats at {run.rate_bpm} bpm, {times.at(run.start_s)}"
    return Total(name, value, (run.start_s, run.end_s))
