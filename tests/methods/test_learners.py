"""Each exported learner scores as the scikit-learn object that it came from."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import f_classif
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import mutual_info_score
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from leadone.models.classifier import softmax
from leadone.training.classifiers.discriminants import Stepwise, fit_by_significance
from leadone.training.classifiers.export import tree_inputs
from leadone.training.classifiers.machines import export_quadratic, export_radial
from leadone.training.classifiers.perceptrons import export_perceptron
from leadone.training.classifiers.pruned_tree import export_tree
from leadone.training.classifiers.selection import mutual_information, select_features
from tests.methods.tables import blobs, scaled_blobs, scores_of

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize(
    ("settings", "export", "tolerance"),
    [
        ({"kernel": "poly", "degree": 2, "coef0": 1}, export_quadratic, 1e-8),
        ({"kernel": "rbf"}, export_radial, 1e-4),
    ],
)
def test_one_against_one_machines_score_as_the_svc_and_its_layer(settings, export, tolerance):
    values, labels, scaler, points = scaled_blobs()
    machine = SVC(gamma=0.2, decision_function_shape="ovo", **settings)
    margins = machine.fit(points.astype(np.float16), labels).decision_function(points)
    layer = LogisticRegression().fit(margins, labels)
    learner = export(machine, layer, scaler)
    np.testing.assert_allclose(scores_of(learner, values), layer.decision_function(margins), atol=tolerance)
    assert not learner.explain(values[0]).by_feature[:, 4].any()


def test_perceptron_scores_as_the_regressor():
    values, labels, scaler, points = scaled_blobs()
    network = MLPRegressor(hidden_layer_sizes=(8, 4), activation="tanh", max_iter=20, random_state=0)
    learner = export_perceptron(network.fit(points, np.eye(4)[labels]), scaler)
    np.testing.assert_allclose(scores_of(learner, values), network.predict(points), atol=1e-9)
    unmeasured = learner.explain(np.full(7, np.nan))
    np.testing.assert_allclose(unmeasured.baseline, network.predict(np.zeros((1, 6)))[0])
    assert not unmeasured.by_feature.any()


def test_perceptron_gives_the_log_odds_of_the_classifier():
    values, labels, scaler, points = scaled_blobs()
    network = MLPClassifier((20,), activation="tanh", max_iter=20, random_state=0).fit(points, labels == 2)
    log_odds = scores_of(export_perceptron(network, scaler), values)[:, 0]
    np.testing.assert_allclose(1 / (1 + np.exp(-log_odds)), network.predict_proba(points)[:, 1], atol=1e-9)


@pytest.mark.parametrize("steps", [1, 3, 5])
def test_stepwise_discriminant_scores_as_one_fitted_afresh_on_its_features(steps):
    values, labels, scaler, points = scaled_blobs(rows=402)
    model = Stepwise(points, labels, 4)
    for column in (4, 1, 3, 0, 5):
        model.add(column)
    picked = points[:, model.chosen[:steps]]
    reference = LinearDiscriminantAnalysis(solver="lsqr").fit(picked, labels)
    learner = model.export(scaler, steps, np.log(reference.priors_), 1.0)
    np.testing.assert_allclose(
        softmax(scores_of(learner, values)), reference.predict_proba(picked), atol=1e-9
    )


def test_first_f_to_enter_is_that_of_an_analysis_of_variance():
    _, labels, _, points = scaled_blobs()
    model = Stepwise(points, labels, 4)
    np.testing.assert_allclose([model.f_to_enter(each) for each in range(6)], f_classif(points, labels)[0])


def test_stepwise_selection_leaves_out_noise_copies_and_constants():
    values, labels = blobs()
    values[:, 5], values[:, 6] = values[:, 2], 1.0
    assert sorted(fit_by_significance(values, labels).scaler.columns) == [0, 1, 2, 3]


def test_tree_gives_the_leaf_probabilities_with_half_a_row_added():
    values, labels = blobs(classes=3)
    inputs = tree_inputs(values)
    tree = DecisionTreeClassifier(min_samples_leaf=10, random_state=0).fit(inputs, labels, 1.0 + labels)
    rows = tree.tree_.n_node_samples[tree.apply(inputs)][:, None]
    expected = (tree.predict_proba(inputs) * rows + 0.5) / (rows + 1.5)
    np.testing.assert_allclose(np.exp(scores_of(export_tree(tree), values)), expected, atol=1e-5)


def test_mutual_information_is_that_of_scikit_learn():
    bins = np.random.default_rng(0).integers(8, size=(3, 200))
    other = bins[0] // 2
    np.testing.assert_allclose(
        mutual_information(bins, other), [mutual_info_score(row, other) for row in bins]
    )


def test_mrmr_prefers_a_weaker_feature_to_a_copy():
    rng = np.random.default_rng(0)
    targets = rng.random(2000) < 0.5
    strong, weak, noise = rng.standard_normal((3, 2000)) + np.outer([2.0, 1.0, 0.0], targets)
    values = np.column_stack([noise, strong, strong, weak])
    assert select_features(values, targets, shortlist=3, count=2).tolist() == [1, 3]
