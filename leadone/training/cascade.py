"""Fits a cascade: each node's members fold by fold, then the layer that joins their held-out scores."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from tqdm import tqdm

from leadone.models.cascade import NODES, SIDES, Cascade, Node, class_probabilities, node_log_odds
from leadone.models.classifier import NORMAL, softmax
from leadone.models.learners import Learner
from leadone.signal.arrays import Flags, Floats
from leadone.signal.network import Arrays
from leadone.training.challenge import FOLDS
from leadone.training.classifiers.calibration import CLASS_WEIGHTS
from leadone.training.corpus import Table
from leadone.training.method import Fit

MemberFitter = Callable[[Floats, Flags], tuple[Learner, ...]]


class Members(NamedTuple):
    """Each node's members fitted on everything, and their held-out scores as (node, row, member)."""

    names: Sequence[str]
    by_node: list[tuple[Learner, ...]]
    held_out: Floats


class WaveformFit(NamedTuple):
    """The network's branches fitted on everything, and each row's four scores from the network that held it out."""

    of_samples: Arrays
    of_beats: Arrays
    held_out: Floats


def cross_fit_members(table: Table, names: Sequence[str], fit_members: MemberFitter) -> Members:
    held_out = np.empty((len(NODES), len(table.labels), len(names)))
    by_node = []
    with tqdm(total=len(NODES) * (FOLDS + 1), desc="nodes") as progress:
        for node in range(len(NODES)):
            for fold in range(FOLDS + 1):  # The last round holds nothing out.
                rows, targets = _node_rows(table, node, table.folds != fold)
                members, inside = fit_members(table.values[rows], targets), table.folds == fold
                for row in np.flatnonzero(inside):
                    held_out[node, row] = [member.explain(table.values[row]).scores[0] for member in members]
                progress.update()
            by_node.append(members)
    return Members(names, by_node, held_out)


def join(table: Table, members: Members, waveform: WaveformFit | None = None) -> Fit:
    """Each fold is scored by a joining layer fitted on the other folds."""
    scores, names = members.held_out, list(members.names)
    if waveform is not None:
        scores = np.concatenate([scores, node_log_odds(waveform.held_out).T[:, :, None]], 2)
        names.append("network")
    count, nodes = len(members.names), []
    for node, learners in enumerate(members.by_node):
        weights, intercept = _fit_joining_layer(table, node, scores[node], table.folds >= 0)
        network = (weights[-1], float(scores[node, :, -1].mean())) if waveform else ()
        nodes.append(Node(learners, tuple(weights[:count]), intercept, *network))
    ablation = {}
    for index, name in enumerate(names if len(names) > 1 else []):
        ablation[f"{name} alone"] = _cross_join(table, scores[:, :, [index]])
        ablation[f"without {name}"] = _cross_join(table, np.delete(scores, index, 2))
    cascade, held_out = Cascade(tuple(nodes)), _cross_join(table, scores)
    if waveform is None:
        return Fit(cascade, held_out, ablation=ablation)
    in_normal = softmax(waveform.held_out[(table.labels == NORMAL) & ~table.is_crop])
    typical = np.quantile(in_normal, [0.05, 0.95], axis=0).T.round(4)
    return Fit(cascade, held_out, waveform.of_samples, waveform.of_beats, typical, ablation)


def _node_rows(table: Table, node: int, allowed: Flags) -> tuple[Flags, Flags]:
    """The rows that a node learns from, and their side."""
    sides = SIDES[table.labels, node]
    rows = allowed & (sides != 0)
    if NODES[node] == "other_given_normal_or_other":
        rows &= ~table.is_crop  # A crop of an `other` recording may have lost its one odd beat.
    return rows, sides[rows] > 0


def _fit_joining_layer(table: Table, node: int, scores: Floats, allowed: Flags) -> tuple[list[float], float]:
    rows, targets = _node_rows(table, node, allowed & ~table.is_crop)
    spread = scores[rows].std(0) + 1e-9
    layer = LogisticRegression(C=0.3).fit(scores[rows] / spread, targets, CLASS_WEIGHTS[table.labels[rows]])
    return (layer.coef_[0] / spread).tolist(), float(layer.intercept_[0])


def _cross_join(table: Table, scores: Floats) -> Floats:
    log_odds = np.empty((len(table.labels), len(NODES)))
    for fold in range(FOLDS):
        inside = table.folds == fold
        for node in range(len(NODES)):
            weights, intercept = _fit_joining_layer(table, node, scores[node], ~inside)
            log_odds[inside, node] = scores[node, inside] @ weights + intercept
    return class_probabilities(log_odds[~table.is_crop])
