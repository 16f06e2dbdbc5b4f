"""The reliability plot: stated probability against how often it came true."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from leadone.result import LABELS
from leadone.signal.arrays import Floats, Indices
from leadone.training.evaluation.scores import reliability

_EDGES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)


def plot(labels: Indices, probabilities: Floats, path: Path) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    answer, classes = figure.subplots(1, 2, sharey=True)
    stated, right, counts = np.array(reliability(labels, probabilities)).T
    answer.errorbar(stated, right, 1.96 * np.sqrt(right * (1 - right) / counts), fmt="o-", capsize=3)
    answer.set(title="The answer, with 95% intervals", ylabel="share that was right")
    for label, name in enumerate(LABELS):
        bins = np.digitize(probabilities[:, label], _EDGES)
        points = [
            (probabilities[bins == each, label].mean(), (labels[bins == each] == label).mean())
            for each in np.unique(bins)
        ]
        classes.plot(*zip(*points, strict=True), "o-", label=name)
    classes.set(title="Each class")
    classes.legend()
    for axes in (answer, classes):
        axes.plot((0, 1), (0, 1), ":", color="grey")
        axes.set(xlabel="stated probability", xlim=(0, 1), ylim=(0, 1))
    figure.savefig(path, dpi=100)
