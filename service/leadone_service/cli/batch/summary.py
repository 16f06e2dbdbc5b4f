"""A result as text for a terminal."""

import textwrap

from leadone.reports.context import file_start
from leadone.reports.holter_summary import longest_af_s, totals
from leadone.reports.selection import (
    evidence_outside_signs,
    headline,
    label_signs,
    leading_finding,
    sign_features,
)
from leadone.reports.timescale import HOUR_S, length, timescale_of
from leadone.reports.wording import (
    PRIORITY_NAMES,
    gravest_first,
    is_flagged,
    measured,
    measurement_rows,
    name_of,
    percent,
    priority_line,
    typical,
)
from leadone.result import LABELS, Evidence, FeatureValue, Finding, Result, Sign, Span

_WIDTH = 100
_INDENT = 16
_TOP_EVIDENCE = 3
_TOP_SIGNS = 3
_FEATURES_PER_SIGN = 2
_MAX_EPISODES = 12


def printable(text: str) -> str:
    """File and column names are other people's text: control codes in them must not reach a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def summary_text(name: str, result: Result) -> str:
    entries = {
        "Priority": list(filter(None, [priority_line(result)])),
        "Gravest": [headline(result)] if leading_finding(result) else [],
        "Label": [f"{result.label}{_uncertainty(result)}"],
        "Probabilities": [", ".join(f"{label} {result.probabilities[label]:.2f}" for label in LABELS)],
        "Summary": [result.summary],
        "Findings": finding_lines(result),
        "Signs": [line for sign in label_signs(result)[:_TOP_SIGNS] for line in _with_features(sign, result)],
        "Evidence": [_evidence(entry, result) for entry in evidence_outside_signs(result)[:_TOP_EVIDENCE]],
        "Measurements": [_measurements(result)],
        "AF burden": []
        if result.af_burden is None
        else [f"{percent(result.af_burden)} of the readable time"],
        "Holter": _holter(result),
        "Episodes": _episodes(result),
        "Warnings": result.warnings,
        "Read as": [_what_was_read(result)],
        "Model": [f"{result.model.name} {result.model.version}"],
    }
    lines = [printable(name)]
    for title, texts in entries.items():
        for index, text in enumerate(texts):
            indent = f"  {'' if index else title}".ljust(_INDENT)
            hanging = " " * (_INDENT + 2 + len(text) - len(text.lstrip(" ")))
            lines += textwrap.wrap(
                printable(text),
                _WIDTH,
                initial_indent=indent,
                subsequent_indent=hanging,
                break_on_hyphens=False,
            )
    return "\n".join(lines)


def finding_lines(result: Result) -> list[str]:
    return [_finding(finding, result) for finding in gravest_first(result.findings)]


def sign_lines(result: Result) -> list[str]:
    return [_sign(sign, result) for sign in label_signs(result)[:_TOP_SIGNS]]


def _uncertainty(result: Result) -> str:
    if result.confident:
        return ""
    advice = "the priority still stands" if is_flagged(result.priority) else "record again or ask a clinician"
    return f", not confident: {advice}"


def _finding(finding: Finding, result: Result) -> str:
    flag = f"{PRIORITY_NAMES[finding.priority]}: " if is_flagged(finding.priority) else ""
    return f"{flag}{finding.description}{_where(finding.spans_s, result)}"


def _sign(sign: Sign, result: Result) -> str:
    weight = _weight(sign.contribution, result.label)
    return f"{name_of(sign.sign)}, {weight}: {sign.statement}{_where(sign.spans_s, result)}"


def _with_features(sign: Sign, result: Result) -> list[str]:
    features = [
        f"    {'' if contribution is None else f'{contribution:+.1f} '}{_feature(feature)}"
        for feature, contribution in sign_features(result, sign)[:_FEATURES_PER_SIGN]
    ]
    return [_sign(sign, result), *features]


def _where(spans_s: list[Span], result: Result) -> str:
    return f" [{timescale_of(result).places(spans_s)}]" if spans_s else ""


def _measurements(result: Result) -> str:
    # Abbreviations keep their capitals.
    values = [
        (name if name[:2].isupper() else name.lower(), value, unit)
        for name, value, unit in measurement_rows(result)
    ]
    known = [f"{name} {value} {unit}" for name, value, unit in values if value is not None]
    unknown = [name for name, value, _ in values if value is None]
    parts = [", ".join(known), f"not measurable: {', '.join(unknown)}" if unknown else ""]
    return "; ".join(filter(None, parts))


def _holter(result: Result) -> list[str]:
    if result.holter is None:
        return []
    times = timescale_of(result)
    groups = [
        f"{title}: {'; '.join(f'{name if name.isupper() else name.lower()} {value}' for name, value, _ in rows)}"
        for title, rows in totals(result, result.holter, times).items()
    ]
    return [times.note, *groups]


def _episodes(result: Result) -> list[str]:
    """Where they are too many, AF's longest go before the first of any class."""
    episodes, times = result.episodes, timescale_of(result)
    if len(episodes) > _MAX_EPISODES and (af_s := set(longest_af_s(result)[:_MAX_EPISODES])):
        episodes = [each for each in episodes if (each.start_s, each.end_s) in af_s]
    lines = [f"{times.span((each.start_s, each.end_s))} {each.label}" for each in episodes[:_MAX_EPISODES]]
    left_out = len(result.episodes) - len(lines)
    return [*lines, f"and {left_out} more, which --json lists"] if left_out else lines


def _weight(contribution: float, label: str) -> str:
    return f"{'for' if contribution >= 0 else 'against'} {label} ({contribution:+.1f})"


def _evidence(entry: Evidence, result: Result) -> str:
    weight = _weight(entry.contribution, result.label)
    if entry.spans_s:
        return f"{weight}: {entry.description.rstrip('.')}{_where(entry.spans_s, result)}"
    return f"{weight}: {_feature(entry)}"


def _feature(feature: Evidence | FeatureValue) -> str:
    text = feature.description.rstrip(".")
    if feature.value is None:
        return f"{text}: not measurable" if feature.typical_normal else text
    text += f": {measured(feature)}"
    if feature.typical_normal:
        text += f" (normal: {typical(feature)})"
    return text


def _what_was_read(result: Result) -> str:
    read = result.recording
    lasting = length(read.duration_s) if read.duration_s > HOUR_S else f"{read.duration_s:.1f} s"
    parts = [
        read.format,
        read.lead and (read.lead if read.lead.startswith(("column", "channel")) else f"lead {read.lead}"),
        f"{lasting} at {read.sampling_rate_hz:g} Hz",
        f"from {read.start_s:.10g} s into the file" if read.start_s else None,
        f"recorded {start.isoformat(timespec='seconds')}" if (start := file_start(result)) else None,
        read.unit or "scale unknown",
        f"{result.quality.usable_fraction:.0%} usable",
        "upside down" if result.quality.inverted else None,
    ]
    return ", ".join(filter(None, parts))
