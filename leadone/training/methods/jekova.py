"""Jekova et al. (2020): three classifiers on the same 118 features of the beats, P waves and TQ segments.

Departures from the paper:

- The paper defines 116 features, and its models also use the mean TQ period. That mean and its deviation make
  118.
- P waves are peaks of the response to a 120 ms raised cosine, within TQ segments. The paper only cites its
  detector.
- A TQ segment starts by 60% of the cycle, so that fast rhythms keep one. It is tilted to zero at both ends, so
  that the joints add no steps.
- With less TQ signal than one window, whatever there is (from 1 s) is the window. A 10 s recording seldom has 6
  s.
- Spectral areas are shares of the power at 3 to 15 Hz, since there may be no absolute scale.
- The noise threshold on the TQ deviation is fitted for the best F0.5 of noisy. The paper's 0.5 is an absolute
  amplitude.
- A feature enters the LDA while its partial F exceeds 4, and never leaves. The paper gives no criterion.
- The tree is pruned at the best of three costs on a held-out third. The paper gives the criterion and the priors,
  but no size.
- The networks are trained by Adam, since scikit-learn has no Levenberg-Marquardt. All six are kept, since picking
  the best from a larger pool would multiply the training time.
"""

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
