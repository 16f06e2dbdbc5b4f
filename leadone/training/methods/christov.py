"""Christov et al. (2017): stepwise linear discriminants in three bands of heart rate.

Departures from the paper:

- P-wave presence is the log-odds of our delineator, since the paper's thresholds are in microvolts.
- The QRS amplitude is relative to the strip's largest swings, since there may be no absolute scale.
- Curvature is the second derivative of a parabola fitted over 20 ms. A fitted circle's radius would depend on the
  unit of amplitude.
- Each beat is compared with the typical beat over the QRS alone, where the beats are already aligned and
  compared.
- Each band's features and priors maximise the score of all bands together. Normal is almost absent from the outer
  bands, so their own F1 misleads.
- A band takes at most one feature for each 20 recordings, since the small slow band would overfit.
"""

from leadone.features.registry import family_features
from leadone.models.classifier import Flat
from leadone.training.classifiers.discriminants import fit_by_score
from leadone.training.corpus import Table
from leadone.training.method import Method, by_folds
from leadone.training.methods.names import named

_BAND_EDGES_BPM = (50.0, 100.0)
FEATURE_NAMES = [
    *named(
        statistics="rr_mean_ms rr_median_ms rr_sd_ms",
        variability="pnn50 rmssd_ms relative_rmssd rr_memory_1",
        fibrillation="rr_variation sd1_over_sd2",
        tachogram="rr_deviation_ms relative_rr_deviation rr_mean_over_median change_mean_ms change_sd_ms "
        "change_median_ms relative_change_mean relative_change_sd relative_change_median triangular_index "
        "poincare_dynamics",
        morphology="qrs_match_mean qrs_match_p25 qrs_match_median qrs_ms p_presence p_height t_height",
        noise="qrs_prominence",
        tq="f_wave_level",
        ectopy="rate_bpm",
    ),
    *(feature.name for feature in family_features("contour")),
]


def fit(table: Table) -> Flat:
    column, (low, high) = FEATURE_NAMES.index("ectopy.rate_bpm"), _BAND_EDGES_BPM
    return Flat(fit_by_score(table.values, table.labels, column=column, low=low, high=high))


CHRISTOV = Method(
    "christov",
    "Christov et al. (2017): stepwise linear discriminants on HRV and beat shape, in three heart-rate bands.",
    FEATURE_NAMES,
    by_folds(fit),
)
