"""Fits the beat typing on MIT-BIH."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.signal import resample_poly
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from leadone.result import BEAT_KINDS
from leadone.signal.beat_kinds import UNKNOWN, kind_inputs
from leadone.signal.beats import intervals_s, measure_beats
from leadone.signal.clean import NETWORK_STEP, clean
from leadone.signal.detector import detect_beats
from leadone.signal.kernels import Floats, Indices, Signal
from leadone.signal.network import Arrays, Network
from leadone.signal.resample import RATE_HZ, resample
from leadone.training.databases import KIND_OF_SYMBOL, AnnotatedRecord
from leadone.training.noise import NoiseBank

MATCH_S = 0.15
# A few records hold most of the premature beats; a cap keeps them from deciding alone.
_MOST_A_RECORD = (1200, 120, 200)
_STRIP = 30 * RATE_HZ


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


def typing_examples(record: AnnotatedRecord, detector: Network, noise: NoiseBank) -> tuple[Signal, Indices]:
    """Inputs and true kinds. `detector` must not have trained on the record, or it would seem infallible."""
    resampled, true_kinds = resample(record.recording), reference_kinds(record)
    rng = np.random.default_rng(0)
    rows, kinds = [], []
    for start in range(0, len(resampled.samples) - _STRIP, _STRIP):
        signal = clean(resampled.cut(start, start + _STRIP))
        if rng.random() < 0.5:  # A punctual beat that noise has bent is still normal.
            signal.samples[:] += _disturbance(rng, noise)
        beats, _, _ = measure_beats(signal, detect_beats(signal, detector))
        matches = match_beats((beats.positions + start) / RATE_HZ, record.times_s[record.is_beat])
        rows.append(kind_inputs(beats, intervals_s(beats.positions, signal.masked)))
        kinds.append(np.where(matches >= 0, true_kinds[matches], UNKNOWN))
    inputs, targets = np.concatenate(rows), np.concatenate(kinds)
    kept = [
        rng.permutation(np.flatnonzero(targets == kind))[:most] for kind, most in enumerate(_MOST_A_RECORD)
    ]
    return inputs[np.concatenate(kept)], targets[np.concatenate(kept)]


def _disturbance(rng: np.random.Generator, noise: NoiseBank) -> Signal:
    count = _STRIP // NETWORK_STEP
    total = rng.uniform(0, 0.08) * noise.steady(rng, count)
    for _ in range(3):
        total += rng.uniform(0, 0.6) * noise.burst(rng, count) + rng.uniform(0, 1.2) * noise.crackle(
            rng, count
        )
    return np.asarray(resample_poly(total, NETWORK_STEP, 1), np.float32)


def fit_beat_kinds(examples: Sequence[tuple[Signal, Indices]]) -> Arrays:
    inputs, kinds = (np.concatenate(column) for column in zip(*examples, strict=True))
    perceptron = MLPClassifier((16,), alpha=0.03, learning_rate_init=0.004, max_iter=40, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        perceptron.fit(inputs, kinds)
    arrays = {"layout": np.array([(1, 1, True, False), (1, 1, False, False)], np.int64)}
    for index, (weights, bias) in enumerate(zip(perceptron.coefs_, perceptron.intercepts_, strict=True)):
        arrays |= {f"weights{index}": weights[None], f"bias{index}": bias}
    return arrays
