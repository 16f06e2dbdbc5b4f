"""The words that every report gives to the same things."""

import math
from typing import TypeGuard

from leadone.reports.context import ReportContext
from leadone.result import PRIORITIES, UNITLESS, Evidence, FeatureValue, Finding, Label, Priority, Result

CLASS_NAMES: dict[Label, str] = {
    "normal": "Normal sinus rhythm",
    "af": "Atrial fibrillation",
    "other": "Other rhythm",
    "noisy": "Too noisy to classify",
}
SHORT_CLASS_NAMES: dict[Label, str] = {"normal": "Normal", "af": "AF", "other": "Other", "noisy": "Noisy"}
PRIORITY_NAMES: dict[Priority, str] = {"routine": "Routine", "review": "Needs review", "urgent": "Urgent"}
# Any other code, even one that a later version adds, reads well with spaces for its underscores.
_NAMES = {
    "av_block": "AV block",
    "long_pr": "Long PR",
    "not_ecg": "Not an ECG",
    "paced": "Paced rhythm",
    "qrs_and_t": "QRS and T",
    "sinus": "Sinus rhythm",
    "undetermined": "Undetermined rhythm",
    "ventricular_fibrillation": "Ventricular fibrillation or flutter",
    "wide_qrs": "Wide QRS",
}
NETWORK = "waveform_network"
NOT_MEASURABLE = "not measurable"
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


def name_of(code: str) -> str:
    """Of a finding, a rhythm or a sign."""
    return _NAMES.get(code, code.replace("_", " ").capitalize())


def gravest_first(findings: list[Finding]) -> list[Finding]:
    """Findings of one priority keep their order."""
    return sorted(findings, key=lambda finding: -PRIORITIES.index(finding.priority or "routine"))


def number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 4) + 0.0:.3g}"


def percent(fraction: float) -> str:
    rounded = math.floor(100 * fraction + 0.5)
    if rounded == 0 and fraction > 0:
        return "<1%"
    return ">99%" if rounded == 100 and fraction < 1 else f"{rounded}%"


def probability(fraction: float) -> str:
    """Never 0% or 100%, which a model cannot promise."""
    return percent(min(max(fraction, 0.001), 0.999))


def measured(feature: Evidence | FeatureValue) -> str:
    if feature.value is not None:
        return f"{number(feature.value)} {'' if feature.unit in UNITLESS else feature.unit}".strip()
    return "" if isinstance(feature, Evidence) and feature.feature == NETWORK else NOT_MEASURABLE


def typical(feature: Evidence | FeatureValue) -> str:
    return " to ".join(dict.fromkeys(map(number, feature.typical_normal or ())))


def measurement_rows(result: Result) -> list[tuple[str, int | None, str]]:
    """Each with its name and its unit."""
    values = result.measurements
    return [
        ("Heart rate", values.heart_rate_bpm, "bpm"),
        ("PR", values.pr_ms, "ms"),
        ("QRS", values.qrs_ms, "ms"),
        ("QT", values.qt_ms, "ms"),
        ("QTc (Fridericia)", values.qtc_ms, "ms"),
    ]


def model_line(result: Result) -> str:
    return f"leadone model {result.model.name}, version {result.model.version}"


def conclusion(result: Result) -> str:
    """The summary with the cautions that must travel with it."""
    flag = priority_line(result) if is_flagged(result.priority) else None
    return " ".join(filter(None, [flag, result.summary, uncertainty(result), result.disclaimer]))


def failure(context: ReportContext) -> str:
    return f"The analysis failed. {context.error or ''}".strip()
