"""A Result as the page shows it: the words and selections of the other reports. The page only draws."""

import math
from typing import Any

from leadone.reports import holter_summary, selection, wording
from leadone.reports.intervals import beat_marks, beats_within, rr_intervals
from leadone.reports.rhythms import Mark, class_lanes, rhythm_lanes, strip_marks
from leadone.reports.timescale import DAY_S, MAX_BY_BEAT_S, Timescale, length
from leadone.reports.trace_model import MAX_TRACE_S
from leadone.result import (
    LABELS,
    PRIORITIES,
    Evidence,
    FeatureValue,
    Finding,
    Holter,
    Label,
    Result,
    Span,
    Symptom,
)
from leadone_service.page.places import rejection, spans_of_rhythm

View = dict[str, Any]

_LEADING_SIGNS = 3
_MAX_LISTED = 100
_SYMPTOM_REACH_S = 5
_FROM_EARLIER_RELEASE = (
    "An earlier release made this analysis, so its beats, rhythms and symptoms cannot be changed. "
    "You can set its label and sign it. To correct the rest, upload the recording again."
)
_MAX_TICKS = (24, 16, 12, 8, 6, 4, 3, 2)


def result_view(result: Result, times: Timescale) -> View:
    """What does not change as the reader moves through the recording."""
    classes = {label: _class(result, label, times) for label in LABELS}
    signs_for_label = [sign for sign in classes[result.label]["signs"] if sign["contribution"] > 0]
    leading = selection.leading_finding(result)
    findings = [_finding(each, times) for each in selection.listed_findings(result)]
    unlisted = _af_as_finding(result, times)
    steps = sorted([*unlisted, *findings], key=lambda each: -PRIORITIES.index(each["priority"] or "routine"))
    shares = {"Readable": result.quality.usable_fraction, "AF burden": result.af_burden}
    return {
        "headline": selection.headline(result),
        "headline_priority": leading and leading.priority,
        "priority_names": wording.PRIORITY_NAMES,
        "advice": wording.advice(result),
        "uncertainty": wording.uncertainty(result),
        "label_source": _label_source(result),
        "probabilities_note": "The model's, before review" if result.label_source != "model" else None,
        "findings": findings,
        "limits": None if result.rhythms else _FROM_EARLIER_RELEASE,
        "unlisted": unlisted,
        "step_keys": [each["key"] for each in steps if each["spans_s"]],
        "symptoms": [_symptom(index, each, times) for index, each in enumerate(result.symptoms)],
        "days": _days(times),
        "leading_signs": signs_for_label[:_LEADING_SIGNS] if result.label_source == "model" else [],
        "measurements": [
            *wording.measurement_rows(result),
            *((name, wording.percent(share), "") for name, share in shares.items() if share is not None),
        ],
        "classes": classes,
        "evidence_span": times.span(result.evidence_span_s),
        "network_shading": selection.network_shading(result),
        "opening_start_s": selection.opening_start_s(result),
        "holter": result.holter and _holter(result, result.holter, times),
    }


def range_view(result: Result, times: Timescale, span_s: Span) -> View:
    """What a strip or a chart of this span shows. The result needs only the beats and rhythms near it."""
    length_s = span_s[1] - span_s[0]
    is_strip = length_s <= MAX_TRACE_S
    seconds = range(math.floor(span_s[0]), math.ceil(span_s[1]) + 1) if is_strip else ()
    lanes = rhythm_lanes(result, span_s)
    classes = [] if lanes else class_lanes(result, span_s)
    return {
        "span_s": span_s,
        "name": times.span(span_s),
        "length": length(length_s),
        # From the densest: the page takes the first set that fits its width.
        "tick_sets": [times.ticks(span_s, max_count) for max_count in _MAX_TICKS],
        "seconds": {second: times.second(second) for second in seconds},
        "beats": _beats(result, span_s) if length_s <= MAX_BY_BEAT_S else None,
        "marks": strip_marks(result, span_s) if is_strip else [],
        "lanes": lanes,
        "classes": classes,
        "episodes": _episodes(lanes or classes, times),
    }


def _choice(key: str, name: str, spans_s: list[Span], times: Timescale) -> View:
    """Something whose seconds the reader can light up."""
    return {"key": key, "name": name, "spans_s": sorted(spans_s), "where": times.places(sorted(spans_s))}


def _finding(finding: Finding, times: Timescale) -> View:
    choice = _choice(f"finding-{finding.code}", wording.name_of(finding.code), finding.spans_s, times)
    return dict(finding) | choice | {"rejection": rejection(finding.code)}


def _af_as_finding(result: Result, times: Timescale) -> list[View]:
    """The label speaks for AF, so no finding does. A reviewer must still visit each episode."""
    episodes_s = [(each.start_s, each.end_s) for each in result.episodes if each.label == "af"]
    spans_s = spans_of_rhythm(result, "atrial_fibrillation") if result.rhythms else episodes_s
    finding = Finding(code="atrial_fibrillation", description="", priority="review", spans_s=spans_s)
    return [_finding(finding, times)] if spans_s else []


