"""Recordings past an hour, and uploads past 32 MiB, through a server with a folder for its blobs."""

import base64
import gzip
import io
import json
import socket
import zipfile
from datetime import date, time

import edfio
import numpy as np
import psutil
import pypdf
import pytest

from leadone.reports.export import beats_csv, episodes_csv, wfdb_annotations
from leadone.result import Result
from leadone_service.gateway.schemas import AnalysisResponse
from tests.formats.writers import bomb, wave, zipped
from tests.service.calls import ASYNC, PATIENT, analyse, body, enqueue, get, outcome, post, problem
from tests.service.long_recordings import all_beats, blob_kinds, edf, library_result, whole_result
from tests.service.processes import Server, wait_for

LIMIT_MB = 300


@pytest.fixture(scope="module")
def server(launch_for_module, receiver):
    webhook = {"name": "ehr", "url": receiver.url, "secret": "whsec_" + "A" * 32, "format": "fhir"}
    webhooks = [webhook | {"attach_pdf": True}]
    return launch_for_module(Server, max_upload_mb=LIMIT_MB, max_open_uploads=1, webhooks=webhooks)


@pytest.fixture(scope="module")
def blobs(server):
    return server.data_dir / "blobs"


@pytest.fixture(scope="module")
def analysis(server):
    accepted = post(server.http, edf(is_large=True), ASYNC | {"Idempotency-Key": "large"}, patient_id="P-9")
    assert (accepted.status_code, accepted.json()["progress"]) == (202, 0)
    return outcome(server.http, accepted.json()["id"], 240)


def _begin_upload(server, size_bytes, start=b""):
    connection = socket.create_connection((server.http.base_url.host, server.http.base_url.port), timeout=60)
    connection.sendall(
        b"POST /v1/analyses HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % size_bytes
    )
    connection.sendall(start)
    return connection


def test_a_large_file_gets_the_result_that_the_library_gives(server, analysis):
    assert whole_result(server.http, analysis) == library_result()
    assert analysis["result"]["label"] == "af"
    assert AnalysisResponse.model_validate(analysis).progress is None
    [listed] = [
        each for each in server.http.get("/v1/analyses").json()["analyses"] if each["id"] == analysis["id"]
    ]
    assert (listed["label"], listed["patient_id"]) == ("af", "P-9")


def test_only_the_samples_and_the_beats_are_kept_and_not_in_redis(server, analysis, blobs):
    wait_for(lambda: blob_kinds(blobs, analysis["id"]) == {"samples", "beats"})
    assert not server.store().exists(f"leadone:recording:{analysis['id']}")


def test_the_result_holds_the_first_hour_of_beats_and_pages_hold_each_beat_once(server, analysis):
    beats = library_result()["beats"]
    assert analysis["next_beats_start_s"] == 3600
    assert analysis["result"]["beats"]["time_s"] == [each for each in beats["time_s"] if each < 3600]
    # A page that ends exactly on a beat.
    assert all_beats(server.http, analysis["id"], duration_s=beats["time_s"][900]) == beats
    past_the_end = server.http.get(f"/v1/analyses/{analysis['id']}/beats?start_s=1e9").json()
    assert past_the_end == {"time_s": [], "kind": [], "template": [], "paced": [], "next_start_s": None}


def test_the_result_holds_the_rhythms_that_begin_in_the_first_hour_and_pages_hold_the_rest(server, analysis):
    rhythms, path = library_result()["rhythms"], f"/v1/analyses/{analysis['id']}/rhythms"
    first = [each for each in rhythms if each["start_s"] < 3600]
    later = [each for each in rhythms if each["end_s"] > 3600]
    assert analysis["result"]["rhythms"] == first
    assert server.http.get(path).json() == {"rhythms": first, "next_start_s": 3600}
    assert server.http.get(f"{path}?start_s=3600&duration_s=1e7").json() == {
        "rhythms": later,
        "next_start_s": None,
    }
    problem(server.http.get(f"{path}?duration_s=0"), 422)


def test_exports_hold_every_beat_and_any_strip_can_be_drawn(server, analysis):
    def fetch(path):
        response = server.http.get(f"/v1/analyses/{analysis['id']}/{path}")
        assert response.status_code == 200, response.text
        return response.content

    result = Result.model_validate(library_result())
    assert fetch("beats.csv") == beats_csv(result).encode()
    assert fetch("episodes.csv") == episodes_csv(result).encode()
    assert fetch("annotations.atr") == wfdb_annotations(result)
    trace = json.loads(fetch("trace?start_s=3700&duration_s=10"))
    assert (trace["start_s"], len(trace["samples"])) == (3700, 3000)
    assert b"P-9" in fetch("hl7v2")


def test_the_webhook_carries_the_report(analysis, receiver):
    [call] = wait_for(lambda: receiver.about("/", analysis["id"]), 120)
    resources = [entry["resource"] for entry in json.loads(call.body)["entry"]]
    [report] = [each for each in resources if each["resourceType"] == "DiagnosticReport"]
    pdf = pypdf.PdfReader(io.BytesIO(base64.b64decode(report["presentedForm"][0]["data"])))
    assert "P-9" in pdf.pages[0].extract_text()


def test_a_large_upload_can_be_repeated_with_its_key_even_as_a_form(server, analysis, blobs):
    def send(patient_id):
        form = {"files": {"file": edf(is_large=True)}, "data": {"patient_id": patient_id}}
        return server.http.post("/v1/uploads", headers={"Idempotency-Key": "large"}, **form)

    assert send("P-9").json()["id"] == analysis["id"]
    assert problem(send("P-10"), 422)["field"] == "Idempotency-Key"
    wait_for(lambda: "work" not in blob_kinds(blobs))


