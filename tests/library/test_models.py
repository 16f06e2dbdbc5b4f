"""Exported learners against the libraries that fitted them, and the model files."""

import dataclasses
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import AdaBoostClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

import leadone
from leadone import synthetic
from leadone.analysis.pipeline import analyze_with
from leadone.models import storage
from leadone.models.cascade import class_probabilities
from leadone.models.catalog import PARAMETERS_DIR, describe_models, manifest_path, model_names
from leadone.models.contributions import strongest, sum_by_group
from leadone.models.storage import load_model, read_model, save_model
from leadone.signal.network import shipped_bundle
from leadone.training.classifiers import export
from leadone.training.classifiers.base_learners import boosted_trees
from leadone.training.method import probe

COLUMNS = np.array([5, 0, 3, 2])


@pytest.fixture(scope="module")
def sample():
    """Training values, their targets, and unseen values; with ties and unmeasured values in both."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(700, 6))
    targets = values[:, 0] * values[:, 3] + values[:, 5] + rng.normal(0, 0.3, 700) > 0
    values[:, 3] = values[:, 3].round(1)
    values[rng.random(values.shape) < 0.05] = np.nan
    return values[:500], targets[:500], values[500:]


def scores(learner, values):
    explained = [learner.explain(row) for row in values]
    assert not any(each.by_feature[:, [1, 4]].any() for each in explained), (
        "an unused feature got a contribution"
    )
    return [each.scores[0] for each in explained]


def test_adaboost_scores_as_scikit_learn_does(sample):
    values, targets, unseen = sample
    fitted = AdaBoostClassifier(DecisionTreeClassifier(max_depth=3), n_estimators=40, random_state=0)
    fitted.fit(export.tree_inputs(values)[:, COLUMNS], targets)
    expected = fitted.decision_function(export.tree_inputs(unseen)[:, COLUMNS])
    np.testing.assert_allclose(scores(export.export_adaboost(fitted, COLUMNS), unseen), expected, atol=1e-6)


def test_the_svm_scores_as_scikit_learn_does(sample):
    values, targets, unseen = sample
    scaler = export.clipping_scaler(values, COLUMNS, np.array([1, 0.5, 0.7, 0.2]))
    fitted = SVC(C=2, gamma=0.7).fit(export.scaled(scaler, values).astype(np.float16), targets)
    expected = fitted.decision_function(export.scaled(scaler, unseen))
    np.testing.assert_allclose(scores(export.export_machine(fitted, scaler), unseen), expected, atol=1e-4)


def test_boosted_trees_score_as_xgboost_does(sample):
    values, targets, unseen = sample
    fitted = boosted_trees(40, 0.2, colsample_bytree=1).fit(export.tree_inputs(values)[:, COLUMNS], targets)
    expected = fitted.predict(export.tree_inputs(unseen)[:, COLUMNS], output_margin=True)
    np.testing.assert_allclose(scores(export.export_xgboost(fitted, COLUMNS), unseen), expected, atol=1e-5)


@given(st.integers(0, 999))
def test_a_cascades_node_is_the_weighted_sum_of_its_base_learners(seed):
    model, rng = load_model("cascade"), np.random.default_rng(seed)
    values = (
        rng.uniform(-0.5, 1.5, len(model.typical)) * np.diff(model.typical[:, :2])[:, 0] + model.typical[:, 0]
    )
    values[rng.random(len(values)) < 0.1] = np.nan
    prediction = model.classifier.predict(values)
    for index, node in enumerate(model.classifier.nodes):
        baselines, by_feature = zip(*(each.explain(values) for each in node.members), strict=True)
        baseline = node.intercept + node.weights @ np.concatenate(baselines)
        assert prediction.by_node.baseline[index] == pytest.approx(baseline, abs=1e-5)
        np.testing.assert_allclose(
            prediction.by_node.by_feature[index], node.weights @ np.concatenate(by_feature), atol=1e-5
        )
    at_baseline = class_probabilities(prediction.by_node.baseline)
    np.testing.assert_allclose(
        prediction.by_class.baseline, np.log(at_baseline / (1 - at_baseline)), atol=1e-3
    )


@given(st.integers(1, 40), st.integers(1, 8))
def test_the_strongest_contributions_are_those_that_sorting_finds(column_count, count):
    rng = np.random.default_rng(column_count)
    by_feature, group_of = rng.normal(size=(4, column_count)), rng.integers(-1, 3, column_count)
    columns, contributions = strongest(by_feature, count)
    np.testing.assert_array_equal(columns, np.argsort(-np.abs(by_feature))[:, :count])
    np.testing.assert_array_equal(contributions, np.take_along_axis(by_feature, columns, 1))
    ranked = np.argsort(-np.abs(by_feature).sum(0))
    for group, (sums, shown, parts) in enumerate(
        zip(*sum_by_group(by_feature, group_of, 3, count), strict=True)
    ):
        own = ranked[group_of[ranked] == group]
        np.testing.assert_allclose(sums, by_feature[:, own].sum(1))
        assert shown.tolist() == [*own, *[-1] * count][:count]
        np.testing.assert_array_equal(parts[:, : len(own)], by_feature[:, own[:count]])


@pytest.mark.parametrize("name", model_names())
def test_a_shipped_models_inputs_for_two_drawn_strips_are_as_when_it_was_trained(name):
    manifest = json.loads(manifest_path(name).read_text())
    stored = np.array(manifest["probe"].split(), np.float64)
    assert manifest["networks"] == shipped_bundle().version
    np.testing.assert_allclose(
        probe(load_model(name)), stored, rtol=2e-3, atol=2e-4, err_msg="train it again"
    )


def test_a_saved_model_opens_whole_and_a_newer_format_is_refused(tmp_path):
    model = load_model("cascade")
    save_model(model, tmp_path, {})
    reopened = read_model(tmp_path, "cascade")
    values = np.ascontiguousarray(model.typical[:, 1])
    before, after = (each.classifier.predict(values).probabilities for each in (model, reopened))
    np.testing.assert_array_equal(after, before)
    np.testing.assert_array_equal(probe(reopened), probe(model))
    save_model(model, tmp_path, {"format_version": storage.FORMAT_VERSION + 1})
    with pytest.raises(leadone.InputError, match="newer leadone"):
        read_model(tmp_path, "cascade")


def test_features_is_the_cascade_under_another_name():
    recording, described = synthetic.example("af"), {each["name"]: each for each in describe_models()}
    cascade, alias = (leadone.analyze(recording, model=name) for name in ("cascade", "features"))
    assert (alias.model.name, alias.probabilities) == ("features", cascade.probabilities)
    assert alias.model.version == cascade.model.version == described["features"]["version"]
    assert described["features"]["scores"] == described["cascade"]["scores"]


@pytest.mark.parametrize(
    ("own_names", "version"), [(["cascade"], "cascade"), (["cascade", "features"], "features")]
)
def test_the_alias_follows_a_users_cascade_unless_it_has_its_own_file(own_names, version, tmp_path):
    for name in own_names:
        save_model(dataclasses.replace(load_model("christov"), name=name, version=name), tmp_path, {})
    program = (
        "from leadone.models.storage import load_model; m = load_model('features'); print(m.name, m.version)"
    )
    environment = os.environ | {"LEADONE_MODEL_DIR": str(tmp_path)}
    assert (
        subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
        == f"features {version}\n"
    )


def test_serving_loads_no_training_library():
    blocked = ["sklearn", "scipy", "torch", "xgboost", "wfdb", "pandas", "matplotlib"]
    program = f"""
