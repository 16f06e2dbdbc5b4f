"""An analysis as a FHIR R4 Bundle of one DiagnosticReport and its Observations.

Only a transaction has a Patient resource. Without a patient's id, the heart rate's subject is "Not identified",
since R4's vital-signs profile requires a subject. A failed analysis has no Observations. Control characters that
FHIR forbids are spelled out, as `<U+0007>`.
"""

import base64
import re
from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any
from urllib.parse import quote
from uuid import UUID, uuid5

from leadone.reports.context import Approval, ReportContext
from leadone.reports.observations import (
    ECG_STUDY,
    HEART_RATE,
    REVIEW_COMMENT,
    Code,
    Concept,
    Flag,
    Observation,
    System,
    Value,
    conclusions,
    document_id,
    message_id,
    observations,
)
from leadone.reports.text import DIRECTION_CONTROLS, given, visible
from leadone.reports.wording import conclusion, failure, model_line
from leadone.result import Result

Json = dict[str, Any]

_TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
_SYSTEM_URIS: dict[System, str] = {
    "loinc": "http://loinc.org",
    "snomed": "http://snomed.info/sct",
    "mdc": "urn:iso:std:iso:11073:10101",
    "class": "urn:leadone:class",
    "finding": "urn:leadone:finding",
    "observation": "urn:leadone:observation",
    "priority": "urn:leadone:priority",
    "sign": "urn:leadone:sign",
    "feature": "urn:leadone:feature",
}
_ANALYSIS_IDS = "urn:leadone:analysis"
_OBSERVATION_IDS = "urn:leadone:analysis:observation"
_MAX_UTC_OFFSET = timedelta(hours=14)


def to_fhir_bundle(result: Result | None, context: ReportContext, *, pdf: bytes | None = None) -> Json:
    """A collection. A failed analysis (`result` is None) gives a cancelled report with no Observations."""
    bundle_id = message_id(result, context)
    report, measured, _ = _resources(result, context, document_id(result, context), pdf, patient=None)
    entries = [{"fullUrl": _url(each), "resource": each} for each in [report, *measured]]
    return _bundle("collection", bundle_id, context, entries) | {"id": str(bundle_id)}


def to_fhir_transaction(result: Result | None, context: ReportContext, *, pdf: bytes | None = None) -> Json:
    """Creates the Patient, the Observations and the report, each unless the server has its identifier.

    A signed version replaces them instead, and voids each earlier Observation that it lacks, whether or not the
    server has that yet. So a preliminary report that arrives after it finds all there, and changes nothing.
    The report comes last, so that a server which stops halfway holds no report without its Observations.
    """
    report_id = document_id(result, context)
    patient = _patient(context, report_id)
    named = replace(context, analysis_id=context.analysis_id or str(report_id))
    report, measured, voided = _resources(result, named, report_id, pdf, patient)
    entries = [_entry(patient, replaces=False)] if patient else []
    entries += [_entry(each, replaces=context.approval is not None) for each in [*measured, *voided, report]]
    return _bundle("transaction", message_id(result, context), context, entries)


def _bundle(kind: str, bundle_id: UUID, context: ReportContext, entries: list[Json]) -> Json:
    return _present(
        resourceType="Bundle",
        meta=_meta(context),
        identifier={"system": "urn:ietf:rfc:3986", "value": bundle_id.urn},
        type=kind,
        timestamp=_issued(context),
        entry=entries,
    )


def _entry(resource: Json, *, replaces: bool) -> Json:
    """A conditional update, or a conditional create."""
    kind, identifier = resource["resourceType"], resource["identifier"][0]
    # The bar stays where there is no system: a bare value would match another system's patient.
    search = f"identifier={_search_value(identifier.get('system', ''))}|{_search_value(identifier['value'])}"
    update, create = {"method": "PUT", "url": f"{kind}?{search}"}, {"method": "POST", "url": kind}
    return {
        "fullUrl": _url(resource),
        "resource": {name: value for name, value in resource.items() if name != "id"},
        "request": update if replaces else create | {"ifNoneExist": search},
    }


def _search_value(text: str) -> str:
    return quote(re.sub(r"[\\|,$]", r"\\\g<0>", text), safe=":/")


def _resources(
    result: Result | None, context: ReportContext, report_id: UUID, pdf: bytes | None, patient: Json | None
) -> tuple[Json, list[Json], list[Json]]:
    """The report, its Observations, and those of earlier versions that it no longer has."""
    shared = _shared_fields(result, context, patient)
    standing = _by_name(result, context) if result else {}
    superseded = context.approval.superseded if context.approval else []
    earlier = [_by_name(each, replace(context, approval=None)) for each in superseded]
    if context.approval and context.approval.is_amendment:
        earlier.append({f"{REVIEW_COMMENT.code}.1": Observation(REVIEW_COMMENT, "")})
    # The machine's keep their ids in every version.
    numbers = {name: number for number, name in enumerate(earlier[0] if earlier else standing, start=1)}

    def resource(name: str, fields: Json) -> Json:
        identifier = [{"system": _OBSERVATION_IDS, "value": f"{report_id}.{name}"}]
        fields = {"identifier": identifier, **fields, **shared}
        return _resource("Observation", report_id, numbers.get(name, name), fields)

    measured = [
        resource(name, _observation(each, result, context)) for name, each in standing.items() if result
    ]
    dropped = {
        name: each.code for version in earlier for name, each in version.items() if name not in standing
    }
    voided = [
        resource(name, {"status": "entered-in-error", "code": _coded(code)}) for name, code in dropped.items()
    ]
    report = _resource("DiagnosticReport", report_id, 0, shared | _report(result, context, measured, pdf))
    return report, measured, voided


