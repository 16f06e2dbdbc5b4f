"""Bodies of every shape, good and bad."""

import csv
import gzip
import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from leadone.recording import MAX_FILE_BYTES
from tests.service.calls import ASYNC, PATIENT, analyse, body, enqueue, outcome, post, problem, samples, table
from tests.service.processes import is_alive, wait_for

MARK = 0.7654321


@pytest.mark.parametrize(
    "content_type",
    ["application/x-www-form-urlencoded", "application/json", "text/csv", "multipart/form-data", "nonsense"],
)
def test_a_file_under_any_content_type(server, content_type):
    answer = analyse(server.http, table(), {"Content-Type": content_type}, sampling_rate_hz=300, unit="mV")
    assert answer["result"]["recording"].items() >= {"duration_s": 30, "unit": "mV"}.items()


@pytest.mark.parametrize(
    "rewrite",
    [
        gzip.compress,
        lambda content: b"\xef\xbb\xbf" + content,
        lambda content: b"\r\n " + content,
        lambda content: content.decode().encode("utf-16"),
        lambda content: content + b" " * 2**20,
        lambda content: gzip.compress(content + b" " * 2**20),
        lambda content: content.replace(b"[", b"[NaN,null,"),
    ],
)
def test_our_json_keeps_its_details_however_it_was_saved(server, rewrite):
    answer = analyse(server.http, rewrite(body(reference="kept")))
    assert (answer["reference"], answer["result"]["label"]) == ("kept", "af")


def test_a_gzip_encoded_file(server):
    answer = analyse(server.http, gzip.compress(table()), {"Content-Encoding": "gzip"}, sampling_rate_hz=300)
    assert answer["result"]["recording"]["duration_s"] == 30


def test_the_query_overrides_the_body(server):
    answer = analyse(server.http, body(reference="body"), sampling_rate_hz=250, reference="query")
    assert (answer["reference"], answer["result"]["recording"]["duration_s"]) == ("query", 36)


@pytest.mark.parametrize(
    "document",
    [
        lambda: {"fs": 300, "samples": samples()},
        lambda: {"sampling_rate_hz": 300, "ecg": samples()},
        lambda: {"samples": [{"t": number / 300, "v": value} for number, value in enumerate(samples())]},
    ],
)
def test_json_that_only_shares_a_key_with_ours_is_read_as_the_library_reads_it(server, document):
    assert analyse(server.http, json.dumps(document()).encode())["result"]["recording"]["duration_s"] == 30


def test_another_makers_json_goes_to_the_readers(server):
    kardia = {"data": {"raw": {"frequency": 300, "samples": {"leadI": [round(2000 * x) for x in samples()]}}}}
    assert "kardia" in analyse(server.http, json.dumps(kardia).encode())["result"]["recording"]["format"]


@pytest.mark.parametrize("file", [table, body, lambda: gzip.compress(table())])
def test_a_form_with_options_in_its_fields_or_the_query(server, file):
    fields = {"sampling_rate_hz": "300", "reference": "Zoë", "unit": ""}
    response = server.http.post(
        "/v1/analyses?patient_id=7", files={"file": file()}, data=fields, headers=PATIENT
    )
    assert response.json().items() >= {"status": "succeeded", "reference": "Zoë", "patient_id": "7"}.items()


@pytest.mark.parametrize(
    ("text", "charset", "declared"),
    [
        ("Zoë", "latin-1", "ISO-8859-1"),
        ("山田", "shift_jis", "Shift_JIS"),
        ("山田", "utf-8", "ISO-8859-1"),
        ("Zoë", "cp1252", "unheard-of"),
    ],
)
def test_a_forms_text_survives_its_charset(server, text, charset, declared):
    files = {"file": body(), "patient_id": (None, text.encode(charset), f"text/plain; charset={declared}")}
    assert server.http.post("/v1/uploads", files=files).json()["patient_id"] == text


def test_bad_forms(server):
    misplaced = server.http.post("/v1/uploads", files={"file": body(), "lead": table()})
    assert problem(misplaced, 422)["field"] == "lead"
    assert problem(server.http.post("/v1/analyses", files={"upload": table()}), 422)["field"] == "file"
    twice = server.http.post("/v1/analyses", files=[("file", table()), ("file", table())])
    assert "one file" in problem(twice, 422)["detail"]
    cut = b'--x\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + table()
    response = post(
        server.http, cut, {"Content-Type": "multipart/form-data; boundary=x"}, sampling_rate_hz=300
    )
    assert "cut short" in problem(response, 422)["detail"]


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"samples": [MARK] * 1200}, "samples", "8 s"),
        ({"samples": []}, "samples", "8 s"),
        ({"start_s": -1}, "start_s", "greater than"),
        ({"samples": [MARK] * 9000 + [str(MARK)]}, "samples", "index 9000"),
        ({"samples": [True] * 9000}, "samples", "numbers"),
        ({"samples": [MARK] * 9000 + [False]}, "samples", "index 9000"),
        ({"samples": [[MARK, MARK]] * 9000}, "samples", "flat"),
        ({"samples": str(MARK)}, "samples", "list"),
        ({"samples": [MARK] * 9000 + [1e300]}, "samples", "finite"),
        ({"sampling_rate_hz": 2}, "sampling_rate_hz", "90 to 10000 Hz"),
        ({"sampling_rate_hz": None}, "sampling_rate_hz", "number"),
        ({"unit": "furlong"}, "unit", "mV"),
        ({"model": "oracle"}, "model", "cascade"),
        ({"reference": "x" * 257}, "reference", "256"),
        ({"recorded_at": "yesterday"}, "recorded_at", "ISO 8601"),
        ({"recorded_at": "0001-01-01T00:00:00Z"}, "recorded_at", "1900"),
        ({"webhook_url": "http://127.0.0.1/"}, "webhook_url", "no field"),
    ],
)
def test_bad_json_names_the_field_and_the_limit_without_the_samples(server, changes, field, words):
    response = post(server.http, body(**changes))
    assert problem(response, 422)["field"] == field
    assert words in response.json()["detail"]
    assert str(MARK) not in response.text and len(response.text) < 500


