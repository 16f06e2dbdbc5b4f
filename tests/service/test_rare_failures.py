"""Answers to what seldom happens: stored data that is damaged or lost, and limits that few requests reach."""

import shutil

from tests.service import reviewing
from tests.service.calls import ASYNC, analyse, body, enqueue, outcome, post, problem
from tests.service.long_recordings import edf
from tests.service.processes import wait_for
from tests.service.streams import OPTIONS, Stream


def test_an_internal_error_is_a_500_and_is_logged_without_the_patient(server):
    analysis_id = analyse(server.http)["id"]
    damaged_job = '{"client": "local", "patient_id": ["MRN-77"]}'
    server.store().hset(f"leadone:analysis:{analysis_id}", "job", damaged_job)
    response = server.http.get(f"/v1/analyses/{analysis_id}")
    assert "internal error" in problem(response, 500)["detail"]
    [entry] = [each for each in server.log_entries() if each["message"] == "internal error"]
    assert (entry["request_id"], entry["exception"]) == (response.headers["x-request-id"], "ValidationError")
    assert "MRN-77" not in server.output() + response.text


def test_a_wait_that_runs_out_is_answered_with_the_state_of_the_moment(server):
    [worker] = server.children("worker")
    worker.suspend()
    try:
        answers = [post(server.http, content, {"Prefer": "wait=0.1"}) for content in (body(), edf())]
    finally:
        worker.resume()
    assert [(each.status_code, each.json()["progress"]) for each in answers] == [(202, None), (202, 0)]


def test_beats_that_the_blob_store_has_lost_are_gone_and_the_result_stays(server):
    analysis = outcome(server.http, enqueue(server.http, edf()))
    shutil.rmtree(server.data_dir / "blobs/beats" / analysis["id"])
    problem(server.http.get(reviewing.url(analysis, "beats.csv")), 410)
    change = reviewing.set_rhythm(0, 10, "sinus")
    problem(reviewing.post(server.http, analysis, "corrections", changes=[change]), 410)
    assert outcome(server.http, analysis["id"])["result"] == analysis["result"]


def test_an_upload_whose_lease_ran_out_is_refused_and_erased(server):
    content, store, work = edf(is_large=True), server.store(), server.data_dir / "blobs/work"

    def lapsing():
        yield content[:-1]
        [analysis_id] = wait_for(lambda: store.zrange("leadone:uploading:local", 0, -1))
        wait_for(lambda: [*work.glob(f"{analysis_id.decode()}/upload-*")])
        store.delete("leadone:uploading:local")
        yield content[-1:]

    assert "Send it again" in problem(post(server.http, lapsing(), ASYNC), 503)["detail"]
    wait_for(lambda: not [*work.glob("*/upload-*")])


def test_a_key_stands_for_one_recording_in_the_long_queue_too(server):
    key = ASYNC | {"Idempotency-Key": "long"}
    first, again = (post(server.http, body("af", 150.0), key).json()["id"] for _ in range(2))
    assert first == again
    assert problem(post(server.http, body("normal", 150.0), key), 422)["field"] == "Idempotency-Key"


def test_a_form_that_is_no_form_is_refused(server):
    headers = {"Content-Type": "multipart/form-data; boundary=edge"}
    assert "damaged" in problem(post(server.http, b"--edge\r\n\0 no header\r\n", headers), 422)["detail"]


def test_a_stream_takes_no_options_in_the_query_and_no_part_past_its_limit(server):
    refused = server.http.post("/v1/streams", json=OPTIONS, params={"patient_id": "P-1"})
    assert "JSON body" in problem(refused, 422)["detail"]
    stream = Stream(server.http, [])
    server.store().hset(
        f"leadone:stream:{stream.id}", "sample_count", 14 * 86_400 * OPTIONS["sampling_rate_hz"]
    )
    assert "14 days" in problem(stream.put(0, [0.5]), 413)["detail"]