import sys
sys.modules.update(dict.fromkeys({blocked}))
import leadone
from leadone import synthetic
from leadone.models.catalog import model_names
print(all(leadone.analyze(synthetic.example("af"), model=name).evidence for name in model_names()))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "True\n"


def test_the_trained_parameters_stay_under_10_mb():
    package_dir = PARAMETERS_DIR.parent.parent
    assert 0 < sum(path.stat().st_size for path in package_dir.glob("*/parameters/*")) < 10e6


def test_a_format_1_model_still_opens_and_decides_the_same():
    frozen = Path(__file__).parent / "frozen"
    model = read_model(frozen, "small")
    # At 120 bpm its one tree gives 2; at a QRS of 200 ms its SVM gives 2 - 1.
    prediction = model.classifier.predict(np.array([120.0, 200.0, 0.25, 0.25, 0.25, 0.25]))
    np.testing.assert_allclose(
        prediction.probabilities, class_probabilities(np.array([0.0, 4.0, 1.0])), atol=1e-6
    )
    assert analyze_with(synthetic.example("normal"), model, shipped_bundle()).label == "normal"
    for name, fields in json.loads((frozen / "small.json").read_text())["parts"].items():
        kept = {field.name for field in dataclasses.fields(storage._COMPONENTS[name])}
        assert {field for field in fields.split() if "network" not in field} <= kept


@pytest.mark.parametrize("name", model_names())
def test_the_models_that_0_1_0_shipped_still_open_and_read_rightly(name, tmp_path):
    for file in (f"{name}.json", f"{name}.npz"):
        command = ["git", "show", f"c3441e1:leadone/models/parameters/{file}"]
        shown = shutil.which("git") and subprocess.run(command, cwd=PARAMETERS_DIR, capture_output=True)
        if not shown or shown.returncode:
            pytest.skip("needs git, and the history back to 0.1.0")
        (tmp_path / file).write_bytes(shown.stdout)
    model = read_model(tmp_path, name)
    results = [analyze_with(synthetic.example(label), model, shipped_bundle()) for label in ("normal", "af")]
    assert [result.label for result in results] == ["normal", "af"]
    if name == "cascade":
        network = results[1].evidence["af"][0]
        assert (network.feature, network.contribution > 0) == ("waveform_network", True)