@pytest.mark.parametrize(
    ("content", "query", "field"),
    [
        (b"", {}, "samples"),
        (b"{}", {}, "samples"),
        (b'{"sampling_rate_hz": 300}', {}, "samples"),
        (b'{"samples": [1, 2, 3]}', {}, "sampling_rate_hz"),
        (b'{"samples": [1, 2', {}, None),
        (b'{"samples": [], "sampling_rate_hz": 300, "reference": "\\ud800"}', {}, None),
        (b'{"samples": [], "sampling_rate_hz": 300, "\\ud800": 1}', {}, None),
        (b"\x1f\x8b\x08 not gzip", {}, None),
        (b"1\n2\n3\n" * 3000, {}, "sampling_rate_hz"),
        (b"1\n2\n3\n" * 3000, {"sampling_rate_hz": "fast"}, "sampling_rate_hz"),
        (b"1\n2\n3\n" * 3000, {"sampling_rate_hz": "nan"}, "sampling_rate_hz"),
        (b"1\n2\n3\n" * 3000, {"rate": "300"}, "rate"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_unusable_bodies(server, content, query, field):
    assert problem(post(server.http, content, **query), 422).get("field") == field


def test_json_too_large_as_declared_as_streamed_and_as_unpacked(server):
    large = b'{"sampling_rate_hz": 300, "samples": [' + b"0," * (MAX_FILE_BYTES // 2) + b"0]}"
    for content in (large, iter([large]), gzip.compress(large, 1)):
        assert "32 MiB" in problem(post(server.http, content), 413)["detail"]
    problem(post(server.http, headers={"Content-Encoding": "br"}), 415)


def test_an_abandoned_upload_is_no_server_error(server):
    with socket.create_connection((server.http.base_url.host, server.http.base_url.port)) as connection:
        head = b"POST /v1/analyses HTTP/1.1\r\nHost: localhost\r\nX-Request-ID: gone\r\n"
        connection.sendall(head + b"Content-Length: 99\r\n\r\n{")
    [entry] = wait_for(lambda: [each for each in server.log_entries() if each.get("request_id") == "gone"])
    assert entry["status"] == 400


def _subprocesses(server):
    return [each for each in server.children("gateway")[0].children() if is_alive(each)]


def test_requests_are_answered_while_large_files_are_being_read(server):
    """The processes that read large files are frozen, which stands for files that take for ever."""
    analyse(server.http, table(), sampling_rate_hz=300)
    [gateway] = server.children("gateway")
    for process in _subprocesses(server):
        process.kill()
    wait_for(lambda: not gateway.children())
    analyse(server.http, table(), sampling_rate_hz=300)
    for_small_files = set(_subprocesses(server))
    large = table(1800)
    with ThreadPoolExecutor() as pool:
        uploads = [pool.submit(post, server.client(), large, ASYNC, sampling_rate_hz=300) for _ in range(3)]
        frozen = set()
        try:
            while len(frozen) < 2:
                for process in wait_for(lambda: set(_subprocesses(server)) - for_small_files - frozen):
                    wait_for(lambda process=process: "leadone.subprocesses" in process.cmdline()[-1])
                    process.suspend()
                    frozen.add(process)
            assert analyse(server.http)["status"] == "succeeded"
            assert analyse(server.http, table(), sampling_rate_hz=300)["status"] == "succeeded"
            assert not any(upload.done() for upload in uploads)
        finally:
            killed, *others = frozen
            killed.kill()
            for process in others:
                process.resume()
        assert sorted(upload.result().status_code for upload in uploads) == [202, 202, 503]
    for upload in uploads:
        if upload.result().status_code == 202:
            assert outcome(server.http, upload.result().json()["id"])["status"] == "succeeded"


def test_short_jobs_pass_a_queue_of_long_ones_on_one_worker(server):
    hour = body(samples=samples() * 120)
    analyse(server.http)
    [worker] = server.children("worker")
    worker.suspend()
    try:
        long_ids = [enqueue(server.http, hour) for _ in range(4)]
    finally:
        worker.resume()
    time.sleep(0.1)  # The first long job is now under way.
    short = analyse(server.http)
    last_long = [outcome(server.http, each) for each in long_ids][-1]
    assert last_long["result"]["recording"]["duration_s"] == 3600
    assert short["finished_at"] < outcome(server.http, long_ids[1])["finished_at"]


def test_every_device_file(server, data_dir):
    with (data_dir / "devices" / "cases.csv").open() as listing:
        cases = [case for case in csv.DictReader(listing) if float(case["seconds"] or 0) >= 8]
    assert cases
    for case in cases:
        content = (data_dir / "devices" / case["file"]).read_bytes()
        response = server.http.post(f"/v1/analyses?{case['query']}", content=content, headers=PATIENT)
        assert response.status_code == 200, (case["file"], response.text)
        read = response.json()["result"]["recording"]
        assert read["duration_s"] == pytest.approx(float(case["seconds"]), rel=0.02), case["file"]
