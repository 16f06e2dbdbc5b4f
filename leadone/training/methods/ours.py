"""The default cascade."""

from leadone.features.registry import CASCADE_FAMILIES, family_features
from leadone.training.classifiers.base_learners import BASE_LEARNERS, fit_base_learners
from leadone.training.classifiers.cascade import cross_fit_nodes, stack
from leadone.training.corpus import Corpus, Table
from leadone.training.method import Fit, Method

FEATURE_NAMES = [feature.name for feature in family_features(*CASCADE_FAMILIES)]


def _fit(_corpus: Corpus, table: Table) -> Fit:
    return stack(table, cross_fit_nodes(table, BASE_LEARNERS, fit_base_learners))


CASCADE = Method(
    "cascade",
    "Two-layer cascade: AdaBoost, an SVM and XGBoost on named features.",
    FEATURE_NAMES,
    _fit,
)
