"""The papers' rules for the label hold, although the label is only ever the most probable class."""

import numpy as np
import pytest
from scipy.special import logit

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Flat
from leadone.models.combiners import Banded, NoiseGated, Rechecked, Sum
from leadone.models.learners import Contributions
from leadone.training.classifiers.discriminants import fit_by_score, fit_by_significance
from leadone.training.classifiers.noise_gate import fit_gated
from tests.methods.tables import blobs, scores_of


class Fixed:
    """Half of each score is the baseline and half is the only feature's share."""

    def __init__(self, *scores):
        self.half = np.array(scores, float) / 2

    def explain(self, values):
        return Contributions(self.half, self.half[:, None])


def label_of(learner, value=0.0):
    return Flat(learner).predict(np.array([value])).probabilities.argmax()


@pytest.mark.parametrize(
    ("first", "chance_of_other", "label"),
    [
        (NORMAL, 0.64, NORMAL),
        (NORMAL, 0.66, OTHER),
        (AF, 0.99, AF),
        (OTHER, 0.01, OTHER),
        (NOISY, 0.99, NOISY),
    ],
)
def test_only_normal_is_rechecked_and_only_past_the_threshold(first, chance_of_other, label):
    learner = Rechecked(Fixed(*9 * np.eye(4)[first]), Fixed(logit(chance_of_other)), logit(0.65))
    assert label_of(learner) == label
    assert label_of(learner.first) == first


@pytest.mark.parametrize(("gate", "label"), [(-0.01, AF), (0.01, NOISY)])
def test_noise_gate_overrules_however_sure_the_rhythm(gate, label):
    assert label_of(NoiseGated(Fixed(-5, 30, 2), Fixed(gate))) == label


@pytest.mark.parametrize(("rate_bpm", "band"), [(49.9, 0), (50, 1), (100, 1), (100.1, 2), (np.nan, 1)])
def test_heart_rate_picks_the_band(rate_bpm, band):
    assert label_of(Banded(0, 50, 100, tuple(Fixed(*row) for row in np.eye(4)[:3])), rate_bpm) == band


def test_sum_adds_its_members():
    assert Sum((Fixed(1, 2), Fixed(3, -4)), 0.5).explain(np.zeros(1)).scores.tolist() == [2, -1]


def test_fitted_gate_is_one_threshold_on_its_feature():
    values, labels = blobs(missing=0)
    noisy = scores_of(fit_gated(values, labels, 3, fit_by_significance), values).argmax(1) == NOISY
    assert values[noisy, 3].min() > values[~noisy, 3].max()
    assert np.mean(noisy == (labels == NOISY)) > 0.9


def test_each_band_learns_its_own_discriminant():
    def table(seed):
        values, labels = blobs(rows=900, seed=seed, missing=0)
        return values, np.where(values[:, 6] > 0.5, 3 - labels, labels)

    learner, (values, labels) = fit_by_score(*table(0), column=6, low=-0.5, high=0.5), table(1)
    assert np.mean(scores_of(learner, values).argmax(1) == labels) > 0.85


def test_a_band_without_recordings_still_answers():
    values, labels = blobs()
    learner = fit_by_score(values, labels, column=6, low=-99, high=99)
    assert np.isfinite(learner.explain(np.full(7, 100.0)).scores).all()
