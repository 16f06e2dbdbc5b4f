"""AdaBoost whose number of cycles and learning rate are found by Bayesian optimisation."""

import warnings

from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedShuffleSplit
from skopt import gp_minimize
from skopt.space import Integer, Real

from leadone.models.learners import Trees
from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.training.classifiers.base_learners import adaboost_trees
from leadone.training.classifiers.export import export_adaboost, tree_inputs

_SPACE = (Integer(60, 240), Real(0.1, 1.0, "log-uniform"))
_TRIALS = 6
_RANDOM_TRIALS = 3
_MAX_TRIAL_ROWS = 1500


def fit_tuned_adaboost(values: Floats, targets: Flags, columns: Indices) -> Trees:
    inputs = tree_inputs(values[:, columns])
    return export_adaboost(adaboost_trees(*_tune(inputs, targets)).fit(inputs, targets), columns)


def _tune(inputs: Signal, targets: Flags) -> tuple[int, float]:
    """Each trial learns from a sample of the rows and is judged on the rest, by the area under the ROC curve."""
    size = min(_MAX_TRIAL_ROWS, len(targets) // 2)
    kept, held_out = next(StratifiedShuffleSplit(1, train_size=size, random_state=0).split(inputs, targets))

    def loss(settings: tuple[int, float]) -> float:
        ensemble = adaboost_trees(*settings).fit(inputs[kept], targets[kept])
        return -float(roc_auc_score(targets[held_out], ensemble.decision_function(inputs[held_out])))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The objective has been evaluated")  # It then tries another point.
        search = gp_minimize(
            loss,
            _SPACE,
            n_calls=_TRIALS,
            n_initial_points=_RANDOM_TRIALS,
            initial_point_generator="halton",
            acq_func="EI",
            acq_optimizer="sampling",
            n_points=500,
            random_state=0,
        )
    cycles, learning_rate = search.x
    return cycles, learning_rate
