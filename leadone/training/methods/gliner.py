"""Gliner and Yaniv (2017): a quadratic SVM, whose `normal` answers a small network rechecks.

Our copy of the paper lacks several passages and the list of features. It gives their number and their six
categories, the kernel, the network's size, the recheck at 0.65 and the nine-beat rule, and these are kept. We
chose the rest:

- The kernel is (1 + x.y / 62)^2 with C = 0.5, since the paper gives no scale or penalty.
- A logistic layer, fitted on three inner folds, joins the six one-against-one margins. Votes give no
  probabilities.
- The network has tanh units and is trained by Adam with early stopping. The paper does not say.
- When the recheck fires, `other` leads `normal` by as much as the network's log-odds exceed those of 0.65. That
  gives the paper's label.
- Each beat's P peak is sought 260 to 70 ms before R, and its T peak 120 to 400 ms after. The windows in our copy
  count from S, and would fall on the QRS and the ST segment.
"""

import numpy as np
from scipy.special import logit

from leadone.models.classifier import NORMAL, OTHER, Flat
from leadone.models.combiners import Rechecked
from leadone.training.classifiers.export import rank_scaler
from leadone.training.classifiers.machines import fit_quadratic
from leadone.training.classifiers.perceptrons import fit_two_class_network
from leadone.training.corpus import Table
from leadone.training.method import Method, by_folds
from leadone.training.methods.names import named

_RECHECK_FROM = 0.65
# The paper's six categories. Its list of features is not available, so the members are our choice.
FEATURES_BY_CATEGORY = {
    "time and frequency": named(
        frequency="power_0_to_2_hz power_4_to_7_hz power_10_to_15_hz power_20_to_36_hz centroid_hz flux",
        fibrillation="f_wave_level f_wave_share f_wave_over_muscle",
    ),
    "heart rate and its variability": named(
        statistics="rr_min_ms rr_median_ms rr_max_ms rr_skew rr_kurtosis",
        ectopy="rate_outside_bpm slowest_rate_bpm fastest_rate_bpm sharpest_drop sharpest_rise jolt",
        variability="pnn50 relative_rmssd rr_memory_1 breathing_share",
        fibrillation="af_evidence normal_rr_variation rr_step_median step_at_best_lag commonest_rr_share",
    ),
    "entropy": named(
        statistics="shannon_entropy renyi_entropy",
        fibrillation="cosen sample_entropy",
    ),
    "variability of intervals within beats": named(
        stability="p_to_r_sd_ms q_to_s_sd_ms r_to_t_sd_ms p_to_t_sd_ms",
    ),
    "QRS morphology": named(
        morphology="qrs_ms qrs_area_ms qr_slope rs_slope s_depth qrs_match_min qrs_match_p25 qrs_match_median "
        "qrs_height_sd qrs_width_max",
        ectopy="ventricular_top atrial_top premature_share ventricular_look",
    ),
    "average beat morphology": named(
        morphology="pr_ms qtc_ms p_presence p_height p_sharpness t_height st_level p_match_p10 p_match_median "
        "t_match_min t_match_median",
    ),
}
FEATURE_NAMES = [name for names in FEATURES_BY_CATEGORY.values() for name in names]


def fit(table: Table) -> Flat:
    scaler = rank_scaler(table.values, np.arange(len(FEATURE_NAMES)))
    machine = fit_quadratic(scaler, table.values, table.labels, penalty=0.5)
    pair = table.rows(np.isin(table.labels, (NORMAL, OTHER)))
    network = fit_two_class_network(scaler, pair.values, pair.labels == OTHER, neurons=20)
    return Flat(Rechecked(machine, network, float(logit(_RECHECK_FROM))))


GLINER = Method(
    "gliner",
    "Gliner and Yaniv (2017): a quadratic SVM on 62 features, with a small network that rechecks normal.",
    FEATURE_NAMES,
    by_folds(fit),
    least_beats=9,
)
