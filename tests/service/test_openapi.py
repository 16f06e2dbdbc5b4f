"""The OpenAPI document: saved as served, and true of the running server."""

import json
import subprocess
import sys

import schemathesis

from tests.service.calls import ASYNC, analyse, body, post
from tests.service.processes import ROOT, Server, environment, wait_for

KEY = "spec-key-0123456789"
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,unsupported_method"
)


def test_the_saved_document_is_the_served_one(server):
    saved = json.loads((ROOT / "openapi/openapi.json").read_text())
    fix = "run: python -m leadone_service.gateway.openapi > openapi/openapi.json"
    assert saved == server.http.get("/openapi.json").json(), fix


def test_real_answers_match_the_document(launch, receiver):
    """Generated requests seldom hold a whole recording, so they would miss the answers that matter most."""
    server = launch(Server, webhooks=[{"name": "ehr", "url": receiver.url, "secret": "whsec_" + "A" * 32}])
    schema = schemathesis.openapi.from_dict(server.http.get("/openapi.json").json())
    schema.validate()
    ids = []
    for response in (post(server.http, headers=ASYNC), post(server.http, body("noisy", 90.0))):
        schema["/v1/analyses"]["POST"].validate_response(response)
        ids.append(response.json()["id"])
    wait_for(lambda: server.metric("leadone_webhook_deliveries_total", outcome="delivered") == 2)
    for analysis_id in ids:
        for form in ("", "/trace", "/fhir"):
            response = server.http.get(f"/v1/analyses/{analysis_id}{form}")
            assert response.status_code == 200
            schema["/v1/analyses/{id}" + form]["GET"].validate_response(response)


def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(launch, tmp_path):
    server = launch(Server, api_keys={"spec": KEY}, log_level="warning")
    analysis_id = analyse(server.client(KEY))["id"]
    # One real id, so that the report routes get past their 404.
    (tmp_path / "schemathesis.toml").write_text(
        f'[[operations]]\ninclude-tag = "reports"\nparameters = {{ id = "{analysis_id}" }}\n'
    )
    rare_collections = "import gc; gc.set_threshold(100_000)"
    program = f"{rare_collections}; from schemathesis.cli import schemathesis; schemathesis()"
    command = [sys.executable, "-c", program, "run"]
    command += [f"{server.url}/openapi.json", "--checks", CHECKS, "--header", f"Authorization: Bearer {KEY}"]
    command += ["--phases", "coverage,fuzzing", "--max-examples", "25", "--seed", "1"]
    command += ["--suppress-health-check", "all", "--request-timeout", "120"]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment() | {"no_proxy": "*"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert server.metric("leadone_http_requests_total", route="/v1/analyses", status="422") > 25
    assert server.metric("leadone_http_requests_total", route="/v1/analyses/{id}/trace", status="200")
