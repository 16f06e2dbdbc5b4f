"""Half-hours and hours: how often AF or something urgent is called where there is none."""

from collections.abc import Iterator

import numpy as np

from leadone.result import Result
from leadone.thresholds import VERY_FAST_BPM, VERY_SLOW_BPM
from leadone.training.data.databases import load_database
from leadone.training.data.records import Record
from leadone.training.evaluation.bench import Bench, share
from leadone.training.examples.annotated import irregular_stretches_s

_HIDDEN_AF_S = 60


def may_hide_af(record: Record) -> bool:
    """svdb has no rhythm labels, and marks the beats of AF as normal. Judged from its annotations alone."""
    irregular_s = sum(end_s - start_s for start_s, end_s in irregular_stretches_s(record))
    return irregular_s >= _HIDDEN_AF_S


def report(bench: Bench) -> Iterator[str]:
    mitdb = [
        pair
        for pair in bench.results("mitdb")
        if not {"AFIB", "AFL"} & {each[0] for each in pair[0].rhythms()}
    ]
    svdb = bench.results("svdb")
    for title, pairs in (
        ("mitdb, half-hours without AF called af", mitdb),
        ("svdb, all half-hours called af", svdb),
        ("svdb, those whose normal beats are regular", [pair for pair in svdb if not may_hide_af(pair[0])]),
    ):
        names = " ".join(record.name for record, result in pairs if result.label == "af")
        yield f"{share(title, [result.label == 'af' for _, result in pairs])} {names}".rstrip()
    healthy = [result for _, result in bench.results("nsrdb")]
    yield share(
        "nsrdb, healthy hours with AF or urgent",
        [each.label == "af" or each.priority == "urgent" for each in healthy],
    )
    regular = [pair for pair in svdb if not may_hide_af(pair[0])]
    yield _false_alarm_rates("patients of mitdb and svdb", bench.results("mitdb") + regular)
    yield _false_alarm_rates("healthy people", bench.results("nsrdb"))
    everyone = [(each, bench.analyze(each.recording)) for each in load_database(bench.data_dir, "nsrdb")]
    yield _false_alarm_rates("healthy people, with those that were trained on", everyone)
    yield share("  hours with a finding for review", [result.priority == "review" for _, result in everyone])


def false_alarms(record: Record, result: Result) -> tuple[int, int]:
    """AF episodes and urgent findings' spans that the annotations do not bear out. Without any, all are false."""
    episodes = [each for each in result.episodes if each.label == "af"]
    false_af = sum(not _has_rhythm(record, ("AFIB", "AFL"), each.start_s, each.end_s) for each in episodes)
    spans_s = [span for each in result.findings if each.priority == "urgent" for span in each.spans_s]
    return false_af, sum(not _is_grave(record, *span) for span in spans_s)


def _has_rhythm(record: Record, names: tuple[str, ...], start_s: float, end_s: float) -> bool:
    return any(name in names and from_s < end_s and to_s > start_s for name, from_s, to_s in record.rhythms())


def _is_grave(record: Record, start_s: float, end_s: float) -> bool:
    annotations = record.annotations
    if _has_rhythm(record, ("VT", "VFL"), start_s, end_s):
        return True
    inside = annotations.is_beat & (annotations.times_s > start_s) & (annotations.times_s < end_s)
    rate_bpm = 60 * inside.sum() / (end_s - start_s)
    is_ventricular = 2 * (annotations.symbols[inside] == "V").sum() > inside.sum()
    return len(annotations.times_s) > 0 and bool(
        is_ventricular or not VERY_SLOW_BPM <= rate_bpm <= VERY_FAST_BPM
    )


def _false_alarm_rates(title: str, pairs: list[tuple[Record, Result]]) -> str:
    af_s = sum(
        to_s - from_s for record, _ in pairs for name, from_s, to_s in record.rhythms() if name == "AFIB"
    )
    hours = (sum(record.recording.duration_s for record, _ in pairs) - af_s) / 3600
    af, urgent = np.sum([false_alarms(*pair) for pair in pairs], axis=0)
    return (
        f"{title}, {hours:.1f} h without AF: {af} false AF episodes ({24 * af / hours:.1f} a day), "
        f"{urgent} false urgent findings ({24 * urgent / hours:.1f} a day)"
    )
