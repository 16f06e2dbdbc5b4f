"""A Result as coded observations: the content that the FHIR and HL7 documents share."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from uuid import UUID, uuid5

from leadone.reports.context import ReportContext, file_start
from leadone.reports.holter_summary import longest_af_s
from leadone.reports.notes import change_lines
from leadone.reports.selection import headline, leading_finding
from leadone.reports.text import given
from leadone.reports.timescale import HOUR_S, timescale_of
from leadone.reports.wording import (
    CLASS_NAMES,
    PRIORITY_NAMES,
    conclusion,
    gravest_first,
    is_flagged,
    name_of,
)
from leadone.result import (
    LABELS,
    Ectopy,
    FeatureValue,
    Finding,
    Label,
    Priority,
    RateAt,
    Result,
    Sign,
    Span,
    Spells,
    Symptom,
)

System = Literal["loinc", "snomed", "mdc", "class", "finding", "observation", "priority", "sign", "feature"]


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


Value = Concept | Quantity | str
Component = tuple[Code, Value]


@dataclass(frozen=True)
class Flag:
    """Its code is the same in FHIR's interpretations and in HL7's abnormal flags."""

    code: str
    display: str


@dataclass(frozen=True)
class Observation:
    """Each of `spans` is a start and an end."""

    code: Code
    value: Value
    components: tuple[Component, ...] = ()
    spans: tuple[tuple[Component, Component], ...] = ()
    method: str | None = None
    flag: Flag | None = None


ECG_STUDY = Code("loinc", "11524-6", "EKG study")
HEART_RATE = Code("loinc", "8867-4", "Heart rate")
REVIEW_COMMENT = Code("observation", "review-comment", "Reviewer's comment")
_IMPRESSION = Code("loinc", "8601-7", "EKG impression")
_RHYTHM = Code("loinc", "8884-9", "Heart rate rhythm")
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
    "premature_ventricular_beats": Code(
        "snomed", "427172004", "Electrocardiogram: premature ventricular contractions"
    ),
}
_RHYTHM_FINDINGS = {
    "ventricular_fibrillation": Code("snomed", "164896001", "ECG: ventricular fibrillation"),
    "ventricular_tachycardia": Code("snomed", "164895002", "ECG: ventricular tachycardia"),
    "supraventricular_tachycardia": Code("snomed", "426761007", "ECG: supraventricular tachycardia"),
    "atrial_flutter": Code("snomed", "164890007", "ECG: atrial flutter"),
    "av_block": Code("snomed", "233917008", "Atrioventricular block"),
}
_NORMAL = Flag("N", "Normal")
_FLAGS: dict[Priority | None, Flag] = {
    "review": Flag("A", "Abnormal"),
    "urgent": Flag("AA", "Critical abnormal"),
}
_MAX_SIGNS = 3
_MAX_FEATURES = 3
# A day's premature beats would otherwise make a message of thousands of segments.
_MAX_SPANS = 50
# Past an hour, where many findings may each have that many.
_MAX_HOLTER_SPANS = 10
_MAX_EPISODES = 20
_MAX_SYMPTOMS = 50
_TIME_IS_ARRIVAL = "Not given: the time in this report is when the recording was received."
_LEAD_I = Concept((Code("mdc", "131329", "MDC_ECG_ELEC_POTL_I"),), "Lead I")
_ID_NAMESPACE = UUID("5d1f7a0e-3c6b-4f0a-9a57-1e8c2b64d903")


def document_id(result: Result | None, context: ReportContext) -> UUID:
    """The same for every version of one analysis, so that a later one replaces an earlier."""
    name = context.analysis_id or ascii((result and result.model_dump_json(), context))
    return uuid5(_ID_NAMESPACE, name)


def message_id(result: Result | None, context: ReportContext) -> UUID:
    """The same on every delivery of one version, so that a receiver can drop repeats."""
    of_analysis = document_id(result, context)
    return uuid5(of_analysis, f"version {context.approval.version}") if context.approval else of_analysis


def rhythm(label: Label, text: str | None = None) -> Concept:
    standard = [_STANDARD_CLASSES[label]] if label in _STANDARD_CLASSES else []
    return Concept((*standard, Code("class", label, CLASS_NAMES[label])), text or CLASS_NAMES[label])


def conclusions(result: Result) -> list[Concept]:
    """The class, and the findings that ask for attention, which `other` alone would hide. The headline is first."""
    leading = leading_finding(result)
    flagged = [each for each in gravest_first(result.findings) if is_flagged(each.priority)]
    first = [_finding_concept(leading, result)] if leading else []
    return [
        *first,
        rhythm(result.label),
        *(_finding_concept(each, result) for each in flagged if each is not leading),
    ]


def observations(result: Result, context: ReportContext) -> list[Observation]:
    measured = result.measurements
    flag = _overall_flag(result)
    probabilities = tuple(
        (
            _local(f"probability-{label}", f"Probability of class {label}"),
            Quantity(round(result.probabilities[label], 4), "1"),
        )
        for label in LABELS
    )
    return [
        Observation(_RHYTHM, rhythm(result.label, headline(result)), probabilities, flag=flag),
        Observation(_IMPRESSION, conclusion(result), flag=flag),
        *_priority(result.priority, flag),
        Observation(_local("confidence", "Confidence"), "confident" if result.confident else "not confident"),
        *(_sign(each, result) for each in result.signs.get(result.label, [])[:_MAX_SIGNS]),
        Observation(HEART_RATE, Quantity(measured.heart_rate_bpm, "/min")),
        Observation(_PR, Quantity(measured.pr_ms, "ms")),
        Observation(_QRS, Quantity(measured.qrs_ms, "ms")),
        Observation(_QT, Quantity(measured.qt_ms, "ms")),
        Observation(_QTC, Quantity(measured.qtc_ms, "ms"), method="Fridericia"),
        Observation(_local("duration", "Recording duration"), _seconds(result.recording.duration_s)),
        Observation(_local("usable", "Readable share"), _percent(result.quality.usable_fraction)),
        *(_finding(each, result) for each in gravest_first(result.findings)),
        *_holter_totals(result, context),
        *_af_episodes(result),
        *_lead(result),
        *(Observation(_local("warning", "Warning"), each) for each in result.warnings),
        *_time_caveat(result, context),
        *_symptoms(result.symptoms),
        *_review(result, context),
    ]


def _review(result: Result, context: ReportContext) -> list[Observation]:
    if (approval := context.approval) is None:
        return []
    texts = {
        _local("reviewer", "Signed by"): approval.signer,
        REVIEW_COMMENT: approval.comment,
        _local("review-changes", "Reviewer's changes"): " ".join(
            change_lines(approval, timescale_of(result, context.recorded_at))
        ),
    }
    return [Observation(code, text) for code, text in texts.items() if text and given(text)]


def _symptoms(symptoms: list[Symptom]) -> list[Observation]:
    listed = [*map(_symptom, symptoms[:_MAX_SYMPTOMS])]
    count = _local("symptom-count", f"Symptoms in all, of which the first {_MAX_SYMPTOMS} are listed")
    return [*listed, Observation(count, _count(len(symptoms)))] if len(symptoms) > len(listed) else listed


def _symptom(symptom: Symptom) -> Observation:
    parts: dict[str, Value] = {
        "time": _seconds(symptom.time_s),
        "rhythm": name_of(symptom.rhythm or "not_recorded"),
        "heart rate": Quantity(symptom.heart_rate_bpm, "/min"),
    }
    if symptom.findings:
        parts["findings"] = "; ".join(map(name_of, symptom.findings))
    return Observation(_local("symptom", "Symptom"), symptom.text, _parts("symptom", "Symptom", parts))


def _overall_flag(result: Result) -> Flag | None:
    """`routine` is not "normal": a noisy strip or an unsure answer must reassure nobody."""
    is_normal = result.priority == "routine" and result.label == "normal" and result.confident
    return _NORMAL if is_normal else _FLAGS.get(result.priority)


def _priority(priority: Priority | None, flag: Flag | None) -> list[Observation]:
    if priority is None:
        return []
    value = Concept((Code("priority", priority, PRIORITY_NAMES[priority]),), PRIORITY_NAMES[priority])
    return [Observation(_local("priority", "Priority"), value, flag=flag)]


def _sign(sign: Sign, result: Result) -> Observation:
    weight = Quantity(round(sign.contribution, 2), "1")
    components: list[Component] = [(_local("sign-contribution", "Log-odds for the class"), weight)]
    for name in sign.features[:_MAX_FEATURES]:
        if feature := result.feature_values.get(name):
            components.append((Code("feature", name, feature.description), _feature_text(feature)))
    value = Concept((Code("sign", sign.sign, name_of(sign.sign)),), sign.statement)
    return _located("sign", value, sign.spans_s, result, components)


def _feature_text(feature: FeatureValue) -> str:
    """Text, since most features' units are not UCUM's."""
    value = "not measurable" if feature.value is None else f"{feature.value:g} {feature.unit}".strip()
    if feature.typical_normal is None:
        return value
    low, high = feature.typical_normal
    return f"{value} (normal: {low:g} to {high:g})"


def _finding(finding: Finding, result: Result) -> Observation:
    flag = _FLAGS.get(finding.priority)
    return _located("finding", _finding_concept(finding, result), finding.spans_s, result, [], flag)


def _located(
    kind: str,
    value: Concept,
    spans_s: list[Span],
    result: Result,
    components: list[Component],
    flag: Flag | None = None,
) -> Observation:
    name = kind.capitalize()
    max_count = _MAX_HOLTER_SPANS if result.recording.duration_s > HOUR_S else _MAX_SPANS
    if len(spans_s) > max_count:
        count = _local(f"{kind}-span-count", f"Spans in all, of which the longest {max_count} are listed")
        components = [*components, (count, Quantity(len(spans_s), "1"))]
        spans_s = sorted(sorted(spans_s, key=lambda span: span[0] - span[1])[:max_count])
    start, end = _local(f"{kind}-start", f"{name} start"), _local(f"{kind}-end", f"{name} end")
    spans = tuple(((start, _seconds(start_s)), (end, _seconds(end_s))) for start_s, end_s in spans_s)
    return Observation(_local(kind, name), value, tuple(components), spans, flag=flag)


def _finding_concept(finding: Finding, result: Result) -> Concept:
    # The standard codes for rates say "sinus", which needs a P wave before the beats and no other rhythm.
    is_sinus = (
        result.label in ("normal", "other")
        and result.measurements.pr_ms is not None
        and not any(each.code in _RHYTHM_FINDINGS for each in result.findings)
    )
    known = _BEAT_FINDINGS | _RHYTHM_FINDINGS | (_SINUS_RATE_FINDINGS if is_sinus else {})
    standard = [known[finding.code]] if finding.code in known else []
    local = Code("finding", finding.code, name_of(finding.code))
    return Concept((*standard, local), finding.description)


def _af_episodes(result: Result) -> list[Observation]:
    if result.af_burden is None:
        return []
    start, end = _local("episode-start", "Episode start"), _local("episode-end", "Episode end")
    # A result without the Holter totals has nothing else that counts its episodes.
    listed_s = sorted(longest_af_s(result)[: _MAX_EPISODES if result.holter else None])
    return [
        Observation(_local("af-burden", "AF burden"), _percent(result.af_burden)),
        *(
            Observation(
                _local("episode", "Episode"),
                rhythm("af"),
                ((start, _seconds(start_s)), (end, _seconds(end_s))),
            )
            for start_s, end_s in listed_s
        ),
    ]


def _holter_totals(result: Result, context: ReportContext) -> list[Observation]:
    if (holter := result.holter) is None:
        return []
    times = timescale_of(result, context.recorded_at)
    start = [times.day.isoformat()] if times.day else []
    start += [] if times.clock_s is None else [times.within_day(0)]
    is_read = holter.analysed_s > 0
    return [
        *([Observation(_local("start-clock", "Clock time at second 0"), " ".join(start))] if start else []),
        Observation(_local("analysed", "Time analysed"), _seconds(holter.analysed_s)),
        Observation(_local("beats", "Beats"), _count(holter.beat_count, is_read)),
        _rate("lowest", holter.lowest_rate),
        Observation(_local("mean-rate", "Mean heart rate"), Quantity(holter.mean_rate_bpm, "/min")),
        _rate("highest", holter.highest_rate),
        Observation(_local("sdnn", "SDNN"), Quantity(holter.sdnn_ms, "ms")),
        Observation(_local("rmssd", "RMSSD"), Quantity(holter.rmssd_ms, "ms")),
        _ectopy("supraventricular", holter.supraventricular, is_read),
        _ectopy("ventricular", holter.ventricular, is_read),
        _spells("pauses", "Pauses", holter.pauses, is_read),
        _spells("af-episodes", "AF episodes", holter.af, is_read),
    ]


def _count(count: int, is_read: bool = True) -> Quantity:
    """A zero would reassure, where nothing could be read."""
    return Quantity(count if count or is_read else None, "1")


def _rate(which: str, rate: RateAt | None) -> Observation:
    when = (
        ((_local(f"{which}-rate-time", f"Time of the {which} rate"), _seconds(rate.time_s)),) if rate else ()
    )
    code = _local(f"{which}-rate", f"{which.capitalize()} heart rate")
    return Observation(code, Quantity(rate.bpm if rate else None, "/min"), when)


def _ectopy(kind: str, ectopy: Ectopy, is_read: bool) -> Observation:
    parts = {
        "singles": _count(ectopy.single_count, is_read),
        "couplets": _count(ectopy.couplet_count, is_read),
        "runs": _count(ectopy.run_count, is_read),
    }
    for name, run in (("longest run", ectopy.longest_run), ("fastest run", ectopy.fastest_run)):
        if run:
            parts[f"{name} beats"] = _count(run.beat_count)
            parts[f"{name} rate"] = Quantity(run.rate_bpm, "/min")
            parts[f"{name} start"] = _seconds(run.start_s)
    code = _local(f"{kind}-beats", f"{kind.capitalize()} beats")
    return Observation(code, _count(ectopy.beat_count, is_read), _parts(kind, kind.capitalize(), parts))


def _spells(code: str, name: str, spells: Spells, is_read: bool) -> Observation:
    parts = {}
    if spells.longest_s:
        bounds = {"longest start": spells.longest_s[0], "longest end": spells.longest_s[1]}
        parts = {part: _seconds(time_s) for part, time_s in ({"total": spells.total_s} | bounds).items()}
    return Observation(_local(code, name), _count(spells.count, is_read), _parts(code, name, parts))


def _parts(code: str, name: str, parts: Mapping[str, Value]) -> tuple[Component, ...]:
    return tuple(
        (_local(f"{code}-{part.replace(' ', '-')}", f"{name}: {part}"), value)
        for part, value in parts.items()
    )


def _lead(result: Result) -> list[Observation]:
    name = given(result.recording.lead)
    return [Observation(_local("lead", "Lead"), _LEAD_I if name == "I" else name)] if name else []


def _time_caveat(result: Result, context: ReportContext) -> list[Observation]:
    """Where the report's time is from. FHIR has no other place for a time of day without a zone."""
    start = file_start(result)
    if context.recorded_at or not context.observed_at(result):
        return []
    if isinstance(start, datetime):
        zone = "" if start.tzinfo else ", which gives no time zone"
        text = f"{start.isoformat(' ', 'seconds')}, from the file{zone}."
    elif start:
        text = (
            f"{start.isoformat('seconds')}, from the file, which gives no date. The date in this report is when the "
            "recording was received."
        )
    else:
        text = _TIME_IS_ARRIVAL
    return [Observation(_local("recording-time", "Time of recording"), text)]


def _local(code: str, display: str) -> Code:
    return Code("observation", code, display)


def _seconds(time_s: float) -> Quantity:
    return Quantity(round(time_s, 2), "s")


def _percent(fraction: float) -> Quantity:
    return Quantity(round(100 * fraction, 1), "%")
