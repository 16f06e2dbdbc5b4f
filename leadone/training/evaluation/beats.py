"""Beat detection in MIT-BIH under added noise."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from tqdm import tqdm

from leadone.recording import Recording
from leadone.signal.arrays import Floats
from leadone.training.data.records import Record
from leadone.training.evaluation.bench import Bench
from leadone.training.evaluation.comparison import Reading, beat_counts, detection_tally

_STRESS_DB = (12, 6, 0)
_STRESS_S = 300
_NOISES = {"bw": "baseline wander", "ma": "muscle noise", "em": "electrode motion"}


def report(bench: Bench) -> Iterator[str]:
    yield f"mitdb, F1 under noise in the first {_STRESS_S} s of each record, at {', '.join(map(str, _STRESS_DB))} dB"
    for noise in bench.noise():
        unseen = noise.recording.samples[len(noise.recording.samples) // 2 :]
        scores = [_stressed_f1(bench, bench.records("mitdb"), with_noise(unseen, db)) for db in _STRESS_DB]
        yield f"  {_NOISES[noise.name]:<18}" + "".join(f"{score:>8.4f}" for score in scores)


def _stressed_f1(bench: Bench, records: Sequence[Record], spoil: Callable[[Record], Recording]) -> float:
    counts = [
        beat_counts(Reading.of_record(each), Reading.of_result(bench.analyze(spoil(each))), from_s=0)
        for each in tqdm(records, leave=False)
    ]
    return detection_tally(np.sum(counts, axis=0)).f1


def with_noise(noise: Floats, snr_db: float) -> Callable[[Record], Recording]:
    """The ratio is of plain variances, a far harsher scale than that of WFDB's nst, which uses QRS height."""

    def noisy(record: Record) -> Recording:
        rate_hz = record.recording.sampling_rate_hz
        samples = record.recording.samples[: int(_STRESS_S * rate_hz)]
        start = np.random.default_rng(int(record.name)).integers(len(noise) - len(samples))
        part = noise[start : start + len(samples)]
        return Recording(samples + part * samples.std() / part.std() / 10 ** (snr_db / 20), rate_hz)

    return noisy
