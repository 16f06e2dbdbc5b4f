"""Do the marks mean what their names say? Each against a database that labels it, with no classifier."""

from collections.abc import Iterator

import numpy as np

from leadone.recording import Recording
from leadone.signal.marks import FRAME_S, find_peaks
from leadone.signal.resample import RATE_HZ, resample
from leadone.signal.strip import read_strip
from leadone.training.data.records import AF_LABELS, FLUTTER_LABELS, Record
from leadone.training.evaluation.bench import Bench, share
from leadone.training.evaluation.comparison import match_beats

_P_MATCH_S = 0.08
_NOISE_STRIP_S, _NOISY_S = 30, (10, 20)
_NOISE_IN_QRS_HEIGHTS = 0.5


def p_wave_outcomes(bench: Bench) -> tuple[list[bool], list[bool]]:
    """In LUDB, between the first and the last annotated beat: each true P wave found, and each found one true."""
    found, true = list[bool](), list[bool]()
    for record in bench.records("ludb"):
        annotations, strip = record.annotations, read_strip(resample(record.recording), bench.bundle)
        if len(beats_s := annotations.times_s[annotations.is_beat]) < 2:
            continue
        marked_s = find_peaks(strip.marks.p_wave, 0.5, strip.signal.masked)[0] / RATE_HZ
        marked_s, annotated_s = (
            each[(each > beats_s[0]) & (each < beats_s[-1])]
            for each in (marked_s, annotations.times_s[annotations.symbols == "p"])
        )
        matches = match_beats(marked_s, annotated_s, _P_MATCH_S)
        found += np.isin(np.arange(len(annotated_s)), matches).tolist()
        true += (matches >= 0).tolist()
    return found, true


def report(bench: Bench) -> Iterator[str]:
    found, true = p_wave_outcomes(bench)
    yield share("P waves in LUDB: sensitivity", found)
    yield share("  precision", true)
    records = bench.records("chapman") + bench.records("ptbxl")
    strips = (read_strip(resample(each.recording), bench.bundle) for each in records)
    marked = np.array([2 * (strip.atrial_arrhythmia > 0.5).sum() > len(strip.kinds) for strip in strips])
    labelled = np.array([bool(each.labels & (AF_LABELS | FLUTTER_LABELS)) for each in records])
    yield share("AF or flutter in hospital strips: sensitivity", marked[labelled].tolist())
    yield share("  specificity", (~marked[~labelled]).tolist())
    noises = [each for each in bench.noise() if each.name != "bw"]  # Baseline wander hides no beat.
    seconds = np.array(
        [_noisy_seconds(bench, record, noise) for record in bench.records("mitdb") for noise in noises]
    )
    yield share(
        "Seconds of MIT-BIH with nstdb's noise added: marked", seconds[:, slice(*_NOISY_S)].ravel().tolist()
    )
    yield share(
        "  seconds without it: not marked",
        (~np.delete(seconds, range(_NOISY_S[0] - 1, _NOISY_S[1] + 1), 1)).ravel().tolist(),
    )


def _noisy_seconds(bench: Bench, record: Record, noise: Record) -> list[bool]:
    rate_hz = round(record.recording.sampling_rate_hz)
    samples = record.recording.samples[: _NOISE_STRIP_S * rate_hz].copy()
    unseen = noise.recording.samples[len(noise.recording.samples) // 2 :]
    spoiled = samples[_NOISY_S[0] * rate_hz : _NOISY_S[1] * rate_hz]
    part = unseen[np.random.default_rng(int(record.name)).integers(len(unseen) - len(spoiled)) :][
        : len(spoiled)
    ]
    height = np.median(np.ptp(samples.reshape(-1, 2 * rate_hz), axis=1))
    spoiled += (part - part.mean()) * _NOISE_IN_QRS_HEIGHTS * height / part.std()
    marks = read_strip(resample(Recording(samples, rate_hz)), bench.bundle).marks
    return [*(marks.noise.reshape(-1, round(1 / FRAME_S)).mean(1) > 0.5)]