def test_a_part_of_a_file_that_unpacks_past_32_mib(server):
    part = analyse(server.http, gzip.compress(edf(is_large=True), 1), start_s=1260, duration_s=30)
    expected = library_result(start_s=1260, duration_s=30)
    assert (part["result"]["recording"], part["result"]["label"]) == (expected["recording"], "af")
    assert part["result"]["beats"] == all_beats(server.http, part["id"]) == expected["beats"]


def test_a_part_of_json_samples(server):
    recording = analyse(server.http, body(start_s=5), duration_s=10)["result"]["recording"]
    assert (recording["start_s"], recording["duration_s"]) == (5, 10)
    assert problem(post(server.http, start_s=31), 422)["field"] == "start_s"


def test_a_large_file_that_cannot_be_used_is_refused_or_fails_and_leaves_nothing(server, blobs):
    before = server.http.get("/v1/analyses").json()["analyses"]
    assert problem(post(server.http, edf(is_large=True), PATIENT, lead="V9"), 422)["field"] == "lead"
    assert len(server.http.get("/v1/analyses").json()["analyses"]) == len(before)
    failed = outcome(server.http, enqueue(server.http, edf(is_large=True), lead="V9"))
    assert failed["status"] == "failed" and "lead" in failed["error"]
    wait_for(lambda: "work" not in blob_kinds(blobs))


def test_a_small_file_cannot_stand_for_any_number_of_samples(server):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("r.hea", "r/500 1 1000 50000000\n" + "s 100000\n" * 500)
        archive.writestr("s.hea", "s 1 1000 100000\ns.dat 16 200/mV 16 0 0 0 0 ECG\n")
        archive.writestr("s.dat", bytes(200_000))
    assert "50,000,000 samples" in problem(post(server.http, packed.getvalue()), 413)["detail"]


def test_limits_refuse_before_the_body_and_an_abandoned_upload_is_erased(server, blobs):
    def status_of(connection):
        with connection:
            return int(connection.recv(4096).split()[1])

    assert status_of(_begin_upload(server, LIMIT_MB * 2**20 + 1)) == 413
    assert status_of(_begin_upload(server, 2**26, b'{"samples": [' + b"0," * 2**22)) == 413
    gateway = psutil.Process(server.children("gateway")[0].pid)
    memory_before = gateway.memory_info().rss
    with _begin_upload(server, LIMIT_MB * 2**20) as connection:
        for _ in range(40):
            connection.sendall(b"1\n" * 2**21)
        wait_for(lambda: sum(path.stat().st_size for path in blobs.glob("work/*/upload-*")) > 150 * 2**20)
        assert gateway.memory_info().rss - memory_before < 50 * 2**20
        assert status_of(_begin_upload(server, 2**26)) == 429
        assert analyse(server.http)["status"] == "succeeded"
    wait_for(lambda: "work" not in blob_kinds(blobs))


def test_delete_erases_the_blobs_before_it_answers(server, analysis, blobs):
    assert blob_kinds(blobs, analysis["id"])
    assert server.http.delete(f"/v1/analyses/{analysis['id']}").status_code == 204
    assert not blob_kinds(blobs, analysis["id"])
    problem(server.http.get(f"/v1/analyses/{analysis['id']}/beats"), 404)


def test_delete_stops_an_analysis_under_way(server, blobs):
    analysis_id = enqueue(server.http, edf())
    wait_for(lambda: get(server.http, analysis_id)["progress"] != 0)
    assert server.http.delete(f"/v1/analyses/{analysis_id}").status_code == 204
    wait_for(lambda: not server.store().xlen("leadone:queue:batch"))
    wait_for(lambda: not blob_kinds(blobs, analysis_id))
    assert server.metric("leadone_queue_depth", lane="batch") == 0


@pytest.mark.parametrize("way", ["body", "encoded", "form", "zip"])
def test_a_small_archive_of_a_huge_table_is_refused_and_never_queued(server, way):
    content = zipped({"ecg.csv": b"0\n" * 2**25}) if way == "zip" else bomb()
    headers = ASYNC | ({"Content-Encoding": "gzip"} if way == "encoded" else {})
    if way == "form":
        response = server.http.post("/v1/uploads", files={"file": content}, headers=headers)
    else:
        response = post(server.http, content, headers, sampling_rate_hz=250)
    assert "flat or repeated" in problem(response, 413)["detail"]


@pytest.mark.parametrize("way", ["strip", "read at once", "read by a worker"])
def test_the_files_start_reaches_the_ehr_by_every_way_in(server, way):
    seconds = 30 if way == "strip" else 3700
    signals = [edfio.EdfSignal(np.resize(wave(100, 60), 100 * seconds), 100, label="ECG I")]
    if way == "read by a worker":
        signals.append(edfio.EdfSignal(np.zeros(seconds * 4600), 4600, label="Sound"))
    header = {"recording": edfio.Recording(startdate=date(2025, 7, 1)), "starttime": time(23, 5, 9)}
    file = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(5, None, "dizzy")], **header)
    analysis = outcome(server.http, enqueue(server.http, file.to_bytes()))
    assert analysis["result"]["recording"]["start_time"] == "2025-07-01T23:05:09"
    assert "|20250701230509|" in server.http.get(f"/v1/analyses/{analysis['id']}/hl7v2").text
    report = server.http.get(f"/v1/analyses/{analysis['id']}/fhir").json()["entry"][0]["resource"]
    assert report["effectiveDateTime"] == "2025-07-01"
