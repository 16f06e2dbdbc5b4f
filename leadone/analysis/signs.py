"""Sums each class's contributions into signs, and says of each what was measured and why it counts as it does."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from leadone.analysis.evidence import Entry, FeatureValues
from leadone.analysis.findings import around
from leadone.analysis.overview import Overview
from leadone.analysis.statements import WORDINGS, Gauge, Statement
from leadone.analysis.times import in_seconds
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Prediction, Rule, log_odds_of
from leadone.models.contributions import sum_by_group
from leadone.models.model import Model
from leadone.result import LABELS, SIGN_NAMES, SignName, Span
from leadone.signal.arrays import Floats, Indices, SampleSpan
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.resample import RATE_HZ

_FEATURES_SHOWN = 3
_MAX_SPANS = 12
_NOTABLE = 0.15  # In log-odds. A smaller contribution needs no reason, and has no place in the summary.
# The signs that a summary may give as the reason for its label.
_IN_SUMMARY = {
    AF: ("regularity", "p_waves"),
    OTHER: ("rate", "regularity", "p_waves", "atrial_activity", "conduction", "qrs_and_t"),
}
_CLASS_WORDS = ("a normal rhythm", "AF", "another rhythm", "noise")
_SUBJECTS: dict[SignName, str] = {
    "rate": "the rate",
    "regularity": "the rhythm",
    "premature_beats": "the beats' timing and shape",
    "pauses": "the longest intervals",
    "p_waves": "the P waves",
    "atrial_activity": "the activity between beats",
    "conduction": "the intervals within a beat",
    "qrs_and_t": "the beats' shape",
    "signal_quality": "the signal",
}


class Signs(NamedTuple):
    """`phrases` name the abnormal measurements that speak for the label, the strongest first."""

    by_class: dict[str, list[Entry]]
    baselines: dict[str, float]
    feature_values: dict[str, Entry]
    phrases: list[str]


def read_signs(model: Model, prediction: Prediction, overview: Overview, features: FeatureValues) -> Signs:
    rule, gauges, in_summary = prediction.rule, _gauges(model), _IN_SUMMARY.get(overview.label, ())
    sums, shown, parts = sum_by_group(
        prediction.by_class.by_feature, model.sign_numbers, len(SIGN_NAMES), _FEATURES_SHOWN
    )
    if rule:
        sums[SIGN_NAMES.index(rule.sign)] += prediction.rule_contributions
    by_class: list[list[Entry]] = [[] for _ in LABELS]
    feature_values: dict[str, Entry] = {}
    phrases = []
    for sign, contributions, columns, parts_by_class in zip(
        SIGN_NAMES, sums.round(4).tolist(), shown.tolist(), parts.round(4).tolist(), strict=True
    ):
        named = {features.names[column]: features[column] for column in columns if column >= 0}
        if rule and rule.sign == sign:
            statement = _rule_statement(rule)
        elif named:
            telling = _most_telling(gauges[sign], features.numbers)
            statement = telling or _plain_statement(features[columns[0]])
        else:
            continue
        feature_values |= named
        if statement.phrase and sign in in_summary and contributions[overview.label] > _NOTABLE:
            phrases.append((contributions[overview.label], statement.phrase))
        names, spans_s = [*named], _spans_s(sign, overview, statement)
        for label, contribution in enumerate(contributions):
            reason = _reason(sign, statement, contributions, label) if abs(contribution) >= _NOTABLE else ""
            by_class[label].append(
                {
                    "sign": sign,
                    "contribution": contribution,
                    "statement": f"{statement.text}{reason}.",
                    "spans_s": spans_s,
                    "features": names,
                    "feature_contributions": parts_by_class[label][: len(names)],
                }
            )
    for row in by_class:
        row.sort(key=lambda entry: -abs(entry["contribution"]))
    baselines = (log_odds_of(np.maximum(overview.probabilities, 1e-12)) - sums.sum(0)).round(4).tolist()
    ordered = [phrase for _, phrase in sorted(phrases, reverse=True)]
    return Signs(
        dict(zip(LABELS, by_class, strict=True)),
        dict(zip(LABELS, baselines, strict=True)),
        feature_values,
        ordered,
    )


@lru_cache(maxsize=16)
def _gauges(model: Model) -> dict[SignName, list[tuple[int, Gauge]]]:
    """For each sign, the wordings whose feature the model has, with its column."""
    column_of = {feature.name: column for column, feature in enumerate(model.features)}
    return {
        sign: [
            (column, Gauge.of(wording, model.typical[column, :2].tolist()))
            for wording in wordings
            if (column := column_of.get(wording.feature)) is not None
        ]
        for sign, wordings in WORDINGS.items()
    }


def _most_telling(gauges: list[tuple[int, Gauge]], values: list[float]) -> Statement | None:
    """The first of the sign's measurements that is out of range, or else the first that could be measured."""
    within = None
    for column, gauge in gauges:
        if (value := values[column]) < gauge.wording.only_under:
            if gauge.phrase(value):
                return gauge.state(value)
            within = within or (gauge, value)
    return within and within[0].state(within[1])


