"""Batista's (2014) rhythm experiments on MIT-BIH, by the paper's protocol and with folds split by record."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from tqdm import tqdm

from leadone.signal.arrays import Floats, Indices
from leadone.training.data.databases import load_database
from leadone.training.evaluation.batista_segments import Segments, cut_segments

FOLDS = 4
# The paper has 50 runs of each. The MLP takes far longer than the other two.
RUNS = {"kNN": 50, "MLP": 10, "SVM": 50}
PROTOCOLS = {"paper's folds": False, "folds by record": True}


class Experiment(NamedTuple):
    """`classes` gives each class its rhythms, in MIT-BIH's codes."""

    title: str
    length_s: float
    classes: Mapping[str, tuple[str, ...]]


EXPERIMENTS = (
    Experiment("Sinus rhythm against AF", 60, {"sinus": ("N",), "AF": ("AFIB",)}),
    Experiment(
        "Five rhythm classes",
        10,
        {
            "sinus, bigeminy, trigeminy": ("N", "B", "T"),
            "AF, flutter": ("AFIB", "AFL"),
            "paced": ("P",),
            "sinus bradycardia": ("SBR",),
            "second-degree block": ("BII",),
        },
    ),
)


class _Settings(NamedTuple):
    neighbours: int
    neurons: int
    penalty: float
    gamma: float
    scaled_to_range: tuple[str, ...] = ()  # These classifiers; the others get standardised features.


# The paper's Table 2.
FEATURE_SETS = {
    "A": _Settings(1, 55, 1e3, 1e-2, ("MLP",)),
    "B": _Settings(1, 15, 1e2, 1.0),
    "C": _Settings(3, 10, 1.0, 10.0),
    "A+C": _Settings(1, 35, 1e8, 1e-2, ("MLP", "kNN")),
    "B+C": _Settings(1, 14, 10.0, 1.0),
}


def report(data_dir: Path, runs: Mapping[str, int] = RUNS) -> str:
    """Printable tables of both experiments. `data_dir` holds `mitdb.zip` or its folder."""
    records = load_database(data_dir, "mitdb")
    tables = []
    for experiment in EXPERIMENTS:
        rhythms = [rhythm for members in experiment.classes.values() for rhythm in members]
        tables.append(tabulate(experiment, cut_segments(records, experiment.length_s, rhythms), runs))
    return "\n\n".join(tables)


def tabulate(experiment: Experiment, segments: Segments, runs: Mapping[str, int]) -> str:
    labels = np.array([np.isin(segments.rhythms, each) for each in experiment.classes.values()]).argmax(0)
    recalls = {
        (feature_set, by_record, name): recall_by_run(segments, labels, feature_set, name, count, by_record)
        for feature_set in tqdm(FEATURE_SETS, desc=experiment.title)
        for by_record in PROTOCOLS.values()
        for name, count in runs.items()
    }
    columns = [(by_record, name) for by_record in PROTOCOLS.values() for name in runs]
    lines = [
        f"{experiment.title}: {experiment.length_s:g} s segments, {np.bincount(labels).min()} a class in each run",
        "Accuracy in %, mean ± deviation over runs: " + ", ".join(f"{each} {runs[each]}" for each in runs),
        " " * 8 + "".join(f"{protocol:>{15 * len(runs)}}" for protocol in PROTOCOLS),
        "features" + "".join(f"{name:>15}" for _, name in columns),
    ]
    for feature_set in FEATURE_SETS:
        accuracies = [100 * recalls[feature_set, *column].mean(1) for column in columns]
        lines.append(
            f"{feature_set:<8}" + "".join(f"{each.mean():8.2f} ±{each.std():5.2f}" for each in accuracies)
        )
    heading = f"{'Recall in % of the SVM on B+C':<30}{'segments':>9}{'patients':>9}"
    lines += ["", heading + "".join(f"{protocol:>17}" for protocol in PROTOCOLS)]
    for label, name in enumerate(experiment.classes):
        patients = segments.patients[labels == label]
        cells = (100 * recalls["B+C", by_record, "SVM"][:, label].mean() for by_record in PROTOCOLS.values())
        lines.append(
            f"{name:<30}{len(patients):>9}{len(set(patients)):>9}" + "".join(f"{c:17.1f}" for c in cells)
        )
    return "\n".join(lines)


def recall_by_run(
    segments: Segments, labels: Indices, feature_set: str, classifier: str, runs: int, by_record: bool
) -> Floats:
    """As (run, class). A run's classes are equal in size, so its accuracy is its mean recall."""
    values = np.hstack([segments.features[name] for name in feature_set.split("+")])
    right = np.zeros((runs, labels.max() + 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The MLP's limit on iterations is deliberate.
        for run in range(runs):
            for kept, held_out in balanced_folds(segments, labels, run, by_record):
                fitted = _classifier(classifier, FEATURE_SETS[feature_set], run).fit(
                    values[kept], labels[kept]
                )
                np.add.at(right[run], labels[held_out], fitted.predict(values[held_out]) == labels[held_out])
    return np.asarray(right / np.bincount(labels).min())


def balanced_folds(
    segments: Segments, labels: Indices, run: int, by_record: bool
) -> Iterator[tuple[Indices, Indices]]:
    """Draws as many of each class as the rarest has, and splits them. Both protocols get the same draw."""
    rng, counts = np.random.default_rng(run), np.bincount(labels)
    rows = np.concatenate(
        [
            rng.choice(np.flatnonzero(labels == label), counts.min(), replace=False)
            for label in range(len(counts))
        ]
    )
    splitter = (StratifiedGroupKFold if by_record else StratifiedKFold)(FOLDS, shuffle=True, random_state=run)
    for kept, held_out in splitter.split(rows, labels[rows], segments.patients[rows] if by_record else None):
        yield rows[kept], rows[held_out]


def _classifier(name: str, settings: _Settings, seed: int) -> Any:
    classifiers = {
        "kNN": KNeighborsClassifier(settings.neighbours),
        "MLP": MLPClassifier(
            (settings.neurons,), activation="logistic", solver="lbfgs", max_iter=100, random_state=seed
        ),
        "SVM": SVC(C=settings.penalty, gamma=settings.gamma),
    }
    return make_pipeline(
        MinMaxScaler() if name in settings.scaled_to_range else StandardScaler(), classifiers[name]
    )
