"""The names that every report gives to the same things."""

from leadone.reports.context import ReportContext
from leadone.result import Label, Result

CLASS_NAMES: dict[Label, str] = {
    "normal": "Normal sinus rhythm",
    "af": "Atrial fibrillation",
    "other": "Other rhythm",
    "noisy": "Too noisy to classify",
}
NOT_CONFIDENT = "Low confidence: record again or ask a clinician."


def model_line(result: Result) -> str:
    return f"leadone model {result.model.name}, version {result.model.version}"


def conclusion(result: Result) -> str:
    """The summary with the cautions that must travel with it."""
    caution = [] if result.confident else [NOT_CONFIDENT]
    return " ".join([result.summary, *caution, result.disclaimer])


def failure(context: ReportContext) -> str:
    return f"The analysis failed. {context.error or ''}".strip()
