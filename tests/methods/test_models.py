"""The published methods as they are declared, fitted and shipped."""

import numpy as np
import pytest

import leadone
from leadone import synthetic
from leadone.features.registry import Extractor
from leadone.models.model import Model
from leadone.models.storage import read_model, save_model
from leadone.result import LABELS
from leadone.training.corpus import Table
from leadone.training.methods import METHODS, baseline, batista, christov, datta, gliner, jekova
from tests.methods.tables import blobs, scores_of

FITS = {
    "gliner": gliner.fit,
    "christov": christov.fit,
    "jekova-lda": jekova.fit_lda,
    "jekova-tree": jekova.fit_tree,
    "jekova-nn": jekova.fit_networks,
    "batista": batista.fit,
    "xgboost": baseline.fit,
}
PUBLISHED = ["datta", *FITS]


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("label", LABELS)
def test_every_model_gives_probabilities_and_evidence_for_all_four_classes(name, label):
    result = leadone.analyze(synthetic.example(label), model=name).model_dump(mode="json")
    probabilities = result["probabilities"]
    assert result["model"]["name"] == name
    assert list(probabilities) == list(result["evidence"]) == list(LABELS)
    assert sum(probabilities.values()) == pytest.approx(1, abs=1e-3)
    assert probabilities[result["label"]] == max(probabilities.values())
    for entries in result["evidence"].values():
        assert len(entries) == 5
        assert entries[0]["contribution"] != 0
        assert all(entry["description"] and entry["unit"] for entry in entries)
    if label in ("normal", "af"):
        assert result["label"] == label


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_model_calls_a_flat_line_noisy(name):
    assert leadone.analyze(np.zeros(9000), 300, model=name).label == "noisy"


@pytest.mark.parametrize(("count", "label"), [(8, "noisy"), (9, "normal")])
def test_gliner_calls_under_nine_beats_noise(count, label):
    beats = [(0.4 + 0.95 * beat, synthetic.SINUS) for beat in range(count)]
    samples = synthetic.with_background(np.random.default_rng(0), synthetic.draw(beats, 8.5))
    assert leadone.analyze(samples, 300, model="gliner").label == label


@pytest.mark.parametrize(("name", "count"), [("gliner", 62), ("jekova-nn", 118), ("batista", 9)])
def test_feature_counts_are_the_papers(name, count):
    names = METHODS[name].feature_names
    assert len(set(names)) == len(Extractor(names).features) == count


def test_a_model_computes_no_features_of_another(monkeypatch):
    monkeypatch.setattr("leadone.features.wavelets.decompose", lambda samples: 1 / 0)
    assert leadone.analyze(synthetic.example("normal"), model="gliner").label == "normal"
    with pytest.raises(ZeroDivisionError):
        leadone.analyze(synthetic.example("normal"), model="batista")


@pytest.mark.parametrize("name", FITS)
def test_a_fitted_classifier_learns_and_survives_saving(name, tmp_path):
    names = METHODS[name].feature_names
    values, labels = blobs(rows=600, columns=len(names))
    if "stability.tq_deviation" in names:
        values[:, names.index("stability.tq_deviation")] = values[:, 3]
    fitted = FITS[name](Table(values, labels, labels, labels < 0, values).rows(np.arange(600) < 500))
    save_model(Model(name, "0", tuple(names), np.zeros((len(names), 3)), fitted, 0.5), tmp_path, {})
    scores = scores_of(read_model(tmp_path, name).classifier.learner, values[500:])
    np.testing.assert_allclose(scores, scores_of(fitted.learner, values[500:]), atol=1e-9)
    assert np.mean(scores.argmax(1) == labels[500:]) > 0.6


def test_a_datta_node_learns():
    values, labels = blobs(rows=300, classes=2)
    (learner,) = datta.fit_node(values[:200], labels[:200] == 1, np.ones(200))
    assert np.mean((scores_of(learner, values[200:])[:, 0] > 0) == labels[200:]) > 0.9