def _label_source(result: Result) -> str | None:
    origin = {"reviewer": "set by a reviewer", "corrections": "follows a reviewer's corrections"}.get(
        result.label_source
    )
    return origin and f"Label {origin}: {wording.CLASS_NAMES[result.label]}"


def _symptom(index: int, symptom: Symptom, times: Timescale) -> View:
    time_s, spans_s, heart = symptom.time_s, [], "After the recording's end"
    if symptom.rhythm:
        spans_s = [(max(time_s - _SYMPTOM_REACH_S, 0), min(time_s + _SYMPTOM_REACH_S, times.duration_s))]
        rate = f"{symptom.heart_rate_bpm} bpm" if symptom.heart_rate_bpm else f"rate {wording.NOT_MEASURABLE}"
        near = f". Within 30 s: {', '.join(map(wording.name_of, symptom.findings))}" * bool(symptom.findings)
        heart = f"{wording.name_of(symptom.rhythm)}, {rate}{near}"
    at = f"{time_s:.1f} s" if times.is_strip else times.at(time_s)
    choice = _choice(f"symptom-{index}", "Around the symptom", spans_s, times)
    return choice | {"time_s": time_s, "at": at, "text": symptom.text, "heart": heart}


def _days(times: Timescale) -> list[tuple[str, int]]:
    """Each day's name and the time of its midnight, where the clock is known."""
    if times.clock_s is None:
        return []
    midnights_s = range(-times.clock_s, math.ceil(times.duration_s), DAY_S)
    return [(times.day_name(midnight_s), midnight_s) for midnight_s in midnights_s]


def _class(result: Result, label: Label, times: Timescale) -> View:
    signs = [
        dict(sign)
        | _choice(f"{label}-{sign.sign}", wording.name_of(sign.sign), sign.spans_s, times)
        | {"features": [_feature(*each) for each in selection.sign_features(result, sign)]}
        for sign in result.signs.get(label, [])
    ]
    return {
        "name": wording.SHORT_CLASS_NAMES[label],
        "probability": wording.probability(result.probabilities[label]),
        "baseline": result.sign_baselines.get(label),
        "signs": signs,
        "entries": [
            _feature(entry, entry.contribution) | {"where": times.places(entry.spans_s)}
            for entry in selection.evidence_outside_signs(result, label)
        ],
    }


def _feature(feature: Evidence | FeatureValue, contribution: float | None) -> View:
    words = {"measured": wording.measured(feature), "typical": wording.typical(feature)}
    return dict(feature) | words | {"contribution": contribution}


def _holter(result: Result, holter: Holter, times: Timescale) -> View:
    def total(title: str, name: str, value: str, span_s: Span | None) -> View:
        spans_s = [span_s] if span_s else []
        choice = _choice(f"{title}-{name}-{value}", f"{title}, {name.lower()}", spans_s, times)
        return choice | {"term": name, "value": value}

    groups = holter_summary.totals(result, holter, times)
    return {
        "note": times.note,
        "totals": {title: [total(title, *row) for row in rows] for title, rows in groups.items()},
        "strips": [
            _choice(f"example-{index}", strip.title, [strip.span_s], times)
            | {"priority": strip.priority, "start": times.at(strip.span_s[0])}
            for index, strip in enumerate(holter.strips)
        ],
        "hour_columns": holter_summary.HOUR_COLUMNS,
        "hour_rows": holter_summary.hour_rows(holter.hours, times),
        "hour_note": holter_summary.HOUR_NOTE,
    }


def _beats(result: Result, span_s: Span) -> list[View]:
    within = beats_within(result, span_s)
    rr_ms = {each.end_s: round(each.rr_ms, 1) for each in rr_intervals(result, span_s)}
    beats = zip(result.beats.time_s[within], beat_marks(result, within), strict=True)
    return [{"timeS": time_s, "kind": kind, "rrMs": rr_ms.get(time_s)} for time_s, kind in beats]


def _episodes(lanes: list[Mark], times: Timescale) -> View:
    """Where they are too many to list, the gravest go first, and then the longest."""
    episodes = [(lane, span_s) for lane in lanes for span_s in lane.spans_s]
    episodes.sort(key=lambda each: (-PRIORITIES.index(each[0].priority), each[1][0] - each[1][1]))
    title = f"{len(episodes):,} episode{'s' * (len(episodes) != 1)}"
    if len(episodes) > _MAX_LISTED:
        title += f": {_MAX_LISTED} are listed, the gravest and the longest; zoom in for the rest"
    listed = sorted(episodes[:_MAX_LISTED], key=lambda each: each[1])
    return {
        "title": title,
        "listed": [(lane.code, f"{lane.name}, {times.span(span_s)}", span_s[0]) for lane, span_s in listed],
    }
