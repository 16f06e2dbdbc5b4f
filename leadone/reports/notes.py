"""What people added to a result, in words: a reviewer's changes, and the patient's diary."""

from collections import Counter
from itertools import groupby
from typing import Any

from leadone.reports.context import Approval
from leadone.reports.timescale import Timescale
from leadone.reports.wording import CLASS_NAMES, name_of
from leadone.result import Symptom

_MAX_CHANGE_LINES = 60


def change_lines(approval: Approval, times: Timescale) -> list[str]:
    """In their order. Changes to single beats that follow each other share a line for each kind."""
    lines = []
    for is_beat, group in groupby(approval.changes, lambda change: change["op"] == "set_beat"):
        changes = list(group)
        lines += _beat_lines(changes, times) if is_beat else [_line(each, times) for each in changes]
    if len(lines) > _MAX_CHANGE_LINES:
        lines[_MAX_CHANGE_LINES:] = [f"And {len(lines) - _MAX_CHANGE_LINES:,} more."]
    return lines or ["None."]


def symptom_setting(symptom: Symptom) -> str:
    """What the heart did then."""
    if symptom.rhythm is None:
        return "After the recording's end."
    rate = "rate not measurable" if symptom.heart_rate_bpm is None else f"{symptom.heart_rate_bpm} bpm"
    near = f" Within 30 s: {'; '.join(map(name_of, symptom.findings))}." if symptom.findings else ""
    return f"{name_of(symptom.rhythm)}, {rate}.{near}"


def moment(time_s: float, times: Timescale) -> str:
    return f"{time_s:.1f} s" if times.is_strip else times.at(time_s)


def _beat_lines(changes: list[dict[str, Any]], times: Timescale) -> list[str]:
    lines = []
    for kind, count in Counter(change["kind"] for change in changes).items():
        first_s = min(change["time_s"] for change in changes if change["kind"] == kind)
        which = "Beat at" if count == 1 else f"{count:,} beats, the first at"
        action = f"set to {kind}" if kind else "removed"
        lines.append(f"{which} {moment(first_s, times)}: {action}.")
    return lines


def _line(change: dict[str, Any], times: Timescale) -> str:
    if change["op"] == "set_label":
        return f"Label: set to {CLASS_NAMES[change['label']]}."
    if change["op"] == "set_rhythm":
        span = times.places([(change["start_s"], change["end_s"])])
        return f"Rhythm at {span}: set to {name_of(change['code'])}."
    which = f"The {change['from_kind']}" if change.get("from_kind") else "All"
    return f"{which} beats of template {change['template']}: set to {change['kind']}."
