"""An analysis as a FHIR R4 Bundle: one DiagnosticReport, then its Observations."""

from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID, uuid5

from leadone.reports.context import ReportContext
from leadone.reports.observations import (
    ECG_STUDY,
    Code,
    Concept,
    Observation,
    Quantity,
    System,
    document_id,
    observations,
    rhythm,
)
from leadone.reports.text import given, visible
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
}
_MAX_UTC_OFFSET = timedelta(hours=14)


def to_fhir_bundle(result: Result | None, context: ReportContext) -> Json:
    """A failed analysis (`result` is None) gives a cancelled report with no Observations."""
    bundle_id = document_id(result, context)
    shared = _shared_fields(context)
    measured = [
        _resource("Observation", bundle_id, index, shared | _observation(each, result))
        for result in ([result] if result else [])
        for index, each in enumerate(observations(result), start=1)
    ]
    report = _resource("DiagnosticReport", bundle_id, 0, shared | _report(result, context, measured))
    return _present(
        resourceType="Bundle",
        id=str(bundle_id),
        identifier={"system": "urn:ietf:rfc:3986", "value": bundle_id.urn},
        type="collection",
        timestamp=shared.get("issued"),
        entry=[{"fullUrl": _url(each), "resource": each} for each in [report, *measured]],
    )


def _resource(kind: str, bundle_id: UUID, index: int, fields: Json) -> Json:
    return {"resourceType": kind, "id": str(uuid5(bundle_id, str(index))), **fields}


def _url(resource: Json) -> str:
    return f"urn:uuid:{resource['id']}"


def _shared_fields(context: ReportContext) -> Json:
    patient_id = given(context.patient_id)
    return _present(
        subject=patient_id and {"type": "Patient", "identifier": {"value": _string(patient_id)}},
        effectiveDateTime=context.recorded_at and _date_time(context.recorded_at),
        issued=context.finished_at and context.finished_at.astimezone(UTC).isoformat(),
    )


def _report(result: Result | None, context: ReportContext, measured: list[Json]) -> Json:
    identifiers = []
    if context.analysis_id:
        identifiers.append(_identifier("FILL", context.analysis_id) | {"system": "urn:leadone:analysis"})
    if reference := given(context.reference):
        identifiers.append(_identifier("PLAC", reference))
    return _present(
        identifier=identifiers,
        status="preliminary" if result else "cancelled",
        category=[_term("v2-0074", "EC")],
        code=_coded(ECG_STUDY),
        result=[{"reference": _url(each), "display": each["code"]["text"]} for each in measured],
        conclusion=_string(conclusion(result) if result else failure(context)),
        conclusionCode=result and [_concept(rhythm(result.label))],
    )


def _observation(observation: Observation, result: Result) -> Json:
    return _present(
        status="preliminary",
        category=[_term("observation-category", "procedure")],
        code=_coded(observation.code),
        **_value(observation.value),
        method=observation.method and {"text": observation.method},
        device={"type": "Device", "display": model_line(result)},
        component=[{"code": _coded(code), **_value(value)} for code, value in observation.components],
    )


def _value(value: Concept | Quantity | str) -> Json:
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


def _date_time(moment: datetime) -> str:
    """FHIR allows a time of day only with a real zone; inventing one would misstate it."""
    offset = moment.utcoffset()
    if offset is None or abs(offset) > _MAX_UTC_OFFSET or offset % timedelta(minutes=1):
        return moment.date().isoformat()
    return moment.isoformat()


def _string(text: str) -> str:
    return visible(text, keep="\t\r\n")


def _present(**fields: Any) -> Json:
    """FHIR's JSON forbids nulls and empty lists."""
    return {name: value for name, value in fields.items() if value}
