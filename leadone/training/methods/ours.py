"""The default cascade."""

from leadone.features.registry import CASCADE_FAMILIES, family_features
from leadone.training.classifiers.base_learners import BASE_LEARNERS, fit_base_learners
from leadone.training.classifiers.cascade import fit_cascade
from leadone.training.method import Method

FEATURE_NAMES = [feature.name for feature in family_features(*CASCADE_FAMILIES)]


CASCADE = Method(
    "cascade",
    "Two-layer cascade: AdaBoost, an SVM and XGBoost on named features.",
    FEATURE_NAMES,
    lambda table: fit_cascade(table, BASE_LEARNERS, fit_base_learners),
)
