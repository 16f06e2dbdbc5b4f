"""The main routes, on a server with its default settings."""

import json
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

import leadone
from leadone.result import LABELS
from leadone.synthetic import example
from leadone_service.gateway.schemas import AnalysisResponse
from tests.service.calls import ASYNC, analyse, body, get, outcome, post, problem, samples, table
from tests.service.processes import needs, wait_for


@pytest.mark.parametrize("label", LABELS)
def test_the_answer_is_the_librarys(server, label):
    answer = analyse(server.http, body(label))
    expected = leadone.analyze(example(label))
    assert answer["status"] == "succeeded"
    assert answer["result"]["label"] == expected.label
    assert answer["result"]["probabilities"] == pytest.approx(expected.probabilities, abs=0.005)
    assert answer.keys() == AnalysisResponse.model_fields.keys()
    assert get(server.http, answer["id"]) == answer


@needs("curl")
def test_the_printed_curl_line_works_with_no_virtual_environment(server):
    line = re.search(r"^ +(.*curl.*)$", server.output(), re.MULTILINE)[1]
    curls_folder = shlex.quote(str(Path(shutil.which("curl")).parent))
    command = f"PATH={curls_folder}; export no_proxy='*'; {line}"
    printed = subprocess.run(command, shell=True, capture_output=True, check=True, cwd="/").stdout
    assert outcome(server.http, json.loads(printed)["id"])["result"]["label"] == "af"


def test_respond_async_gives_a_location_to_long_poll(server):
    response = post(server.http, headers=ASYNC)
    assert (response.status_code, response.json()["status"], response.json()["result"]) == (
        202,
        "queued",
        None,
    )
    polled = server.http.get(response.headers["location"], headers={"Prefer": "wait=60"})
    assert polled.json()["status"] == "succeeded"


def test_the_callers_details_come_back_and_stay_out_of_logs_and_metrics(server):
    details = {"reference": 'Ünïque\r\n"réf" 山田', "patient_id": "PATIENT-731"}
    in_body = analyse(server.http, body(**details, recorded_at="2025-03-01T10:15:00+01:00"))
    in_query = analyse(server.http, **details, recorded_at="2025-03-01T10:15:00 01:00")
    for answer in (in_body, in_query):
        assert answer.items() >= (details | {"recorded_at": "2025-03-01T10:15:00+01:00"}).items()
    problem(server.http.get("/PATIENT-731"), 404)
    problem(server.http.get("/v1/analyses/PATIENT-731", headers={"X-Request-ID": "last-one"}), 404)
    wait_for(lambda: "last-one" in server.output())
    for text in (server.output(), server.http.get("/metrics").text):
        assert "PATIENT" not in text and "réf" not in text


def test_a_request_id_is_kept_or_made_and_logged_with_the_analysis(server):
    response = post(server.http, headers={"X-Request-ID": "trace-1"})
    assert response.headers["x-request-id"] == "trace-1"
    wait_for(lambda: server.output().count('"trace-1"') == 2)
    audit, entry = [each for each in server.log_entries() if each.get("request_id") == "trace-1"]
    assert (audit["actor"], audit["action"]) == ("local", "submitted")
    assert (
        entry.items()
        >= {"analysis_id": response.json()["id"], "route": "/v1/analyses", "status": 200}.items()
    )
    unfit = server.http.get("/healthz", headers={"X-Request-ID": 'a" b'})
    assert re.fullmatch("[0-9a-f]{16}", unfit.headers["x-request-id"])


def test_a_repeated_idempotency_key_returns_the_same_analysis(server):
    key = {"Idempotency-Key": "repeat"}
    first = analyse(server.http, headers=key)
    count = server.metric("leadone_analyses_total")
    again = post(server.http, headers=key)
    assert again.json() == first
    assert again.headers["idempotent-replayed"] == "true"
    assert server.metric("leadone_analyses_total") == count
    for other in (body("normal"), body(reference="another"), body(unit="uV")):
        assert problem(post(server.http, other, key), 422)["field"] == "Idempotency-Key"


