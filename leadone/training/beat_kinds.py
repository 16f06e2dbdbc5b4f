"""Fits the beat typing on MIT-BIH."""

import warnings
from collections.abc import Iterable

import numpy as np
from scipy.signal import resample_poly
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from leadone.recording import Recording
from leadone.result import BEAT_KINDS
from leadone.signal.beat_kinds import UNKNOWN, kind_inputs
from leadone.signal.beats import intervals_s, measure_beats
from leadone.signal.clean import NETWORK_STEP, clean
from leadone.signal.detector import detect_beats
from leadone.signal.arrays import Floats, Indices, Signal
from leadone.signal.network import Arrays, Network
from leadone.signal.resample import RATE_HZ, Resampled, resample
from leadone.synthetic import with_background
from leadone.training.databases import KIND_OF_SYMBOL, AnnotatedRecord
from leadone.training.noise import NoiseBank
from leadone.training.random_rhythms import random_strip

MATCH_S = 0.15
# A few records hold most of the premature beats; a cap keeps them from deciding alone.
_MOST_A_RECORD = (1200, 120, 200)
_STRIP = 30 * RATE_HZ
_SYNTHETIC_STRIPS = 300

Examples = tuple[Signal, Indices]  # Inputs and true kinds.


def reference_kinds(record: AnnotatedRecord) -> Indices:
    kinds = [KIND_OF_SYMBOL.get(symbol, "unknown") for symbol in record.symbols[record.is_beat]]
    return np.array([BEAT_KINDS.index(kind) for kind in kinds])


def match_beats(found_s: Floats, reference_s: Floats) -> Indices:
    """For each found beat, the index of its reference beat within 150 ms, or -1. No beat is matched twice."""
    matches = np.full(len(found_s), -1)
    reference = int(np.searchsorted(reference_s, found_s[0] - MATCH_S)) if len(found_s) else 0
    for index, at_s in enumerate(found_s):
        while reference < len(reference_s) and reference_s[reference] < at_s - MATCH_S:
            reference += 1
        if reference < len(reference_s) and reference_s[reference] <= at_s + MATCH_S:
            matches[index] = reference
            reference += 1
    return matches


def typing_examples(record: AnnotatedRecord, detector: Network, noise: NoiseBank) -> Examples:
    """`detector` must not have trained on the record, or it would seem infallible."""
    rng = np.random.default_rng(0)
    resampled, beats_s, kinds = (
        resample(record.recording),
        record.times_s[record.is_beat],
        reference_kinds(record),
    )
    inputs, targets = _joined(
        _strip_examples(
            rng, resampled.cut(start, start + _STRIP), beats_s - start / RATE_HZ, kinds, detector, noise
        )
        for start in range(0, len(resampled.samples) - _STRIP, _STRIP)
    )
    kept = [
        rng.permutation(np.flatnonzero(targets == kind))[:most] for kind, most in enumerate(_MOST_A_RECORD)
    ]
    return inputs[np.concatenate(kept)], targets[np.concatenate(kept)]


def synthetic_examples(detector: Network, noise: NoiseBank) -> Examples:
    """MIT-BIH has almost no atrial bigeminy."""
    rng = np.random.default_rng(1)
    strips = (random_strip(rng, _STRIP / RATE_HZ) for _ in range(_SYNTHETIC_STRIPS))
    return _joined(
        _strip_examples(
            rng, resample(Recording(with_background(rng, samples), RATE_HZ)), beats_s, kinds, detector, noise
        )
        for samples, beats_s, kinds in strips
    )


def _strip_examples(
    rng: np.random.Generator,
    resampled: Resampled,
    beats_s: Floats,
    kinds: Indices,
    detector: Network,
    noise: NoiseBank,
) -> Examples:
    signal = clean(resampled)
    if rng.random() < 0.5:  # A punctual beat that noise has bent is still normal.
        signal.samples[:] += _disturbance(rng, noise)
    beats, _, _ = measure_beats(signal, detect_beats(signal, detector))
    matches = match_beats(beats.positions / RATE_HZ, beats_s)
    typed = (matches >= 0) & (kinds[matches] != UNKNOWN)
    return kind_inputs(beats, intervals_s(beats.positions, signal.masked))[typed], kinds[matches[typed]]


def _joined(parts: Iterable[Examples]) -> Examples:
    inputs, kinds = zip(*parts, strict=True)
    return np.concatenate(inputs), np.concatenate(kinds)


def _disturbance(rng: np.random.Generator, noise: NoiseBank) -> Signal:
    count = _STRIP // NETWORK_STEP
    total = rng.uniform(0, 0.08) * noise.steady(rng, count)
    for _ in range(3):
        total += rng.uniform(0, 0.6) * noise.burst(rng, count) + rng.uniform(0, 1.2) * noise.crackle(
            rng, count
        )
    return np.asarray(resample_poly(total, NETWORK_STEP, 1), np.float32)


def fit_beat_kinds(examples: Iterable[Examples]) -> Arrays:
    inputs, kinds = _joined(examples)
    perceptron = MLPClassifier((16,), alpha=0.03, learning_rate_init=0.004, max_iter=40, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        perceptron.fit(inputs, kinds)
    arrays = {"layout": np.array([(1, 1, True, False), (1, 1, False, False)], np.int64)}
    for index, (weights, bias) in enumerate(zip(perceptron.coefs_, perceptron.intercepts_, strict=True)):
        arrays |= {f"weights{index}": weights[None], f"bias{index}": bias}
    return arrays
