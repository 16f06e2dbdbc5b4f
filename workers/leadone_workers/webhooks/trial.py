"""A synthetic result sent straight to a receiver, with no store and no retries."""

import secrets
from datetime import UTC, datetime

import leadone
from leadone.synthetic import example
from leadone_common.settings.webhooks import Webhook
from leadone_common.store.records import Job, StoredAnalysis, pack_recording
from leadone_workers.webhooks.attachment import draw_pdf
from leadone_workers.webhooks.attempt import Outcome
from leadone_workers.webhooks.endpoint import Endpoint

_NOTICE = "TEST: a synthetic recording, from no patient."


async def send_test(webhook: Webhook, patient_id: str) -> Outcome:
    async with Endpoint(webhook) as endpoint:
        recording = example("normal")
        result = leadone.analyze(recording)
        marked = result.model_copy(update={"summary": f"{_NOTICE} {result.summary}"})
        now, analysis_id = datetime.now(UTC), secrets.token_hex(16)
        job = Job(
            id=analysis_id,
            client="test",
            request_id=analysis_id,
            created_at=now,
            model=result.model.name,
            reference="leadone TEST",
            patient_id=patient_id,
            recorded_at=now,
        )
        analysis = StoredAnalysis(
            job, "short", status="succeeded", finished_at=now, result_json=marked.model_dump_json().encode()
        )
        pdf = await draw_pdf(pack_recording(recording), analysis) if webhook.attach_pdf else None
        return await endpoint.send(analysis, pdf, is_test=True)
