"""The default cascade, with and without the waveform network."""

from functools import lru_cache

from leadone.features.registry import CASCADE_FAMILIES, family_features
from leadone.training.cascade import Members, cross_fit_members, join
from leadone.training.corpus import Corpus
from leadone.training.members import MEMBERS, fit_members
from leadone.training.method import Method
from leadone.training.waveform_branches import cross_fit_waveform

FEATURE_NAMES = [feature.name for feature in family_features(*CASCADE_FAMILIES)]


@lru_cache(maxsize=1)
def _members(corpus: Corpus) -> Members:
    """Both models have the same members, fitted once."""
    return cross_fit_members(corpus.table(FEATURE_NAMES), MEMBERS, fit_members)


CASCADE = Method(
    "cascade",
    "Two-layer cascade: AdaBoost, an SVM and XGBoost on named features, joined with a waveform network.",
    FEATURE_NAMES,
    lambda corpus, table: join(table, waveform=cross_fit_waveform(corpus, table), members=_members(corpus)),
)
FEATURES = Method(
    "features",
    "The same cascade without the network, so that every part of the answer is a named feature.",
    FEATURE_NAMES,
    lambda corpus, table: join(table, _members(corpus)),
)
