"""What a method declares, and how any method becomes a cross-validated, saved model."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from leadone import __version__, synthetic
from leadone.analysis.rules import QUALITY_RULES, TOO_FEW_BEATS, apply_rules
from leadone.models.classifier import NORMAL, Classifier
from leadone.models.model import Model
from leadone.result import LABELS
from leadone.signal.arrays import Floats
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import resample
from leadone.signal.strip import read_strip
from leadone.training.corpus import Corpus, Table, column_quantiles
from leadone.training.data.challenge import FOLDS
from leadone.training.evaluation.scores import challenge_score, confident_threshold, score
from leadone.training.provenance import provenance


@dataclass(frozen=True)
class Fit:
    """The classifier fitted on everything, and each whole recording's probabilities from when it was held out."""

    classifier: Classifier
    held_out: Floats
    ablation: Mapping[str, Floats] = field(default_factory=dict)


Fitter = Callable[[Table], Fit]


@dataclass(frozen=True)
class Method:
    name: str
    description: str
    feature_names: Sequence[str]
    fit: Fitter
    least_beats: int = 0


class Trained(NamedTuple):
    """`about` goes into the manifest; `held_out` includes the rules."""

    model: Model
    about: dict[str, Any]
    held_out: Floats


def by_folds(fit_classifier: Callable[[Table], Classifier]) -> Fitter:
    """Cross-validates a plain fitting function on whole recordings, through the code that serves."""

    def fit(table: Table) -> Fit:
        table = table.rows(~table.is_crop)
        held_out = np.empty((len(table.labels), len(LABELS)))
        for fold in tqdm(range(FOLDS), desc="folds"):
            classifier, inside = fit_classifier(table.rows(table.folds != fold)), table.folds == fold
            held_out[inside] = [classifier.predict(row).probabilities for row in table.values[inside]]
        return Fit(fit_classifier(table), held_out)

    return fit


def train(method: Method, corpus: Corpus) -> Trained:
    table = corpus.table(method.feature_names)
    fit = method.fit(table)
    whole = table.rows(~table.is_crop)
    held_out = with_rules(fit.held_out, whole, method.least_beats)
    model = Model(
        name=method.name,
        version=f"{__version__}+{hashlib.sha256(held_out.tobytes()).hexdigest()[:8]}",
        feature_names=tuple(method.feature_names),
        typical=_typical(whole),
        classifier=fit.classifier,
        confident_from=confident_threshold(held_out),
        least_beats=method.least_beats,
    )
    about = {
        "description": method.description,
        "data": f"PhysioNet/CinC Challenge 2017, {len(whole.labels)} recordings, {FOLDS}-fold cross-validation",
        "scores": score(whole.labels, held_out, whole.folds),
        "ablation": {
            name: round(
                challenge_score(whole.labels, with_rules(each, whole, method.least_beats).argmax(1)), 4
            )
            for name, each in fit.ablation.items()
        },
        "networks": shipped_bundle().version,
        **provenance(corpus.data_digest),
        "probe": " ".join(f"{value:.5g}" for value in probe(model)),
    }
    return Trained(model, about, held_out)


def probe(model: Model) -> Floats:
    """What the classifier is given for two synthetic recordings. If this moves, the model needs retraining."""
    strips = (read_strip(resample(synthetic.example(label)), shipped_bundle()) for label in ("af", "other"))
    return np.concatenate([model.measure(strip) for strip in strips])


def with_rules(probabilities: Floats, table: Table, least_beats: int) -> Floats:
    return np.array(
        [
            apply_rules(row, rules + [QUALITY_RULES[TOO_FEW_BEATS]] * (beat_count < least_beats))[0]
            for row, (rules, beat_count) in zip(probabilities, table.rule_inputs, strict=True)
        ]
    )


def _typical(table: Table) -> Floats:
    ranges = column_quantiles(table.values[table.labels == NORMAL], [0.05, 0.95])
    typical = np.vstack([ranges, column_quantiles(table.values, [0.5])]).T
    return np.array([[float(f"{value:.3g}") for value in row] for row in typical])
