"""Which parts of a result a reader is shown."""

from itertools import zip_longest

from leadone.reports.wording import CLASS_NAMES, NETWORK, gravest_first, is_flagged, name_of
from leadone.result import Evidence, FeatureValue, Finding, Label, Result, Sign, Span

_LEAD_IN_S = 5.0


def leading_finding(result: Result) -> Finding | None:
    """The finding that a report leads with. None where the class is as grave as any finding."""
    findings = [each for each in gravest_first(result.findings) if is_flagged(each.priority)]
    if result.label == "af":
        kept = "atrial_flutter" if _is_flutter_alone(result) else None
        findings = [each for each in findings if each.priority == "urgent" or each.code == kept]
    return findings[0] if findings else None


def headline(result: Result) -> str:
    finding = leading_finding(result)
    return name_of(finding.code) if finding else CLASS_NAMES[result.label]


def listed_findings(result: Result) -> list[Finding]:
    """Gravest first, without those that would only repeat the summary."""
    summary = result.summary.lower()
    return [
        finding
        for finding in gravest_first(result.findings)
        if is_flagged(finding.priority) or finding.spans_s or finding.description.lower() not in summary
    ]


def label_signs(result: Result) -> list[Sign]:
    return result.signs.get(result.label, [])


def sign_features(result: Result, sign: Sign) -> list[tuple[FeatureValue, float | None]]:
    """Each feature with its contribution."""
    return [
        (result.feature_values[name], contribution)
        for name, contribution in zip_longest(sign.features, sign.feature_contributions)
        if name in result.feature_values
    ]


def evidence_outside_signs(result: Result, label: Label | None = None) -> list[Evidence]:
    """What no sign speaks for: a rule that overrode the model, or an old model's waveform network.

    For a result without signs, that is all of the class's evidence. The class is the label by default.
    """
    signs, entries = result.signs.get(label or result.label), result.evidence[label or result.label]
    if not signs:
        return entries
    named = {name for sign in signs for name in sign.features}
    return [
        entry
        for entry in entries
        if (entry.feature.startswith("rule.") or entry.feature == NETWORK)
        and entry.feature not in named
        and not any(sign.statement.startswith(entry.description) for sign in signs)
    ]


def network_shading(result: Result) -> tuple[list[Span], str]:
    """The seconds behind an old model's waveform network, and what they mean: it can oppose the answer."""
    for entry in result.evidence[result.label]:
        if entry.feature == NETWORK:
            meaning = "drove the answer" if entry.contribution >= 0 else "counted against the answer"
            return entry.spans_s, f"{meaning} (waveform network)"
    return [], ""


def opening_start_s(result: Result) -> float:
    """Where the strip starts: with the evidence, unless what set the priority lies elsewhere."""
    start_s, end_s = result.evidence_span_s
    if not is_flagged(result.priority) or (result.priority, result.label) == ("review", "af"):
        return start_s
    spans_s = [span for each in result.findings if each.priority == result.priority for span in each.spans_s]
    if not spans_s or any(_mostly_within(span, result.evidence_span_s) for span in spans_s):
        return start_s
    last_start_s = result.recording.duration_s - (end_s - start_s)
    return max(0.0, min(spans_s[0][0] - _LEAD_IN_S, last_start_s))


def _is_flutter_alone(result: Result) -> bool:
    """The class `af` takes in flutter. A timeline of only the first hour cannot rule fibrillation out."""
    is_whole = bool(result.rhythms) and result.rhythms[-1].end_s > result.recording.duration_s - 1
    return is_whole and all(rhythm.code != "atrial_fibrillation" for rhythm in result.rhythms)


def _mostly_within(span_s: Span, strip_s: Span) -> bool:
    shared_s = min(span_s[1], strip_s[1]) - max(span_s[0], strip_s[0])
    return shared_s >= min(span_s[1] - span_s[0], strip_s[1] - strip_s[0]) / 2
