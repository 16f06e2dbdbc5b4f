"""Batista (2014): wavelet powers and RR statistics (feature sets B and C) in an RBF SVM.

That is the paper's best combination. Departures from the paper:

- The wavelets run on the unmasked samples at 300 Hz, the rate to which every strip is resampled.
- C = 3 and gamma = 1/9 are not tuned. The paper's values were tuned for clean Holter segments.
- The margins are joined as for `gliner`, since votes give no probabilities.

`training.evaluation.batista` repeats the paper's experiments on MIT-BIH, with the settings in its Table 2. There:

- The MLP is trained by 100 iterations of L-BFGS. The paper gives a learning rate and momentum, but no point at
  which to stop.
- Records 201 and 202 are one patient, and stay together in the folds by record.
- We find 917 sinus segments of 60 s where the paper has 911, and 6,302 of 10 s in the first class where it has
  6,262. The cause is unknown, and the other classes' counts match.
"""

import numpy as np

from leadone.features.registry import family_features
from leadone.models.classifier import Flat
from leadone.training.classifiers.export import rank_scaler
from leadone.training.classifiers.machines import fit_radial
from leadone.training.corpus import Table
from leadone.training.method import Method, by_folds

FEATURE_NAMES = [
    *(feature.name for feature in family_features("wavelets")),
    "statistics.rr_mean_ms",
    "statistics.rr_sd_ms",
]


def fit(table: Table) -> Flat:
    scaler = rank_scaler(table.values, np.arange(len(FEATURE_NAMES)))
    return Flat(fit_radial(scaler, table.values, table.labels, penalty=3.0, gamma=1 / len(FEATURE_NAMES)))


BATISTA = Method(
    "batista",
    "Batista (2014): an RBF SVM on quadratic-spline wavelet powers and the mean and deviation of RR.",
    FEATURE_NAMES,
    by_folds(fit),
)
