"""An analysis in the forms that an EHR takes, the same by GET and by webhook."""

import orjson

from leadone.reports.fhir import to_fhir_bundle
from leadone.reports.hl7 import to_hl7v2
from leadone_common.contents import result_between, stored_recording
from leadone_common.revisions import with_late_symptoms
from leadone_common.store.records import StoredAnalysis

FHIR_MEDIA_TYPE = "application/fhir+json"
HL7V2_MEDIA_TYPE = "x-application/hl7-v2+er7"


def fhir_document(analysis: StoredAnalysis) -> bytes:
    return orjson.dumps(to_fhir_bundle(analysis.result(), analysis.report_context()))


def hl7v2_document(analysis: StoredAnalysis) -> bytes:
    return to_hl7v2(analysis.result(), analysis.report_context()).encode()


def pdf_document(packed_recording: bytes | None, analysis: StoredAnalysis) -> bytes:
    from leadone.reports.printable import render_pdf  # Late, because it loads the kernels.

    recording, analysis = stored_recording(analysis, packed_recording), with_late_symptoms(analysis)
    return render_pdf(recording, result_between(analysis), analysis.report_context())
