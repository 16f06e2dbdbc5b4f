"""The timeline of rhythms as it is drawn: as marks along a strip, and as a lane for each rhythm in an overview.

A rhythm has the priority of the finding with its code, and is always named, so that nothing rests on colour. A
result stored before 0.3.0 has no rhythms, so its lanes show the episodes of the four classes.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, replace

from leadone.reports.timescale import length
from leadone.reports.wording import PRIORITY_NAMES, SHORT_CLASS_NAMES, gravest_first, is_flagged, name_of
from leadone.result import PRIORITIES, Priority, Result, Rhythm, Span

_LAST_LANES = ("sinus", "undetermined", "unreadable")


@dataclass(frozen=True)
class Mark:
    """A rhythm or a finding, with its seconds. `label` is its name, with the priority where that is flagged."""

    code: str
    name: str
    label: str
    priority: Priority
    spans_s: list[Span]
    is_rhythm: bool = True


def rhythms_within(rhythms: list[Rhythm], span_s: Span) -> list[Rhythm]:
    """Those that overlap the span, uncut."""
    first = bisect_right(rhythms, span_s[0], key=lambda rhythm: rhythm.end_s)
    return rhythms[first : bisect_left(rhythms, span_s[1], key=lambda rhythm: rhythm.start_s)]


def strip_marks(result: Result, span_s: Span) -> list[Mark]:
    """Each stretch of rhythm, then the findings that are no rhythm. In both, the gravest are first."""
    marks = [
        _mark(result, each.code, [(each.start_s, each.end_s)])
        for each in rhythms_within(result.rhythms, span_s)
    ]
    marks.sort(key=lambda mark: -PRIORITIES.index(mark.priority))
    named = {mark.code for mark in marks}
    findings = [each for each in gravest_first(result.findings) if each.spans_s and each.code not in named]
    return marks + [replace(_mark(result, each.code, each.spans_s), is_rhythm=False) for each in findings]


def rhythm_lanes(result: Result, span_s: Span) -> list[Mark]:
    """One for each rhythm within the span, the gravest first. No rhythm can hide another, or rests on a colour."""
    spans_by_code = defaultdict[str, list[Span]](list)
    for rhythm in rhythms_within(result.rhythms, span_s):
        spans_by_code[rhythm.code].append((rhythm.start_s, rhythm.end_s))
    lanes = [_mark(result, code, spans_s) for code, spans_s in spans_by_code.items()]
    lanes.sort(key=lambda lane: (-PRIORITIES.index(lane.priority), lane.code in _LAST_LANES, lane.code))
    return [replace(lane, label=f"{lane.label}: {_length_within(lane.spans_s, span_s)}") for lane in lanes]


def class_lanes(result: Result, span_s: Span) -> list[Mark]:
    """The episodes of each class, which are all the timeline that a result from before 0.3.0 has."""
    within = [each for each in result.episodes if each.start_s < span_s[1] and each.end_s > span_s[0]]
    lanes = []
    for label, name in SHORT_CLASS_NAMES.items():
        if spans_s := [(each.start_s, each.end_s) for each in within if each.label == label]:
            priority: Priority = "review" if label == "af" else "routine"
            lanes.append(Mark(label, name, f"{name} {_length_within(spans_s, span_s)}", priority, spans_s))
    return lanes


def _mark(result: Result, code: str, spans_s: list[Span]) -> Mark:
    """It has the priority of the finding with its code. AF has no finding, since the label speaks for it."""
    is_flagged_af = code == "atrial_fibrillation" and is_flagged(result.priority)
    of_label: Priority = "review" if is_flagged_af else "routine"
    priority = next((each.priority for each in result.findings if each.code == code), None) or of_label
    flag = f" ({PRIORITY_NAMES[priority].lower()})" if is_flagged(priority) else ""
    return Mark(code, name_of(code), name_of(code) + flag, priority, spans_s)


def _length_within(spans_s: list[Span], span_s: Span) -> str:
    return length(sum(min(end_s, span_s[1]) - max(start_s, span_s[0]) for start_s, end_s in spans_s))
