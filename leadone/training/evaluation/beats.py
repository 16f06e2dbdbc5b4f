"""Beat detection and typing on MIT-BIH, each record read by networks that never saw it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from leadone.recording import Recording
from leadone.result import BEAT_KINDS
from leadone.signal.arrays import Floats, Indices
from leadone.signal.resample import RATE_HZ, resample
from leadone.signal.strip import SignalNetworks
from leadone.signal.windows import join_beats, own_beats, read_windows
from leadone.training.beat_kinds import match_beats, reference_kinds
from leadone.training.databases import AnnotatedRecord, load_database
from leadone.training.signal_networks import SignalTraining

_STRESS_DB = (12, 6, 0)
_STRESS_S = 300
_NOISES = {"bw": "baseline wander", "ma": "muscle noise", "em": "electrode motion"}


def tally(record: AnnotatedRecord, recording: Recording, networks: SignalNetworks | None) -> Indices:
    """Counts by (true kind, found kind); the last row is for false beats and the last column for missed ones."""
    windows = read_windows(resample(recording), networks)
    found = join_beats([own_beats(window, strip.beats.positions, strip.kinds) for window, strip in windows])
    reference_s = record.times_s[record.is_beat]
    reference_s = reference_s[reference_s < recording.duration_s]
    true_kinds, matches = reference_kinds(record), match_beats(found.positions / RATE_HZ, reference_s)
    counts = np.zeros((len(BEAT_KINDS) + 1,) * 2, np.int64)
    np.add.at(counts, (np.where(matches >= 0, true_kinds[matches], -1), found.kinds), 1)
    np.add.at(counts[:, -1], true_kinds[np.setdiff1d(np.arange(len(reference_s)), matches)], 1)
    return counts


def detection_f1(counts: Indices) -> float:
    hits = counts[:-1, :-1].sum()
    return float(2 * hits / (hits + counts.sum()))


def report(data_dir: Path, training: SignalTraining) -> str:
    records = load_database(data_dir, "mitdb")

    def tallies(title: str, recording_of: Callable[[AnnotatedRecord], Recording]) -> list[Indices]:
        progress = tqdm(records, desc=title, leave=False)
        return [tally(each, recording_of(each), training.holding_out_mitdb(each.name)) for each in progress]

    by_record = tallies("as recorded", lambda record: record.recording)
    counts = np.sum(by_record, axis=0)
    lines = [
        f"detection F1 {detection_f1(counts):.4f}: {counts[:-1].sum()} beats, "
        f"{counts[:-1, -1].sum()} missed, {counts[-1].sum()} false",
        *_typing("all records", by_record),
        *_typing(
            "without record 232",
            [each for each, r in zip(by_record, records, strict=True) if r.name != "232"],
        ),
        f"F1 under noise, first {_STRESS_S} s of each record, at {', '.join(map(str, _STRESS_DB))} dB",
    ]
    for noise in load_database(data_dir, "nstdb", None):
        unseen = noise.recording.samples[len(noise.recording.samples) // 2 :]
        scores = [
            detection_f1(np.sum(tallies(f"{noise.name} {db} dB", _with_noise(unseen, db)), axis=0))
            for db in _STRESS_DB
        ]
        lines.append(f"  {_NOISES[noise.name]:<18}" + "".join(f"{score:>8.4f}" for score in scores))
    return "\n".join(lines)


def _typing(title: str, by_record: Sequence[Indices]) -> list[str]:
    """As in AAMI EC57, calls on fusion, paced and unclassifiable beats count neither way."""
    counts = np.sum(by_record, axis=0)
    called = counts[[0, 1, 2, -1]].sum(0)
    return [f"typing, {title}"] + [
        f"  {name:<18}sensitivity {counts[kind, kind] / counts[kind].sum():.3f}, "
        f"precision {counts[kind, kind] / called[kind]:.3f}, of {counts[kind].sum()}"
        for kind, name in enumerate(BEAT_KINDS[:3])
    ]


def _with_noise(noise: Floats, snr_db: float) -> Callable[[AnnotatedRecord], Recording]:
    """The ratio is of plain variances, a far harsher scale than that of WFDB's nst, which uses QRS height."""

    def noisy(record: AnnotatedRecord) -> Recording:
        rate_hz = record.recording.sampling_rate_hz
        samples = record.recording.samples[: int(_STRESS_S * rate_hz)]
        start = np.random.default_rng(int(record.name)).integers(len(noise) - len(samples))
        part = noise[start : start + len(samples)]
        return Recording(samples + part * samples.std() / part.std() / 10 ** (snr_db / 20), rate_hz)

    return noisy
