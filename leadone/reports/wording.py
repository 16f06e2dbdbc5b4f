"""The words that every report gives to the same things. The page's wording.js matches them."""

import math
from typing import TypeGuard

from leadone.reports.context import ReportContext
from leadone.result import PRIORITIES, Finding, Label, Priority, Result, SignName

CLASS_NAMES: dict[Label, str] = {
    "normal": "Normal sinus rhythm",
    "af": "Atrial fibrillation",
    "other": "Other rhythm",
    "noisy": "Too noisy to classify",
}
PRIORITY_NAMES: dict[Priority, str] = {"routine": "Routine", "review": "Needs review", "urgent": "Urgent"}
SIGN_TITLES: dict[SignName, str] = {
    "rate": "Rate",
    "regularity": "Regularity",
    "premature_beats": "Premature beats",
    "pauses": "Pauses",
    "p_waves": "P waves",
    "atrial_activity": "Atrial activity",
    "conduction": "Conduction",
    "qrs_and_t": "QRS and T",
    "signal_quality": "Signal quality",
}
# Any other code, even one that a later version adds, reads well with spaces for its underscores.
FINDING_NAMES = {
    "av_block": "AV block",
    "long_pr": "Long PR",
    "not_ecg": "Not an ECG",
    "ventricular_fibrillation": "Ventricular fibrillation or flutter",
    "wide_qrs": "Wide QRS",
}
NOT_CONFIDENT = "Low confidence: record again or ask a clinician."
_NOT_CONFIDENT_BUT_FLAGGED = "The class is uncertain; the priority still stands."
_ADVICE: dict[Priority, str] = {
    "routine": "Nothing was flagged for review, which does not rule out a heart problem.",
    "review": "A clinician should see this recording.",
    "urgent": "A clinician should see this recording now.",
}
_ROUTINE_BUT_NOISY = "What cannot be read could hide any rhythm, so nothing is ruled out."


def is_flagged(priority: Priority | None) -> TypeGuard[Priority]:
    return priority in ("review", "urgent")


def advice(result: Result) -> str | None:
    """What the priority asks of the reader. None for a result stored without one."""
    if result.priority == "routine" and result.label == "noisy":
        return _ROUTINE_BUT_NOISY
    return _ADVICE[result.priority] if result.priority else None


def priority_line(result: Result) -> str | None:
    return f"{PRIORITY_NAMES[result.priority]}. {advice(result)}" if result.priority else None


def uncertainty(result: Result) -> str | None:
    """Beside a flagged result, advice to record again would be a reason to wait."""
    if result.confident:
        return None
    return _NOT_CONFIDENT_BUT_FLAGGED if is_flagged(result.priority) else NOT_CONFIDENT


def finding_name(code: str) -> str:
    return FINDING_NAMES.get(code, code.replace("_", " ").capitalize())


def gravest_first(findings: list[Finding]) -> list[Finding]:
    """Findings of one priority keep their order."""
    return sorted(findings, key=lambda finding: -PRIORITIES.index(finding.priority or "routine"))


def number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 4) + 0.0:.3g}"


def percent(fraction: float) -> str:
    # Half up, as JavaScript rounds, so that the page and the report never differ by one.
    rounded = math.floor(100 * fraction + 0.5)
    if rounded == 0 and fraction > 0:
        return "<1%"
    return ">99%" if rounded == 100 and fraction < 1 else f"{rounded}%"


def model_line(result: Result) -> str:
    return f"leadone model {result.model.name}, version {result.model.version}"


def conclusion(result: Result) -> str:
    """The summary with the cautions that must travel with it."""
    flag = priority_line(result) if is_flagged(result.priority) else None
    return " ".join(filter(None, [flag, result.summary, uncertainty(result), result.disclaimer]))


def failure(context: ReportContext) -> str:
    return f"The analysis failed. {context.error or ''}".strip()
