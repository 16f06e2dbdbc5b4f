"""Turns a prediction's contributions into the evidence and the decisions of a result."""

from functools import lru_cache
from math import isnan

import numpy as np

from leadone.models.cascade import NODES, node_log_odds
from leadone.models.classifier import Prediction
from leadone.models.contributions import strongest
from leadone.models.model import Model
from leadone.result import LABELS, Entry, Label
from leadone.signal.arrays import Floats

_ENTRIES = 5
_NAMED_IN_DECISION = 8


class FeatureValues(dict[int, Entry]):
    """By column, each put into words when it is first asked for."""

    def __init__(self, model: Model, values: Floats) -> None:
        self._features, self._unmeasured, self.numbers = model.features, _unmeasured_entries(model), values

    def name(self, column: int) -> str:
        return self._features[column].name

    def __missing__(self, column: int) -> Entry:
        entry = self[column] = self._unmeasured[column].copy()
        if not isnan(value := self.numbers.item(column)):
            entry["value"] = float(f"{value:.4g}")
        return entry


@lru_cache(maxsize=16)
def _unmeasured_entries(model: Model) -> list[Entry]:
    return [
        {
            "description": description,
            "value": None,
            "unit": unit,
            "typical_normal": None if isnan(low) else (low, high),
        }
        for (_, description, unit), (low, high, *_) in zip(
            model.features, model.typical.tolist(), strict=True
        )
    ]


def class_evidence(prediction: Prediction, features: FeatureValues) -> dict[Label, list[Entry]]:
    """The strongest entries for each class."""
    columns, contributions = strongest(prediction.by_class.by_feature, _ENTRIES)
    entries = [
        [
            {
                "feature": features.name(column),
                **features[column],
                "contribution": contribution,
                "spans_s": (),
            }
            for column, contribution in zip(*row, strict=True)
        ]
        for row in zip(columns.tolist(), contributions.round(4).tolist(), strict=True)
    ]
    if rule := prediction.rule:
        stated = {
            "feature": rule.name,
            "description": rule.description,
            "value": round(float(rule.value), 3),
            "unit": rule.unit,
        }
        for row, contribution in zip(entries, prediction.rule_contributions.round(4).tolist(), strict=True):
            row[-1] = {**stated, "typical_normal": None, "contribution": contribution, "spans_s": ()}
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
    table = np.concatenate(([log_odds, baseline], contributions.T, [*extras.values()])).round(6).T.tolist()
    return {
        node: {
            "log_odds": row[0],
            "baseline": row[1],
            "contributions": dict(zip([*(features[i].name for i in named), *extras], row[2:], strict=True)),
        }
        for node, named, row in zip(NODES, columns.tolist(), table, strict=True)
    }
