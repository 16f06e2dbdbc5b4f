"""The statistics of ANSI/AAMI EC57: beats, runs and episodes, gross and averaged over records."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from leadone.training.data.records import Record
from leadone.training.evaluation.bench import Bench, ratio
from leadone.training.evaluation.comparison import (
    LEARNING_S,
    SUPRAVENTRICULAR,
    VENTRICULAR,
    Reading,
    Tally,
    beat_counts,
    detection_tally,
    episode_tallies,
    run_tallies,
    typing_tally,
)

BEAT_DATABASES = ("mitdb", "svdb")
_EPISODE_DATABASES = {"AF": ("mitdb", "cpsc2021"), "VF": ("mitdb", "vfdb", "cudb")}
_ECTOPY = {"ventricular": VENTRICULAR, "supraventricular": SUPRAVENTRICULAR}


def is_scored(record: Record) -> bool:
    """The standard leaves out paced records."""
    return record.recording.duration_s > LEARNING_S and "/" not in record.annotations.symbols


def readings(bench: Bench, database: str) -> list[tuple[Reading, Reading]]:
    """The reference and ours, for each record."""
    return [
        (Reading.of_record(record), Reading.of_result(result))
        for record, result in bench.results(database)
        if is_scored(record)
    ]


def describe(title: str, tallies: Sequence[Tally]) -> str:
    """An average leaves out the records that have nothing to find, or in which nothing was called."""
    cells = []
    for pairs in ([each[:2] for each in tallies], [each[2:] for each in tallies]):
        shares = [hits / count for hits, count in pairs if count]
        average = f"{np.mean(shares):.3f}" if shares else "    -"
        cells.append(f"{ratio(*map(sum, zip(*pairs, strict=True))):<30}{average} ({len(shares)})")
    return f"  {title:<30}{cells[0]:<50}{cells[1]}"


def report_beats(bench: Bench) -> Iterator[str]:
    def tallies(reference: Reading, test: Reading) -> dict[str, Tally]:
        counts = beat_counts(reference, test)
        typed = {name: typing_tally(counts, beat_class) for name, beat_class in _ECTOPY.items()}
        return {"detection": detection_tally(counts), **typed}

    yield _heading("beats")
    for database in BEAT_DATABASES:
        yield from _table(bench, database, tallies)


def report_runs(bench: Bench) -> Iterator[str]:
    for name, beat_class in _ECTOPY.items():
        yield _heading(f"{name} runs")
        for database in BEAT_DATABASES:
            yield from _table(bench, database, partial(run_tallies, beat_class=beat_class))


def report_episodes(bench: Bench) -> Iterator[str]:
    for rhythm, databases in _EPISODE_DATABASES.items():
        yield _heading(rhythm)
        for database in databases:
            yield from _table(bench, database, partial(episode_tallies, rhythm=rhythm))


def _heading(title: str) -> str:
    average = "average (records)"
    return (
        f"\n{'EC57, ' + title:<32}{'sensitivity, gross':<30}{average:<20}{'predictivity, gross':<30}{average}"
    )


def _table(
    bench: Bench, database: str, compare: Callable[[Reading, Reading], dict[str, Tally]]
) -> Iterator[str]:
    by_record = [compare(*pair) for pair in readings(bench, database)]
    yield f"{bench.title(database)}: {len(by_record)} unpaced records, after their first {LEARNING_S // 60} min"
    for title in by_record[0] if by_record else ():
        yield describe(title, [each[title] for each in by_record])