def _plain_statement(feature: Entry) -> Statement:
    """For a published method, which may have none of the measurements that have words of their own."""
    if feature["value"] is None or feature["typical_normal"] is None:
        return Statement(f"{feature['description']}: could not be measured", "", 1.0)
    (low, high), value = feature["typical_normal"], feature["value"]
    unit = (
        "" if feature["unit"] in ("ratio", "fraction", "count", "probability", "r") else f" {feature['unit']}"
    )
    text = f"{feature['description']}: {value:.3g}{unit} (normal: {low:g} to {high:g})"
    return Statement(text, "", float(not low <= value <= high))


def _rule_statement(rule: Rule) -> Statement:
    lasting = f", for {rule.value:.1f} s" if rule.unit == "s" else ""
    return Statement(f"{rule.description}{lasting}", "", 1.0)


def _reason(sign: SignName, statement: Statement, contributions: list[float], label: int) -> str:
    """Why the sign counts as it does, where the number alone would suggest otherwise."""
    contribution, is_abnormal = contributions[label], statement.excess > 0
    if (contribution > 0) == (is_abnormal != (label == NORMAL)):
        return ""
    favoured, opposed = contributions.index(max(contributions)), contributions.index(min(contributions))
    if is_abnormal:
        if label == NORMAL:
            return f", but it fits a normal rhythm better than {_CLASS_WORDS[opposed]}"
        return f", but it fits {_CLASS_WORDS[favoured]} better"
    better = favoured if label == NORMAL else label
    if statement.is_near_limit:
        return f", but near the limit, which fits {_CLASS_WORDS[better]} better"
    if label != NORMAL and opposed != NORMAL and (sign != "signal_quality" or opposed == NOISY):
        return f", which counts against {_CLASS_WORDS[opposed]}"
    return f", but finer measures of {_SUBJECTS[sign]} fit {_CLASS_WORDS[better]} better"


def _spans_s(sign: SignName, overview: Overview, statement: Statement) -> list[Span]:
    """Within the strip that the evidence describes."""
    if not (overview.unreadable if sign == "signal_quality" else statement.excess):
        return []
    events, window, (positions, kinds, rr_s) = (
        overview.events,
        overview.telling.window,
        overview.telling.beats,
    )
    spans: list[SampleSpan] = []
    if sign == "signal_quality":
        spans = overview.unreadable
    elif sign == "premature_beats":
        chosen = positions[(kinds == SUPRAVENTRICULAR) | (kinds == VENTRICULAR)].tolist()
        runs = events.ventricular_tachycardia + events.supraventricular_tachycardia
        spans = runs or [around(at, overview) for at in chosen] or _interval(positions, rr_s, -rr_s)
    elif sign == "pauses":
        spans = events.pause or _interval(positions, rr_s, rr_s)
    elif sign == "conduction":
        spans = events.av_block
    elif sign == "atrial_activity":
        spans = events.atrial_flutter or events.atrial_arrhythmia
    elif sign == "qrs_and_t":
        spans = events.ventricular_fibrillation
    elif sign == "rate":
        spans = events.very_slow + events.very_fast
    inside = [(max(start, window.start), min(end, window.end)) for start, end in sorted(spans)]
    return in_seconds([(start, end) for start, end in inside if start < end][:_MAX_SPANS])


def _interval(positions: Indices, rr_s: Floats, scores: Floats) -> list[SampleSpan]:
    """The interval with the highest score."""
    known = (rr_s > 0).nonzero()[0]
    if len(known) == 0:
        return []
    last = known[scores[known].argmax()]
    return [(positions.item(last) - round(rr_s.item(last) * RATE_HZ), positions.item(last))]
