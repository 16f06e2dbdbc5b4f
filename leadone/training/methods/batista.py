"""Batista (2014): wavelet powers and RR statistics (feature sets B and C) in an RBF SVM."""

import numpy as np

from leadone.features.registry import family_features
from leadone.models.classifier import Flat
from leadone.training.classifiers.export import rank_scaler
from leadone.training.classifiers.machines import fit_radial
from leadone.training.corpus import Table
from leadone.training.method import Method, by_folds

FEATURE_NAMES = [
    *(feature.name for feature in family_features("wavelets")),
    "statistics.rr_mean_ms",
    "statistics.rr_sd_ms",
]


def fit(table: Table) -> Flat:
    scaler = rank_scaler(table.values, np.arange(len(FEATURE_NAMES)))
    return Flat(fit_radial(scaler, table.values, table.labels, penalty=3.0, gamma=1 / len(FEATURE_NAMES)))


BATISTA = Method(
    "batista",
    "Batista (2014): an RBF SVM on quadratic-spline wavelet powers and the mean and deviation of RR.",
    FEATURE_NAMES,
    by_folds(fit),
)
