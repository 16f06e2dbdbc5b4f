"""Datta et al. (2017): two layers of binary AdaBoost nodes, each with its own features.

Departures from the paper:

- The features are our version of its seven families, since it names only examples.
- Mutual information over eight quantile bins shortlists 200 features, and mRMR keeps 100. The paper gives no
  counts, and its maximal information coefficient would search many grids for each feature in each of 18 fits.
- The weak learner is a tree of depth 4 that tries a tenth of the features at each split. The paper does not say,
  and this keeps training short.
- To save time, Bayesian optimisation gets six trials of 60 to 240 cycles and a rate of 0.1 to 1, each on at most
  1,500 rows. Samples this small tend to favour few cycles.
- Node scores become probabilities, which multiply along each class's path. A hard first layer would give the
  other branch no probability.
- The first node and the AF-or-noisy node also learn from 10 s crops, since recordings can be as short as 8 s.
"""

from leadone.features.registry import DATTA_FAMILIES, family_features
from leadone.models.learners import Learner
from leadone.signal.arrays import Flags, Floats
from leadone.training.classifiers.adaboost import fit_tuned_adaboost
from leadone.training.classifiers.cascade import fit_cascade
from leadone.training.classifiers.selection import select_features
from leadone.training.method import Method


def fit_node(values: Floats, targets: Flags, _weights: Floats) -> tuple[Learner, ...]:
    return (fit_tuned_adaboost(values, targets, select_features(values, targets, shortlist=200, count=100)),)


DATTA = Method(
    "datta",
    "Datta et al. (2017): a two-layer cascade of AdaBoost ensembles on features selected at each node.",
    [feature.name for feature in family_features(*DATTA_FAMILIES)],
    lambda table: fit_cascade(table, ["adaboost"], fit_node),
)
