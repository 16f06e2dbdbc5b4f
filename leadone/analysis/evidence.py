"""Turns a verdict's accounts into the evidence and the decisions of a result."""

from math import isnan
from typing import Any

import numpy as np

from leadone.models.cascade import NODES, node_log_odds
from leadone.models.classifier import NOISY, softmax
from leadone.models.model import Model, Verdict
from leadone.models.waveform import FRAME_S
from leadone.result import LABELS
from leadone.signal.kernels import Floats, Indices, kernel

NETWORK = "waveform_network"
_ENTRIES = 5
_NAMED_IN_DECISION = 8
_MOST_SPANS = 3
_NETWORK_WORDS = ("a normal rhythm", "AF", "another rhythm", "noise")

Entry = dict[str, Any]


def class_evidence(model: Model, verdict: Verdict, start_s: float, end_s: float) -> dict[str, list[Entry]]:
    """The strongest entries for each class. The strip lies from `start_s` to `end_s` in the recording."""
    account = verdict.judgement.by_class
    columns, shares = _strongest(account.shares, _ENTRIES)
    described = {column: _describe(model, verdict, column) for column in set(columns.ravel().tolist())}
    entries = [
        [{**described[column], "contribution": share} for column, share in zip(*row, strict=True)]
        for row in zip(columns.tolist(), shares.round(4).tolist(), strict=True)
    ]
    for label, entry in enumerate(_network_entries(model, verdict, start_s, end_s)):
        entries[label][-1] = entry  # Always shown, so that its share is never taken for the features'.
    if rule := verdict.rule:
        stated = {
            "feature": rule.name,
            "description": rule.description,
            "unit": rule.unit,
            "typical_normal": None,
        }
        for label, row in enumerate(entries):
            contribution = round(verdict.rule_log_odds if label == NOISY else -verdict.rule_log_odds, 4)
            row[0 if len(row) < 2 else -2] = {
                **stated,
                "value": round(rule.value, 3),
                "contribution": contribution,
            }
    return {
        name: sorted(row, key=lambda entry: -abs(entry["contribution"]))
        for name, row in zip(LABELS, entries, strict=True)
    }


def node_decisions(model: Model, verdict: Verdict) -> dict[str, Entry]:
    account = verdict.judgement.by_node
    if account is None:
        return {}
    columns, shares = _strongest(account.shares, _NAMED_IN_DECISION)
    totals = account.shares.sum(1)
    log_odds = account.baseline + totals + account.network
    extras = {"remaining_features": totals - shares.sum(1)}
    if verdict.waveform is not None:
        extras[NETWORK] = account.network
    if verdict.rule:
        extras[verdict.rule.name] = node_log_odds(np.log(verdict.probabilities)) - log_odds
        log_odds = log_odds + extras[verdict.rule.name]
    table = np.array([log_odds, account.baseline, *shares.T, *extras.values()]).T.round(6).tolist()
    return {
        node: {
            "log_odds": row[0],
            "baseline": row[1],
            "contributions": dict(
                zip([*(model.feature_names[i] for i in named), *extras], row[2:], strict=True)
            ),
        }
        for node, named, row in zip(NODES, columns.tolist(), table, strict=True)
    }


def _describe(model: Model, verdict: Verdict, column: int) -> Entry:
    feature, value = model.extractor.features[column], verdict.values.item(column)
    low, high = model.typical.item(column, 0), model.typical.item(column, 1)
    return {
        "feature": feature.name,
        "description": feature.description,
        "value": None if isnan(value) else float(f"{value:.4g}"),
        "unit": feature.unit,
        "typical_normal": None if isnan(low) else (low, high),
        "spans_s": (),
    }


def _network_entries(model: Model, verdict: Verdict, start_s: float, end_s: float) -> list[Entry]:
    if verdict.waveform is None or model.typical_network is None:
        return []
    chances, contributions = softmax(verdict.waveform.scores), verdict.judgement.by_class.network
    centres = _driving_frames(verdict.waveform.by_frame, chances, contributions).tolist()
    rows = zip(chances.round(4).tolist(), contributions.round(4).tolist(), centres, strict=True)
    return [
        {
            "feature": NETWORK,
            "description": f"A neural network's reading of the waveform: its probability of {words}",
            "value": chance,
            "unit": "probability",
            "typical_normal": typical,
            "contribution": contribution,
            "spans_s": [
                (
                    round(start_s + max(0.0, (frame - 2.5) * FRAME_S), 2),
                    round(min(end_s - 0.005, start_s + (frame + 2.5) * FRAME_S), 2),
                )
                for frame in sorted(frames)
                if frame >= 0
            ],
        }
        for words, typical, (chance, contribution, frames) in zip(
            _NETWORK_WORDS, model.typical_network.tolist(), rows, strict=True
        )
    ]


@kernel
def _strongest(shares: Floats, count: int) -> tuple[Indices, Floats]:
    """Each row's largest shares in size, and their columns."""
    count = min(count, shares.shape[1])
    columns, strongest = np.empty((len(shares), count), np.int64), np.empty((len(shares), count))
    sizes = np.empty(shares.shape[1])
    for row in range(len(shares)):
        for column in range(len(sizes)):
            sizes[column] = abs(shares[row, column])
        for rank in range(count):
            best = _largest(sizes)
            columns[row, rank], strongest[row, rank], sizes[best] = best, shares[row, best], -1.0
    return columns, strongest


@kernel
def _largest(values: Floats) -> int:
    best = 0
    for i, value in enumerate(values):
        if value > values[best]:
            best = i
    return best


@kernel
def _driving_frames(by_frame: Floats, chances: Floats, contributions: Floats) -> Indices:
    """For each class, the middles of the five-frame spans that pushed hardest the way its share points; -1 pads."""
    frames = by_frame.shape[1]
    centres = np.full((4, _MOST_SPANS), -1)
    for label in range(4):
        rivals = 1e-300
        for rival in range(4):
            rivals += chances[rival] * (rival != label)
        push = np.zeros(frames)
        for frame in range(frames):
            margin = by_frame[label, frame]
            for rival in range(4):
                margin -= by_frame[rival, frame] * chances[rival] / rivals * (rival != label)
            for near in range(max(0, frame - 2), min(frames, frame + 3)):
                push[near] += margin * np.sign(contributions[label]) * (1 - 0.1 * abs(near - frame))
        strongest = push[_largest(push)]
        for rank in range(_MOST_SPANS):
            centre = _largest(push)
            if rank > 0 and push[centre] <= 0.5 * abs(strongest):
                break
            centres[label, rank] = centre
            for near in range(max(0, centre - 5), min(frames, centre + 6)):
                push[near] = -np.inf
    return centres
