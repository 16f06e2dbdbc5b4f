"""Scores of held-out probabilities."""

from typing import Any

import numpy as np

from leadone.result import LABELS
from leadone.signal.arrays import Floats, Indices

CONFIDENT_SHARE = 0.8
_BINS = 10
_RESAMPLES = 1000


def confusion(labels: Indices, predicted: Indices) -> Indices:
    """A row for each true class."""
    return np.bincount(labels * len(LABELS) + predicted, minlength=len(LABELS) ** 2).reshape(len(LABELS), -1)


def f1_of_counts(counts: Indices) -> Floats:
    """For each class of a confusion matrix."""
    return np.asarray(2 * counts.diagonal() / np.maximum(counts.sum(0) + counts.sum(1), 1))


def challenge_score(labels: Indices, predicted: Indices) -> float:
    """The mean F1 of normal, AF and other."""
    return float(f1_of_counts(confusion(labels, predicted))[:3].mean())


def reliability(labels: Indices, probabilities: Floats) -> list[tuple[float, float, int]]:
    """For each tenth of the answer's probability: its mean, the share that was right, and the count."""
    tops, right = probabilities.max(1), probabilities.argmax(1) == labels
    bins = np.minimum((tops * _BINS).astype(int), _BINS - 1)
    return [
        (float(tops[inside].mean()), float(right[inside].mean()), int(inside.sum()))
        for inside in (bins == each for each in np.unique(bins))
    ]


def calibration_error(labels: Indices, probabilities: Floats) -> float:
    return sum(
        abs(stated - right) * count for stated, right, count in reliability(labels, probabilities)
    ) / len(labels)


def confident_threshold(probabilities: Floats) -> float:
    return float(np.quantile(probabilities.max(1), 1 - CONFIDENT_SHARE))


def score(labels: Indices, probabilities: Floats, folds: Indices) -> dict[str, Any]:
    """Intervals are 95% bootstrap intervals over recordings."""
    predicted = probabilities.argmax(1)
    right = predicted == labels
    thresholds = np.array(
        [confident_threshold(probabilities[folds != fold]) for fold in range(folds.max() + 1)]
    )
    confident = probabilities.max(1) >= thresholds[folds]
    rng = np.random.default_rng(0)
    draws = [rng.integers(len(labels), size=len(labels)) for _ in range(_RESAMPLES)]
    f1s = np.array([f1_of_counts(confusion(labels[rows], predicted[rows])) for rows in draws])
    errors = np.array([calibration_error(labels[rows], probabilities[rows]) for rows in draws])
    return {
        "challenge_score": round(challenge_score(labels, predicted), 4),
        "challenge_score_interval": _interval(f1s[:, :3].mean(1)),
        "f1": dict(zip(LABELS, f1_of_counts(confusion(labels, predicted)).round(4).tolist(), strict=True)),
        "f1_intervals": dict(zip(LABELS, map(_interval, f1s.T), strict=True)),
        "accuracy": round(float(right.mean()), 4),
        "calibration_error": round(calibration_error(labels, probabilities), 4),
        "calibration_error_interval": _interval(errors),
        "confident_share": round(float(confident.mean()), 4),
        "accuracy_when_confident": round(float(right[confident].sum() / max(1, confident.sum())), 4),
        "accuracy_when_not_confident": round(float(right[~confident].sum() / max(1, (~confident).sum())), 4),
        "confusion": confusion(labels, predicted).tolist(),
        "recordings": len(labels),
    }


def _interval(values: Floats) -> list[float]:
    return [round(float(bound), 4) for bound in np.quantile(values, [0.025, 0.975])]


def describe(scores: dict[str, Any]) -> str:
    def with_interval(value: float, interval: list[float]) -> str:
        return f"{value:.3f} ({interval[0]:.3f} to {interval[1]:.3f})"

    lines = [
        f"F1 {name:<15}{with_interval(scores['f1'][name], scores['f1_intervals'][name])}" for name in LABELS
    ]
    lines += [
        f"challenge score   {with_interval(scores['challenge_score'], scores['challenge_score_interval'])}",
        f"calibration error {with_interval(scores['calibration_error'], scores['calibration_error_interval'])}",
        f"confident on {scores['confident_share']:.1%}: accuracy {scores['accuracy_when_confident']:.3f} inside, "
        f"{scores['accuracy_when_not_confident']:.3f} outside, {scores['accuracy']:.3f} in all",
        "confusion matrix (a row for each true class)",
        " " * 8 + "".join(f"{name:>8}" for name in LABELS),
    ]
    for name, row in zip(LABELS, scores["confusion"], strict=True):
        lines.append(f"{name:<8}" + "".join(f"{count:>8}" for count in row))
    return "\n".join(lines)
