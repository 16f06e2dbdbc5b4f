"""A Result as coded observations: the content that the FHIR and HL7 documents share."""

from dataclasses import dataclass
from typing import Literal
from uuid import UUID, uuid5

from leadone.reports.context import ReportContext
from leadone.reports.text import given
from leadone.reports.wording import CLASS_NAMES, conclusion
from leadone.result import LABELS, Finding, Label, Result

System = Literal["loinc", "snomed", "mdc", "class", "finding", "observation"]


@dataclass(frozen=True)
class Code:
    system: System
    code: str
    display: str


@dataclass(frozen=True)
class Concept:
    """One meaning in one or two code systems, the standard one first."""

    codes: tuple[Code, ...]
    text: str


@dataclass(frozen=True)
class Quantity:
    """`value` is None when it could not be measured."""

    value: float | None
    ucum: str


@dataclass(frozen=True)
class Observation:
    code: Code
    value: Concept | Quantity | str
    components: tuple[tuple[Code, Quantity], ...] = ()
    method: str | None = None


ECG_STUDY = Code("loinc", "11524-6", "EKG study")
_IMPRESSION = Code("loinc", "8601-7", "EKG impression")
_RHYTHM = Code("loinc", "8884-9", "Heart rate rhythm")
_HEART_RATE = Code("loinc", "8867-4", "Heart rate")
_PR = Code("loinc", "8625-6", "P-R Interval")
_QRS = Code("loinc", "8633-0", "QRS duration")
_QT = Code("loinc", "8634-8", "Q-T interval")
_QTC = Code("loinc", "8636-3", "Q-T interval corrected")

_STANDARD_CLASSES = {
    "normal": Code("snomed", "426783006", "ECG: sinus rhythm"),
    "af": Code("snomed", "164889003", "ECG: atrial fibrillation"),
}
_SINUS_RATE_FINDINGS = {
    "bradycardia": Code("snomed", "426177001", "ECG: sinus bradycardia"),
    "tachycardia": Code("snomed", "427084000", "ECG: sinus tachycardia"),
}
_BEAT_FINDINGS = {
    "premature_atrial_beats": Code("snomed", "284470004", "Premature atrial contraction"),
    "premature_ventricular_beats": Code("snomed", "427172004", "Premature ventricular contractions"),
}
_LEAD_I = Concept((Code("mdc", "131329", "MDC_ECG_ELEC_POTL_I"),), "Lead I")
_ID_NAMESPACE = UUID("5d1f7a0e-3c6b-4f0a-9a57-1e8c2b64d903")


def document_id(result: Result | None, context: ReportContext) -> UUID:
    """The same on every delivery of one analysis, so that a receiver can drop repeats."""
    name = context.analysis_id or ascii((result and result.model_dump_json(), context))
    return uuid5(_ID_NAMESPACE, name)


def rhythm(label: Label) -> Concept:
    standard = [_STANDARD_CLASSES[label]] if label in _STANDARD_CLASSES else []
    return Concept((*standard, Code("class", label, CLASS_NAMES[label])), CLASS_NAMES[label])


def observations(result: Result) -> list[Observation]:
    measured = result.measurements
    probabilities = tuple(
        (
            _local(f"probability-{label}", f"Probability of class {label}"),
            Quantity(round(result.probabilities[label], 4), "1"),
        )
        for label in LABELS
    )
    return [
        Observation(_RHYTHM, rhythm(result.label), probabilities),
        Observation(_IMPRESSION, conclusion(result)),
        Observation(_local("confidence", "Confidence"), "confident" if result.confident else "not confident"),
        Observation(_HEART_RATE, Quantity(measured.heart_rate_bpm, "/min")),
        Observation(_PR, Quantity(measured.pr_ms, "ms")),
        Observation(_QRS, Quantity(measured.qrs_ms, "ms")),
        Observation(_QT, Quantity(measured.qt_ms, "ms")),
        Observation(_QTC, Quantity(measured.qtc_ms, "ms"), method="Fridericia"),
        Observation(_local("duration", "Recording duration"), _seconds(result.recording.duration_s)),
        Observation(_local("usable", "Readable share"), _percent(result.quality.usable_fraction)),
        *(Observation(_local("finding", "Finding"), _finding(each, result)) for each in result.findings),
        *_af_episodes(result),
        *_lead(result),
        *(Observation(_local("warning", "Warning"), each) for each in result.warnings),
    ]


def _finding(finding: Finding, result: Result) -> Concept:
    # The standard codes say "sinus", which needs a P wave before the beats.
    is_sinus = result.label in ("normal", "other") and result.measurements.pr_ms is not None
    known = _BEAT_FINDINGS | (_SINUS_RATE_FINDINGS if is_sinus else {})
    standard = [known[finding.code]] if finding.code in known else []
    local = Code("finding", finding.code, finding.code.replace("_", " "))
    return Concept((*standard, local), finding.description)


def _af_episodes(result: Result) -> list[Observation]:
    if result.af_burden is None:
        return []
    start, end = _local("episode-start", "Episode start"), _local("episode-end", "Episode end")
    return [
        Observation(_local("af-burden", "AF burden"), _percent(result.af_burden)),
        *(
            Observation(
                _local("episode", "Episode"),
                rhythm("af"),
                ((start, _seconds(episode.start_s)), (end, _seconds(episode.end_s))),
            )
            for episode in result.episodes
            if episode.label == "af"
        ),
    ]


def _lead(result: Result) -> list[Observation]:
    name = given(result.recording.lead)
    return [Observation(_local("lead", "Lead"), _LEAD_I if name == "I" else name)] if name else []


def _local(code: str, display: str) -> Code:
    return Code("observation", code, display)


def _seconds(time_s: float) -> Quantity:
    return Quantity(round(time_s, 2), "s")


def _percent(fraction: float) -> Quantity:
    return Quantity(round(100 * fraction, 1), "%")
