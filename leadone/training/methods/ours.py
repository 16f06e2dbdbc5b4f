"""The default cascade."""

from dataclasses import replace
from functools import lru_cache

from leadone.features.registry import CASCADE_FAMILIES, family_features
from leadone.training.classifiers.base_learners import BASE_LEARNERS, fit_base_learners
from leadone.training.classifiers.cascade import cross_fit_nodes, stack
from leadone.training.corpus import Corpus
from leadone.training.method import Fit, Method

FEATURE_NAMES = [feature.name for feature in family_features(*CASCADE_FAMILIES)]


@lru_cache(maxsize=1)
def _fit(corpus: Corpus) -> Fit:
    table = corpus.table(FEATURE_NAMES)
    return stack(table, cross_fit_nodes(table, BASE_LEARNERS, fit_base_learners))


CASCADE = Method(
    "cascade",
    "Two-layer cascade: AdaBoost, an SVM and XGBoost on named features.",
    FEATURE_NAMES,
    lambda corpus, _table: _fit(corpus),
)
FEATURES = replace(CASCADE, name="features", description="Another name for the cascade.")