def test_a_repeated_form_matches_despite_its_new_boundary(server):
    def send():
        url = "/v1/analyses?sampling_rate_hz=300"
        return server.http.post(url, files={"file": table()}, headers={"Idempotency-Key": "form"}).json()[
            "id"
        ]

    assert send() == send()


def test_delete_leaves_nothing_in_the_store(server):
    analyse(server.http)  # Makes the keys that all analyses share.
    before = set(server.store().keys())
    analysis_id = analyse(server.http, headers={"Idempotency-Key": "erase"})["id"]
    added = set(server.store().keys()) - before
    assert len(added) == 3
    assert server.http.delete(f"/v1/analyses/{analysis_id}").status_code == 204
    assert not added & set(server.store().keys())
    for index in ("leadone:listing:local", "leadone:expiries"):
        entries = server.store().zrange(index, 0, -1)
        assert entries and not any(analysis_id.encode() in entry for entry in entries)
    problem(server.http.get(f"/v1/analyses/{analysis_id}"), 404)
    problem(server.http.delete(f"/v1/analyses/{analysis_id}"), 404)


def test_an_analysis_in_its_other_forms(server):
    url = f"/v1/analyses/{analyse(server.http, body(reference='<b>visit-9'))['id']}"
    fhir, hl7, svg, pdf = (
        server.http.get(f"{url}/{form}") for form in ("fhir", "hl7v2", "report.svg", "report.pdf")
    )
    assert fhir.headers["content-type"] == "application/fhir+json"
    assert fhir.json()["entry"][0]["resource"]["resourceType"] == "DiagnosticReport"
    assert hl7.text.startswith("MSH|") and "visit-9" in hl7.text
    assert "<b>visit-9" in "".join(ElementTree.fromstring(svg.content).itertext())
    assert (pdf.headers["content-type"], pdf.content[:5]) == ("application/pdf", b"%PDF-")
    assert pdf.headers["cache-control"] == "no-store"

    trace = server.http.get(f"{url}/trace?start_s=5&duration_s=2").json()
    assert (trace["start_s"], len(trace["samples"])) == (5, 2 * trace["sampling_rate_hz"])
    assert problem(server.http.get(f"{url}/trace?start_s=31"), 422)["field"] == "start_s"
    assert problem(server.http.get(f"{url}/trace?duration_s=nan"), 422)["field"] == "duration_s"


@pytest.mark.skipif(not hasattr(psutil.Process, "memory_maps"), reason="needs psutil's memory maps")
def test_the_gateway_never_loads_the_kernels(server):
    server.http.get(f"/v1/analyses/{analyse(server.http, table(), sampling_rate_hz=300)['id']}/report.svg")
    [gateway] = server.children("gateway")
    libraries = " ".join(each.path for each in gateway.memory_maps())
    assert "numpy" in libraries and "llvmlite" not in libraries


def test_counts_on_a_huge_offset_survive_the_queue(server):
    counts = [round(1000 * value) for value in samples()]
    plain, offset = (
        analyse(server.http, body(samples=[count + shift for count in counts], unit=None))["result"]
        for shift in (0, 2**36)
    )
    assert offset["probabilities"] == pytest.approx(plain["probabilities"], abs=0.02)


def test_every_listed_model_can_be_chosen(server):
    listing = server.http.get("/v1/models").json()
    assert listing["default"] == listing["models"][0]["name"] == "cascade"
    for model in listing["models"]:
        used = analyse(server.http, model=model["name"])["result"]["model"]
        assert used == {"name": model["name"], "version": model["version"]}


def test_the_service_routes(server):
    assert server.http.get("/readyz").json() == {"status": "ready", "workers": 1}
    for path in ("/", "/docs", "/healthz", "/openapi.json"):
        assert server.http.get(path).status_code == 200
    refused = server.http.put("/v1/analyses/x")
    assert problem(refused, 405) and refused.headers["allow"] == "GET, DELETE"


def test_challenge_recording_a00004_is_af(server, data_dir):
    with zipfile.ZipFile(data_dir / "training2017.zip") as archive:
        file = archive.read(next(name for name in archive.namelist() if name.endswith("A00004.mat")))
    assert analyse(server.http, file, sampling_rate_hz=300)["result"]["label"] == "af"
