"""A webhook's body and headers, signed as Standard Webhooks (standardwebhooks.com) specifies."""

import base64
import hmac
import time

import orjson

import leadone
from leadone_workers import documents
from leadone_workers.settings import Webhook
from leadone_workers.store.records import StoredAnalysis


def signed_message(webhook: Webhook, analysis: StoredAnalysis) -> tuple[bytes, dict[str, str]]:
    """The body and id are the same on every attempt; the time stamp and signatures are new."""
    render, media_type = _FORMATS[webhook.format]
    body = render(analysis)
    # Dots part the signed fields, so the id may hold none.
    message_id = f"msg_{analysis.job.id}_{webhook.name.replace('.', '~')}"
    timestamp = str(int(time.time()))
    signed = f"{message_id}.{timestamp}.".encode() + body
    signatures = [
        base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in webhook.signing_keys
    ]
    return body, {
        "content-type": media_type,
        "user-agent": f"leadone/{leadone.__version__}",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{signature}" for signature in signatures),
    }


def _json_event(analysis: StoredAnalysis) -> bytes:
    event = {
        "type": f"analysis.{analysis.status}",
        "timestamp": analysis.finished_at,
        "data": analysis.public_fields(),
    }
    return orjson.dumps(event, option=orjson.OPT_UTC_Z)


_FORMATS = {
    "json": (_json_event, "application/json"),
    "fhir": (documents.fhir_document, documents.FHIR_MEDIA_TYPE),
    "hl7v2": (documents.hl7v2_document, f"{documents.HL7V2_MEDIA_TYPE}; charset=utf-8"),
}