def _by_name(result: Result, context: ReportContext) -> dict[str, Observation]:
    """By code and not by place, so that a retry after an upgrade finds the same Observation."""
    named, seen = {}, Counter[str]()
    for each in observations(result, context):
        seen[each.code.code] += 1
        named[f"{each.code.code}.{seen[each.code.code]}"] = each
    return named


def _resource(kind: str, report_id: UUID, name: int | str, fields: Json) -> Json:
    return {"resourceType": kind, "id": str(uuid5(report_id, str(name))), **fields}


def _url(resource: Json) -> str:
    return f"urn:uuid:{resource['id']}"


def _patient(context: ReportContext, report_id: UUID) -> Json | None:
    if identifier := _patient_identifier(context):
        return _resource(
            "Patient", report_id, "patient", _present(meta=_meta(context), identifier=[identifier])
        )
    return None


def _patient_identifier(context: ReportContext) -> Json | None:
    patient_id = given(context.patient_id)
    return _present(system=context.patient_id_system, value=_string(patient_id)) if patient_id else None


def _shared_fields(result: Result | None, context: ReportContext, patient: Json | None) -> Json:
    identifier, observed_at = _patient_identifier(context), context.observed_at(result)
    return _present(
        meta=_meta(context),
        subject=identifier
        and _present(reference=patient and _url(patient), type="Patient", identifier=identifier),
        effectiveDateTime=observed_at and _date_time(observed_at),
        issued=_issued(context),
    )


def _meta(context: ReportContext) -> Json | None:
    return {"security": _term("v3-ActReason", "HTEST")["coding"]} if context.is_test else None


def _issued(context: ReportContext) -> str | None:
    return context.issued_at.astimezone(UTC).isoformat() if context.issued_at else None


def _report(result: Result | None, context: ReportContext, measured: list[Json], pdf: bytes | None) -> Json:
    identifiers = []
    if context.analysis_id:
        identifiers.append(_identifier("FILL", context.analysis_id) | {"system": _ANALYSIS_IDS})
    if reference := given(context.reference):
        identifiers.append(_identifier("PLAC", reference))
    return _present(
        identifier=identifiers,
        status=context.status if result else "cancelled",
        category=[_term("v2-0074", "EC")],
        code=_coded(ECG_STUDY),
        resultsInterpreter=context.approval and [_interpreter(context.approval)],
        result=[{"reference": _url(each), "display": each["code"]["text"]} for each in measured],
        conclusion=_string(conclusion(result) if result else failure(context)),
        conclusionCode=result and [_concept(each) for each in conclusions(result)],
        presentedForm=pdf and [_attachment(pdf)],
    )


def _interpreter(approval: Approval) -> Json:
    identifier = given(approval.reviewer) and {"value": _string(approval.reviewer)}
    return _present(type="Practitioner", identifier=identifier, display=given(_string(approval.signer)))


def _attachment(pdf: bytes) -> Json:
    return {"contentType": "application/pdf", "data": base64.b64encode(pdf).decode(), "title": "ECG report"}


def _observation(observation: Observation, result: Result, context: ReportContext) -> Json:
    # R4 holds every heart rate to its vital-signs profile, which wants this category and some subject.
    is_vital = observation.code == HEART_RATE
    categories = ["vital-signs", "procedure"] if is_vital else ["procedure"]
    components = [*observation.components, *(bound for span in observation.spans for bound in span)]
    return _present(
        status=context.status,
        category=[_term("observation-category", each) for each in categories],
        code=_coded(observation.code),
        subject=is_vital and {"type": "Patient", "display": "Not identified"},
        **_value(observation.value),
        interpretation=observation.flag and [_interpretation(observation.flag)],
        method=observation.method and {"text": observation.method},
        device={"type": "Device", "display": model_line(result)},
        component=[{"code": _coded(code), **_value(value)} for code, value in components],
    )


def _interpretation(flag: Flag) -> Json:
    return _term("v3-ObservationInterpretation", flag.code) | {"text": flag.display}


def _value(value: Value) -> Json:
    if isinstance(value, str):
        return {"valueString": _string(value)}
    if isinstance(value, Concept):
        return {"valueCodeableConcept": _concept(value)}
    if value.value is None:
        return {"dataAbsentReason": _term("data-absent-reason", "unknown") | {"text": "Not measurable"}}
    unit = {"unit": value.ucum, "system": "http://unitsofmeasure.org", "code": value.ucum}
    return {"valueQuantity": {"value": value.value, **unit}}


def _concept(concept: Concept) -> Json:
    codings = [
        {"system": _SYSTEM_URIS[each.system], "code": each.code, "display": each.display}
        for each in concept.codes
    ]
    return {"coding": codings, "text": _string(concept.text)}


def _coded(code: Code) -> Json:
    return _concept(Concept((code,), code.display))


def _term(system: str, code: str) -> Json:
    return {"coding": [{"system": f"{_TERMINOLOGY}/{system}", "code": code}]}


def _identifier(role: str, value: str) -> Json:
    return {"type": _term("v2-0203", role), "value": _string(value)}


def _date_time(moment: datetime | date) -> str:
    """FHIR allows a time of day only with a real zone; inventing one would misstate it."""
    if not isinstance(moment, datetime):
        return moment.isoformat()
    offset = moment.utcoffset()
    if offset is None or abs(offset) > _MAX_UTC_OFFSET or offset % timedelta(minutes=1):
        return moment.date().isoformat()
    return moment.isoformat()


def _string(text: str) -> str:
    """Only what FHIR forbids is spelled out, since an identifier must still match the EHR's."""
    return visible(text, keep=f"\t\r\n{DIRECTION_CONTROLS}")


def _present(**fields: Any) -> Json:
    """FHIR's JSON forbids nulls and empty lists."""
    return {name: value for name, value in fields.items() if value}
