"""The default cascade, with and without the waveform network."""

from functools import lru_cache, partial

import numpy as np

from leadone.features.registry import CASCADE_FAMILIES, family_features
from leadone.models.waveform import score_waveform, waveform_inputs
from leadone.result import LABELS
from leadone.signal.kernels import Indices, Signal
from leadone.signal.network import Arrays, Network
from leadone.training.cascade import Members, WaveformFit, cross_fit_members, join
from leadone.training.challenge import FOLDS
from leadone.training.checkpoints import checkpointed
from leadone.training.corpus import Corpus, Table
from leadone.training.members import MEMBERS, fit_members
from leadone.training.method import Method

FEATURE_NAMES = [feature.name for feature in family_features(*CASCADE_FAMILIES)]


@lru_cache(maxsize=1)
def _members(corpus: Corpus) -> Members:
    """Both models have the same members, fitted once."""
    return cross_fit_members(corpus.table(FEATURE_NAMES), MEMBERS, fit_members)


def _waveform(corpus: Corpus, table: Table) -> WaveformFit:
    inputs = [waveform_inputs(strip) for strip in corpus.strips("waveforms")]
    held_out = np.empty((len(inputs), len(LABELS)))
    for fold in range(FOLDS + 1):  # The last round holds nothing out.
        rows = np.flatnonzero((table.folds != fold) & ~table.is_crop)
        fit = partial(_fit_network, [inputs[row] for row in rows], table.labels[rows], fold)
        arrays = checkpointed(corpus.cache_dir / f"waveform-{fold}.npz", fit)
        network = Network.from_arrays(arrays)
        for row in np.flatnonzero(table.folds == fold):
            held_out[row] = score_waveform(inputs[row], network).scores
    return WaveformFit(arrays, held_out)


def _fit_network(inputs: list[Signal], labels: Indices, fold: int) -> Arrays:
    from leadone.training.networks.waveform import fit_waveform

    return fit_waveform(inputs, labels, f"network {fold + 1} of {FOLDS + 1}")


CASCADE = Method(
    "cascade",
    "Two-layer cascade: AdaBoost, an SVM and XGBoost on named features, joined with a waveform network.",
    FEATURE_NAMES,
    lambda corpus, table: join(table, waveform=_waveform(corpus, table), members=_members(corpus)),
)
FEATURES = Method(
    "features",
    "The same cascade without the network, so that every part of the answer is a named feature.",
    FEATURE_NAMES,
    lambda corpus, table: join(table, _members(corpus)),
)
