"""AF in half-hours and hours: how much of it is found, and how often it is called where there is none."""

from collections.abc import Iterable, Iterator

import numpy as np

from leadone.result import Result
from leadone.signal.arrays import Flags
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
    yield share("nsrdb, healthy hours for review", [each.priority == "review" for each in healthy])


def _seconds(record: Record, spans_s: Iterable[tuple[str, float, float]], wanted: str) -> Flags:
    flags = np.zeros(round(record.recording.duration_s), np.bool_)
    for name, start_s, end_s in spans_s:
        flags[round(start_s) : round(end_s)] |= name == wanted
    return flags
