"""Turns a prediction's contributions into the evidence and the decisions of a result."""

from math import isnan
from typing import Any

import numpy as np

from leadone.models.cascade import NODES, node_log_odds
from leadone.models.classifier import Prediction
from leadone.models.model import Model
from leadone.result import LABELS
from leadone.signal.arrays import Floats, Indices

_ENTRIES = 5
_NAMED_IN_DECISION = 8

Entry = dict[str, Any]


def class_evidence(model: Model, prediction: Prediction, values: Floats) -> dict[str, list[Entry]]:
    """The strongest entries for each class."""
    columns, contributions = strongest(prediction.by_class.by_feature, _ENTRIES)
    features = model.features
    described = {
        column: {"feature": features[column].name, "spans_s": (), **describe_feature(model, values, column)}
        for column in set(columns.ravel().tolist())
    }
    entries = [
        [
            {**described[column], "contribution": contribution}
            for column, contribution in zip(*row, strict=True)
        ]
        for row in zip(columns.tolist(), contributions.round(4).tolist(), strict=True)
    ]
    if rule := prediction.rule:
        stated = {
            "feature": rule.name,
            "description": rule.description,
            "value": round(rule.value, 3),
            "unit": rule.unit,
        }
        for row, contribution in zip(entries, prediction.rule_contributions.round(4).tolist(), strict=True):
            row[-1] = {**stated, "typical_normal": None, "contribution": contribution}
            row.sort(key=lambda entry: -abs(entry["contribution"]))
    return dict(zip(LABELS, entries, strict=True))


def node_decisions(model: Model, prediction: Prediction) -> dict[str, Entry]:
    if prediction.by_node is None:
        return {}
    (baseline, by_feature), log_odds, features = prediction.by_node, prediction.by_node.scores, model.features
    columns, contributions = strongest(by_feature, _NAMED_IN_DECISION)
    extras = {"remaining_features": log_odds - baseline - contributions.sum(1)}
    if prediction.rule:
        extras[prediction.rule.name] = node_log_odds(np.log(prediction.probabilities)) - log_odds
        log_odds = log_odds + extras[prediction.rule.name]
    table = np.array([log_odds, baseline, *contributions.T, *extras.values()]).T.round(6).tolist()
    return {
        node: {
            "log_odds": row[0],
            "baseline": row[1],
            "contributions": dict(zip([*(features[i].name for i in named), *extras], row[2:], strict=True)),
        }
        for node, named, row in zip(NODES, columns.tolist(), table, strict=True)
    }


def describe_feature(model: Model, values: Floats, column: int) -> Entry:
    feature, value = model.features[column], values.item(column)
    low, high = model.typical.item(column, 0), model.typical.item(column, 1)
    return {
        "description": feature.description,
        "value": None if isnan(value) else float(f"{value:.4g}"),
        "unit": feature.unit,
        "typical_normal": None if isnan(low) else (low, high),
    }


def strongest(by_feature: Floats, count: int) -> tuple[Indices, Floats]:
    """The columns of each row's largest contributions in size, and those contributions."""
    columns = (-np.abs(by_feature)).argsort(1)[:, :count]
    return columns, by_feature[np.arange(len(columns))[:, None], columns]
