"""Beat detection and typing in MIT-BIH and svdb, as results report them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from tqdm import tqdm

from leadone.recording import Recording
from leadone.result import BEAT_KINDS, Result
from leadone.signal.arrays import Floats, Indices
from leadone.training.data.records import KIND_OF_SYMBOL, Record
from leadone.training.evaluation.bench import Bench

_MATCH_S = 0.15  # As in AAMI EC57.
_STRESS_DB = (12, 6, 0)
_STRESS_S = 300
_NOISES = {"bw": "baseline wander", "ma": "muscle noise", "em": "electrode motion"}


def match_beats(found_s: Floats, reference_s: Floats, reach_s: float = _MATCH_S) -> Indices:
    """For each found beat, the index of its reference beat, or -1. No beat is matched twice."""
    matches, reference = np.full(len(found_s), -1), 0
    for index, at_s in enumerate(found_s):
        while reference < len(reference_s) and reference_s[reference] < at_s - reach_s:
            reference += 1
        if reference < len(reference_s) and reference_s[reference] <= at_s + reach_s:
            matches[index] = reference
            reference += 1
    return matches


def tally(record: Record, result: Result) -> Indices:
    """Counts by (true kind, found kind); the last row is for false beats and the last column for missed ones."""
    annotations = record.annotations
    is_counted = annotations.is_beat & (annotations.times_s < result.recording.duration_s)
    true_kinds = np.array(
        [BEAT_KINDS.index(KIND_OF_SYMBOL.get(each, "unknown")) for each in annotations.symbols[is_counted]]
    )
    found_kinds = np.array([BEAT_KINDS.index(kind) for kind in result.beats.kind], np.int64)
    matches = match_beats(np.array(result.beats.time_s), annotations.times_s[is_counted])
    counts = np.zeros((len(BEAT_KINDS) + 1,) * 2, np.int64)
    np.add.at(counts, (np.where(matches >= 0, true_kinds[matches], -1), found_kinds), 1)
    np.add.at(counts[:, -1], np.delete(true_kinds, matches[matches >= 0]), 1)
    return counts


def detection_f1(counts: Indices) -> float:
    hits = counts[:-1, :-1].sum()
    return float(2 * hits / (hits + counts.sum()))


def typing_scores(counts: Indices, kind: str) -> tuple[float, float]:
    """Sensitivity and precision. As in AAMI EC57, calls on fusion, paced and unclassifiable beats count neither way."""
    index = BEAT_KINDS.index(kind)
    return counts[index, index] / counts[index].sum(), counts[index, index] / counts[
        [0, 1, 2, -1], index
    ].sum()


def report(bench: Bench) -> Iterator[str]:
    for database in ("mitdb", "svdb"):
        pairs = bench.results(database)
        counts = np.sum([tally(record, result) for record, result in pairs], axis=0)
        yield (
            f"{database}, {len(pairs)} records: detection F1 {detection_f1(counts):.4f}; {counts[:-1].sum()} beats, "
            f"{counts[:-1, -1].sum()} missed, {counts[-1].sum()} false"
        )
        for index, kind in enumerate(BEAT_KINDS[:3]):
            sensitivity, precision = typing_scores(counts, kind)
            yield f"  {kind:<18}sensitivity {sensitivity:.3f}, precision {precision:.3f}, of {counts[index].sum()}"
    yield f"mitdb, F1 under noise in the first {_STRESS_S} s of each record, at {', '.join(map(str, _STRESS_DB))} dB"
    for noise in bench.noise():
        unseen = noise.recording.samples[len(noise.recording.samples) // 2 :]
        scores = [_stressed_f1(bench, bench.records("mitdb"), with_noise(unseen, db)) for db in _STRESS_DB]
        yield f"  {_NOISES[noise.name]:<18}" + "".join(f"{score:>8.4f}" for score in scores)


def _stressed_f1(bench: Bench, records: Sequence[Record], spoil: Callable[[Record], Recording]) -> float:
    return detection_f1(
        np.sum([tally(each, bench.analyze(spoil(each))) for each in tqdm(records, leave=False)], axis=0)
    )


def with_noise(noise: Floats, snr_db: float) -> Callable[[Record], Recording]:
    """The ratio is of plain variances, a far harsher scale than that of WFDB's nst, which uses QRS height."""

    def noisy(record: Record) -> Recording:
        rate_hz = record.recording.sampling_rate_hz
        samples = record.recording.samples[: int(_STRESS_S * rate_hz)]
        start = np.random.default_rng(int(record.name)).integers(len(noise) - len(samples))
        part = noise[start : start + len(samples)]
        return Recording(samples + part * samples.std() / part.std() / 10 ** (snr_db / 20), rate_hz)

    return noisy
