"""What a webhook sends, signed as Standard Webhooks (standardwebhooks.com) specifies."""

import base64
import hmac
import time
from dataclasses import dataclass, field, replace

import orjson

from leadone.reports.fhir import to_fhir_bundle, to_fhir_transaction
from leadone.reports.hl7 import Parties, control_id, to_hl7v2
from leadone_common.documents import FHIR_MEDIA_TYPE, HL7V2_MEDIA_TYPE
from leadone_common.settings.webhooks import Webhook
from leadone_common.store.records import StoredAnalysis

_HEADERS = {
    "json": {"content-type": "application/json"},
    "fhir": {"content-type": FHIR_MEDIA_TYPE},
    "fhir-transaction": {"content-type": FHIR_MEDIA_TYPE, "accept": FHIR_MEDIA_TYPE},
    "hl7v2": {"content-type": f"{HL7V2_MEDIA_TYPE}; charset=utf-8"},
}


@dataclass(frozen=True)
class Message:
    """An HL7 receiver must repeat `control_id`, and a FHIR server answer for `entry_count` entries."""

    id: str
    body: bytes = field(repr=False)
    control_id: str = ""
    entry_count: int = 0

    def as_batch(self) -> Message:
        return replace(self, body=orjson.dumps(orjson.loads(self.body) | {"type": "batch"}))


def build_message(webhook: Webhook, analysis: StoredAnalysis, pdf: bytes | None, *, is_test: bool) -> Message:
    # Dots part the signed fields, so the id may hold none.
    version = f"v{analysis.review.signed_version}" if analysis.review.signatures else ""
    message_id = f"msg_{analysis.job.id}{version}_{webhook.name.replace('.', '~')}"
    if webhook.format == "json":
        return Message(message_id, _json_event(analysis, is_test=is_test))
    result = analysis.result()
    context = replace(analysis.report_context(), patient_id_system=webhook.patient_id_system, is_test=is_test)
    if webhook.format == "hl7v2":
        parties = Parties(
            sending_application=webhook.sending_application,
            sending_facility=webhook.sending_facility,
            receiving_application=webhook.receiving_application,
            receiving_facility=webhook.receiving_facility,
        )
        body = to_hl7v2(result, context, parties=parties, pdf=pdf).encode()
        return Message(message_id, body, control_id=control_id(result, context))
    bundle = (to_fhir_bundle if webhook.format == "fhir" else to_fhir_transaction)(result, context, pdf=pdf)
    return Message(message_id, orjson.dumps(bundle), entry_count=len(bundle["entry"]))


def http_headers(webhook: Webhook, message: Message) -> dict[str, str]:
    """The id is the same on every attempt; the time stamp and signatures are new."""
    timestamp = str(int(time.time()))
    headers = _HEADERS[webhook.format] | {"webhook-id": message.id, "webhook-timestamp": timestamp}
    if webhook.secret:
        signed = f"{message.id}.{timestamp}.".encode() + message.body
        digests = (hmac.digest(key, signed, "sha256") for key in webhook.signing_keys)
        headers["webhook-signature"] = " ".join(f"v1,{base64.b64encode(each).decode()}" for each in digests)
    return headers | webhook.headers


def _json_event(analysis: StoredAnalysis, *, is_test: bool) -> bytes:
    signatures = analysis.review.signatures
    event = {
        "type": "analysis.signed" if signatures else f"analysis.{analysis.status}",
        "timestamp": signatures[-1].at if signatures else analysis.finished_at,
        "data": analysis.public_fields(),
        **({"test": True} if is_test else {}),
    }
    return orjson.dumps(event, option=orjson.OPT_UTC_Z)
