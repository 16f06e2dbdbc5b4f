"""Feature selection by mutual information and minimum redundancy (mRMR)."""

import numpy as np
from scipy.special import entr

from leadone.signal.arrays import Flags, Floats, Indices
from leadone.training.classifiers.export import tree_inputs

# Finer in the tails, where one odd beat shows.
_BIN_SHARES = (0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)
_BINS = len(_BIN_SHARES) + 1


def select_features(values: Floats, targets: Flags, *, shortlist: int, count: int) -> Indices:
    """Shortlists by relevance, then adds the feature whose relevance is greatest against its redundancy."""
    inputs = tree_inputs(values).T
    edges = np.quantile(inputs, _BIN_SHARES, axis=1).T
    bins = np.array([np.searchsorted(*pair) for pair in zip(edges, inputs, strict=True)])
    relevance = mutual_information(bins, targets.astype(np.int64))
    columns = np.argsort(-relevance, kind="stable")[:shortlist]
    bins, relevance = bins[columns], relevance[columns]
    chosen, redundancy = [0], np.full(len(columns), 1e-9)
    while len(chosen) < min(count, len(columns)):
        redundancy += mutual_information(bins, bins[chosen[-1]])
        merit = relevance / redundancy
        merit[chosen] = -np.inf
        chosen.append(int(merit.argmax()))
    return np.asarray(columns[chosen])


def mutual_information(bins: Indices, other: Indices) -> Floats:
    """In nats, between each row of `bins` and `other`. One call for all rows, which scikit-learn lacks."""
    offsets = other * _BINS
    counts = np.array([np.bincount(row + offsets, minlength=_BINS**2) for row in bins])
    joint = counts.reshape(-1, _BINS, _BINS) / len(other)
    return np.asarray(entr(joint.sum(1)).sum(1) + entr(joint.sum(2)).sum(1) - entr(joint).sum((1, 2)))
