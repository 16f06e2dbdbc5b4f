"""Single attempts made in this process, as a worker makes them."""

import asyncio
import re
import secrets
from datetime import UTC, datetime

from leadone_common.settings.service import Webhook
from leadone_common.store.records import Job, StoredAnalysis
from leadone_workers.webhooks.endpoint import Endpoint
from tests.reports.results import make_urgent_result
from tests.service.processes import ROOT

SECRET = "whsec_" + "A" * 32
MRN = "https://clinic.example/mrn"
SCOPE = re.search(r'^scope = "(.*)"', (ROOT / "docs/webhooks.md").read_text(), re.MULTILINE)[1]
# With characters that must be encoded in a header and in a form.
CLIENT_SECRET = "HIDDEN+/=:%41 &"
TIMEOUT_S = 60


def stored(result=None, *, failed=False, patient_id="P-0042"):
    now = datetime.now(UTC)
    job = Job(
        id=secrets.token_hex(16),
        client="local",
        request_id="r",
        created_at=now,
        model="cascade",
        patient_id=patient_id,
    )
    if failed:
        return StoredAnalysis(job, "short", status="failed", finished_at=now, error="It crashed.")
    result_json = (result or make_urgent_result()).model_dump_json().encode()
    return StoredAnalysis(job, "short", status="succeeded", finished_at=now, result_json=result_json)


def endpoint(timeout_s=TIMEOUT_S, **settings):
    return Endpoint(Webhook(name="ehr", **settings), timeout_s)


def send(analysis=None, **settings):
    async def attempt():
        async with endpoint(**settings) as receiver:
            return await receiver.send(analysis or stored())

    return asyncio.run(attempt())
