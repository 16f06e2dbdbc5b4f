"""Is the evidence true? Neutralising the features that it names must move the answer; others must not."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from leadone.models.storage import load_model
from leadone.recording import Recording
from leadone.signal.clean import clean
from leadone.signal.resample import resample
from leadone.signal.strip import read_strip
from leadone.training.challenge import load_challenge

_NEUTRALISED = 3
_RECORDINGS = 1000


def probability_changes(recordings: Iterable[Recording], model_name: str) -> tuple[float, float]:
    """The mean change in the label's probability when the top three features, or any three, become medians."""
    model, rng = load_model(model_name), np.random.default_rng(0)
    changes = []
    for recording in recordings:
        strip = read_strip(clean(resample(recording)))
        verdict = model.judge(strip)
        strengths = np.abs(verdict.judgement.by_class.shares[verdict.label])
        row = []
        for ranked in (np.argsort(-strengths), rng.permutation(np.flatnonzero(strengths))):
            values, chosen = verdict.values.copy(), ranked[:_NEUTRALISED]
            values[chosen] = model.typical[chosen, 2]
            after = model.decide(strip, values, verdict.waveform).probabilities
            row.append(abs(after[verdict.label] - verdict.probabilities[verdict.label]))
        changes.append(row)
    top, at_random = np.mean(changes, axis=0)
    return float(top), float(at_random)


def report(data_dir: Path, model: str) -> str:
    recordings = load_challenge(data_dir).recordings[:_RECORDINGS]
    top, at_random = probability_changes(recordings, model)
    return (
        f"mean change in the label's probability over {len(recordings)} recordings: {top:.4f} for the top three "
        f"features, {at_random:.4f} for three at random among those in use ({top / at_random:.0f} times)"
    )
