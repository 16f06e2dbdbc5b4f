"""AF in half-hours and hours: how much of it is found, and how often it is called where there is none."""

from collections.abc import Iterable, Iterator

import numpy as np

from leadone.result import Result
from leadone.signal.arrays import Flags
from leadone.thresholds import VERY_FAST_BPM, VERY_SLOW_BPM
from leadone.training.data.databases import load_database
from leadone.training.data.records import Record
from leadone.training.evaluation.bench import Bench, share
from leadone.training.examples.annotated import irregular_stretches_s

_HIDDEN_AF_S = 60


def af_seconds(record: Record, result: Result) -> tuple[Flags, Flags, Flags]:
    """For each second: whether it is AF, whether it is flutter, and whether it was called AF."""
    spans_s = [(each.label, each.start_s, each.end_s) for each in result.episodes]
    called = _seconds(record, spans_s or [(result.label, 0, record.recording.duration_s)], "af")
    return _seconds(record, record.rhythms(), "AFIB"), _seconds(record, record.rhythms(), "AFL"), called


def may_hide_af(record: Record) -> bool:
    """svdb has no rhythm labels, and marks the beats of AF as normal. Judged from its annotations alone."""
    irregular_s = sum(end_s - start_s for start_s, end_s in irregular_stretches_s(record))
    return irregular_s >= _HIDDEN_AF_S


def report(bench: Bench) -> Iterator[str]:
    """Every second counts, and `noisy` is not AF."""
    for database in ("mitdb", "cpsc2021"):
        af, flutter, called = map(
            np.concatenate, zip(*(af_seconds(*pair) for pair in bench.results(database)), strict=True)
        )
        neither = ~af & ~flutter
        yield (
            f"{database}: AF time found {called[af].sum() / max(1, af.sum()):.3f} of {af.sum()} s; time without AF or "
            f"flutter called AF {called[neither].sum() / max(1, neither.sum()):.4f} of {neither.sum()} s"
        )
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
    af, flutter, _ = af_seconds(record, result)
    episodes = [each for each in result.episodes if each.label == "af"]
    false_af = sum(not (af | flutter)[int(each.start_s) : round(each.end_s)].any() for each in episodes)
    spans_s = [span for each in result.findings if each.priority == "urgent" for span in each.spans_s]
    return false_af, sum(not _is_grave(record, *span) for span in spans_s)


def _is_grave(record: Record, start_s: float, end_s: float) -> bool:
    annotations = record.annotations
    if any(
        name in ("VT", "VFL") and from_s < end_s and to_s > start_s for name, from_s, to_s in record.rhythms()
    ):
        return True
    inside = annotations.is_beat & (annotations.times_s > start_s) & (annotations.times_s < end_s)
    rate_bpm = 60 * inside.sum() / (end_s - start_s)
    is_ventricular = 2 * (annotations.symbols[inside] == "V").sum() > inside.sum()
    return len(annotations.times_s) > 0 and bool(
        is_ventricular or not VERY_SLOW_BPM <= rate_bpm <= VERY_FAST_BPM
    )


def _false_alarm_rates(title: str, pairs: list[tuple[Record, Result]]) -> str:
    hours = (
        sum(record.recording.duration_s - af_seconds(record, result)[0].sum() for record, result in pairs)
        / 3600
    )
    af, urgent = np.sum([false_alarms(*pair) for pair in pairs], axis=0)
    return (
        f"{title}, {hours:.1f} h without AF: {af} false AF episodes ({24 * af / hours:.1f} a day), "
        f"{urgent} false urgent findings ({24 * urgent / hours:.1f} a day)"
    )


def _seconds(record: Record, spans_s: Iterable[tuple[str, float, float]], wanted: str) -> Flags:
    flags = np.zeros(round(record.recording.duration_s), np.bool_)
    for name, start_s, end_s in spans_s:
        flags[round(start_s) : round(end_s)] |= name == wanted
    return flags
