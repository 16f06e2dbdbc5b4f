"""Sums each class's contributions into signs, and says of each what was measured and why it counts as it does."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from leadone.analysis.annotation.annotation import Annotation, Mark
from leadone.analysis.explanation.evidence import FeatureValues
from leadone.analysis.explanation.statements import WORDINGS, NormalRange, Statement
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Prediction, Rule, log_odds_of
from leadone.models.contributions import sum_by_group
from leadone.models.model import Model
from leadone.result import LABELS, SIGN_NAMES, UNITLESS, Entry, Label, RhythmCode, SignName, Span
from leadone.signal.arrays import Floats, SampleSpan
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.spans import Spans, union, within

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
# Where on the strip each sign shows.
_RHYTHMS: dict[SignName, tuple[RhythmCode, ...]] = {
    "premature_beats": ("ventricular_tachycardia", "supraventricular_tachycardia"),
    "pauses": ("pause",),
    "conduction": ("av_block",),
    "atrial_activity": ("atrial_flutter", "atrial_fibrillation"),
    "qrs_and_t": ("ventricular_fibrillation", "paced"),
}
_MARKS: dict[SignName, tuple[Mark, ...]] = {"signal_quality": ("noise",), "rate": ("very_slow", "very_fast")}


class Signs(NamedTuple):
    """`phrases` name the abnormal measurements that speak for the label, the strongest first."""

    by_class: dict[Label, list[Entry]]
    baselines: dict[Label, float]
    feature_values: dict[str, Entry]
    phrases: list[str]


def read_signs(
    model: Model,
    prediction: Prediction,
    features: FeatureValues,
    annotation: Annotation,
    window: SampleSpan,
    probabilities: Floats,
) -> Signs:
    """`prediction` and `features` are the window's, and `probabilities` the whole recording's."""
    rule, ranges, in_summary = prediction.rule, _normal_ranges(model), _IN_SUMMARY.get(prediction.label, ())
    sums, shown, parts = sum_by_group(
        prediction.by_class.by_feature, model.sign_numbers, len(SIGN_NAMES), _FEATURES_SHOWN
    )
    if rule:
        sums[SIGN_NAMES.index(rule.sign)] += prediction.rule_contributions
    by_class: dict[Label, list[Entry]] = {label: [] for label in LABELS}
    feature_values: dict[str, Entry] = {}
    phrases = []
    for sign, contributions, columns, parts_by_class in zip(
        SIGN_NAMES, sums.round(4).tolist(), shown.tolist(), parts.round(4).tolist(), strict=True
    ):
        named = {features.name(column): features[column] for column in columns if column >= 0}
        if rule and rule.sign == sign:
            statement = _rule_statement(rule)
        elif named:
            main = _main_statement(ranges[sign], features.numbers)
            statement = main or _plain_statement(features[columns[0]])
        else:
            continue
        feature_values |= named
        if statement.phrase and sign in in_summary and contributions[prediction.label] > _NOTABLE:
            phrases.append((contributions[prediction.label], statement.phrase))
        names, spans_s = [*named], _spans_s(sign, annotation, window, statement)
        for label, contribution in enumerate(contributions):
            reason = _reason(sign, statement, contributions, label) if abs(contribution) >= _NOTABLE else ""
            by_class[LABELS[label]].append(
                {
                    "sign": sign,
                    "contribution": contribution,
                    "statement": f"{statement.text}{reason}.",
                    "spans_s": spans_s,
                    "features": names,
                    "feature_contributions": parts_by_class[label][: len(names)],
                }
            )
    for row in by_class.values():
        row.sort(key=lambda entry: -abs(entry["contribution"]))
    baselines = (log_odds_of(np.maximum(probabilities, 1e-12)) - sums.sum(0)).round(4).tolist()
    ordered = [phrase for _, phrase in sorted(phrases, reverse=True)]
    return Signs(by_class, dict(zip(LABELS, baselines, strict=True)), feature_values, ordered)


@lru_cache(maxsize=16)
def _normal_ranges(model: Model) -> dict[SignName, list[tuple[int, NormalRange]]]:
    """For each sign, the wordings whose feature the model has, with its column."""
    column_of = {feature.name: column for column, feature in enumerate(model.features)}
    return {
        sign: [
            (column, NormalRange.of(wording, model.typical[column, :2].tolist()))
            for wording in wordings
            if (column := column_of.get(wording.feature)) is not None
        ]
        for sign, wordings in WORDINGS.items()
    }


def _main_statement(ranges: list[tuple[int, NormalRange]], values: Floats) -> Statement | None:
    """The first of the sign's measurements that is out of range, or else the first that could be measured."""
    first = None
    for column, normal_range in ranges:
        if (value := values.item(column)) < normal_range.wording.only_under:
            shown, phrase = normal_range.judge(value)
            if phrase:
                return normal_range.state(shown, phrase)
            first = first or (normal_range, shown)
    return first[0].state(first[1], "") if first else None


def _plain_statement(feature: Entry) -> Statement:
    """For a published method, which may have none of the measurements that have words of their own."""
    if feature["value"] is None or feature["typical_normal"] is None:
        return Statement(f"{feature['description']}: could not be measured", "", 1.0)
    (low, high), value = feature["typical_normal"], feature["value"]
    unit = "" if feature["unit"] in UNITLESS else f" {feature['unit']}"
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


def _spans_s(sign: SignName, annotation: Annotation, window: SampleSpan, statement: Statement) -> list[Span]:
    """Within the window that the evidence describes."""
    if not (annotation.marks["noise"] if sign == "signal_quality" else statement.excess):
        return []
    candidates = [annotation.rhythms[code] for code in _RHYTHMS.get(sign, ())]
    candidates += [annotation.marks[mark] for mark in _MARKS.get(sign, ())]
    spans = union(*(within(each, *window) for each in candidates))
    if not spans and sign in ("premature_beats", "pauses"):
        spans = within(_beat_spans(sign, annotation, window), *window)
    return annotation.spans_s(spans[:_MAX_SPANS])


def _beat_spans(sign: SignName, annotation: Annotation, window: SampleSpan) -> Spans:
    """For a sign with no rhythm to show: the premature beats, or else the shortest or the longest interval."""
    inside = annotation.beats_in(window)
    kinds, rr_s = annotation.beats["kind"][inside], annotation.sure_rr_s[inside]
    if sign == "premature_beats":
        premature = ((kinds == SUPRAVENTRICULAR) | (kinds == VENTRICULAR)).nonzero()[0] + inside.start
        if len(premature):
            return [annotation.span_of(beat, beat) for beat in premature.tolist()]
    if len(known := (rr_s > 0).nonzero()[0]) == 0:
        return []
    beat = inside.start + known.item(rr_s[known].argmax() if sign == "pauses" else rr_s[known].argmin())
    return [annotation.span_of(beat - 1, beat, 0)]
