"""Jekova et al. (2020): three classifiers on the same 118 features of the beats, P waves and TQ segments."""

from functools import partial

import numpy as np

from leadone.features.extents import EXTENTS
from leadone.features.registry import family_features
from leadone.models.classifier import Flat
from leadone.training.classifiers.discriminants import fit_by_significance
from leadone.training.classifiers.export import rank_scaler
from leadone.training.classifiers.noise_gate import fit_gated
from leadone.training.classifiers.perceptrons import fit_committee
from leadone.training.classifiers.pruned_tree import fit_pruned_tree
from leadone.training.corpus import Table
from leadone.training.method import Method, by_folds
from leadone.training.methods.names import named

_SERIES = (
    "morphology.qrs_height_{}",
    "stability.normal_height_{}",
    "statistics.all_rr_{}_ms",
    "tachogram.normal_rr_{}_ms",
)
FEATURE_NAMES = [
    *(series.format(extent) for series in _SERIES for extent in EXTENTS),
    *named(stability="normal_beat_share beat_deviation tq_deviation", tachogram="af_grade"),
    *(feature.name for feature in family_features("p_waves", "tq") if feature.name != "tq.f_wave_level"),
]
_NOISE_COLUMN = FEATURE_NAMES.index("stability.tq_deviation")
_TREE_PRIORS = (0.4, 0.2, 0.4)
_NETWORK_SHAPES = 3 * [(8, 4)] + 3 * [(16, 4)]


def fit_lda(table: Table) -> Flat:
    return Flat(fit_gated(table.values, table.labels, _NOISE_COLUMN, fit_by_significance))


def fit_tree(table: Table) -> Flat:
    fit_rhythms = partial(fit_pruned_tree, priors=_TREE_PRIORS)
    return Flat(fit_gated(table.values, table.labels, _NOISE_COLUMN, fit_rhythms))


def fit_networks(table: Table) -> Flat:
    scaler = rank_scaler(table.values, np.arange(len(FEATURE_NAMES)))
    return Flat(fit_committee(scaler, table.values, table.labels, _NETWORK_SHAPES))


LDA, TREE, NETWORKS = (
    Method(
        f"jekova-{name}",
        f"Jekova et al. (2020): {classifier} on 118 features of the beats, P waves and TQ segments.",
        FEATURE_NAMES,
        by_folds(fit),
    )
    for name, classifier, fit in (
        ("lda", "a stepwise linear discriminant", fit_lda),
        ("tree", "a pruned classification tree", fit_tree),
        ("nn", "the sum of six small networks", fit_networks),
    )
)
