"""S3 when it is set up wrongly, refuses or stalls."""

import time
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from leadone.errors import InputError
from leadone_common.blobs import bucket
from leadone_common.blobs.bucket import Bucket
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError
from tests.service.calls import analyse, post, problem
from tests.service.long_recordings import RATE_HZ, blob_kinds, edf, signal
from tests.service.processes import Server, free_port, refusal, wait_for
from tests.service.s3 import Relay, needs_rclone
from tests.service.streams import Stream


@pytest.fixture
def relay(s3, aws_settings):
    with Relay(s3) as relay:
        aws_settings(relay.address)
        yield relay


@pytest.fixture
def nowhere(aws_settings):
    aws_settings(f"127.0.0.1:{free_port()}")


def cause_of(call, *arguments):
    with pytest.raises(BlobStoreUnavailableError) as caught:
        call(*arguments)
    return caught.value.cause


def test_without_credentials_it_is_refused(nowhere, monkeypatch):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_METADATA_ENDPOINT"):
        monkeypatch.delenv(name)
    with pytest.raises(InputError, match="AWS_ACCESS_KEY_ID"):
        Bucket("s3://ecg")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("AWS_ACCESS_KEY_ID", "HIDDEN\n"),
        ("AWS_SECRET_ACCESS_KEY", "HIDDEN\r"),
        ("AWS_SESSION_TOKEN", "HIDDEN\n"),
        ("AWS_REGION", "HIDDEN\n"),
        ("AWS_ENDPOINT_URL", "127.0.0.1:9/HIDDEN"),
        ("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:9/HIDDEN "),
    ],
)
def test_a_variable_that_can_never_work_is_named(nowhere, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=f"^{name} ") as caught:
        Bucket("s3://ecg")
    assert "HIDDEN" not in str(caught.value)


def test_serve_refuses_such_a_variable_at_its_start(nowhere, monkeypatch, tmp_path):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test-id\n")
    assert "line break" in refusal("serve", "--port", 0, "--data-dir", tmp_path, blob_store="s3://ecg")


def test_a_panic_of_the_client_is_an_outage(nowhere, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test-id\n")
    monkeypatch.setattr(bucket, "_check_environment", lambda: None)
    assert "panicked" in cause_of(Bucket("s3://ecg").erase, "work/a")


@needs_rclone
def test_the_endpoint_for_s3_alone_counts_and_empty_variables_do_not(s3, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"http://{s3.address}")
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"https://127.0.0.1:{free_port()}")
    for name in ("AWS_ENDPOINT", "AWS_SESSION_TOKEN", "AWS_VIRTUAL_HOSTED_STYLE_REQUEST"):
        monkeypatch.setenv(name, "")
    Bucket("s3://ecg").put("work/a/1", b"kept")
    assert (s3.bucket / "work/a/1").read_bytes() == b"kept"


@needs_rclone
def test_an_error_keeps_the_status_and_the_code_and_nothing_else(relay, monkeypatch):
    assert cause_of(Bucket("s3://absent").get, "work/a/1") == "S3 answered 404 NoSuchBucket"
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "another")
    assert cause_of(Bucket("s3://ecg").put, "work/a/1", b"") == "S3 answered 403 SignatureDoesNotMatch"
    relay.refusals["GET"] = (503, "SlowDown")
    assert cause_of(Bucket("s3://ecg").erase, "work/a") == "S3 answered 503 SlowDown"


@needs_rclone
def test_without_bulk_deletes_blobs_go_one_by_one(relay):
    blobs = Bucket("s3://ecg/single")
    for answer in ((501, "NotImplemented"), (405, "MethodNotAllowed"), (404, "NoSuchKey")):
        relay.refusals["POST"] = answer
        for number in range(3):
            blobs.put(f"work/a/{number}", b"gone")
        blobs.delete("work/a/0")
        with pytest.raises(BlobMissingError):
            blobs.get("work/a/0")
        blobs.erase("work/a")
        assert not list(relay.s3.bucket.glob("single/work/a/*"))
    relay.refusals["DELETE"] = (403, "AccessDenied")
    assert cause_of(blobs.delete, "work/a/0") == "S3 answered 403 AccessDenied"


@needs_rclone
def test_a_stalled_bucket_holds_up_no_report_and_a_late_erasure_shows(relay, launch):
    server = launch(Server, blob_store="s3://ecg/stalled")
    http, analysis = server.http, analyse(server.http)
    stream = Stream(http, [])
    relay.is_flowing.clear()
    with ThreadPoolExecutor(40) as phones:  # More than asyncio's own pool has threads, on any machine.
        puts = [phones.submit(stream.put, number, [0.5]) for number in range(40)]
        wait_for(lambda: len(relay.methods) >= 32)
        assert http.get(f"/v1/analyses/{analysis['id']}/fhir").status_code == 200
        refused = next(as_completed(puts)).result()
        assert "blob store" in problem(refused, 503)["detail"]
        relay.refusals["GET"] = (403, "AccessDenied")
        relay.is_flowing.set()

    assert stream.put(0, [0.5]).status_code == 204
    wait_for(lambda: "their blob store" in http.get("/readyz").text)
    assert server.metric("leadone_stalled_seconds", cause="blob_store") > 0
    assert http.delete(stream.path).status_code == 204
    assert http.get("/readyz").status_code == 200
    wait_for(lambda: not server.metric("leadone_queue_depth", lane="live"))
    store = server.store()
    an_hour_ago = dict.fromkeys(store.zrange("leadone:erasures", 0, -1), (time.time() - 3600) * 1000)
    store.pipeline().delete("leadone:erasures-begun").zadd("leadone:erasures", an_hour_ago).execute()
    wait_for(lambda: not store.zcount("leadone:erasures", 0, time.time() * 1000))  # All have been tried.
    assert server.metric("leadone_erasure_overdue_seconds") > 3599
    assert "S3 answered 403 AccessDenied" in server.output()
    relay.refusals.clear()
    store.zadd("leadone:erasures", an_hour_ago)
    # Not by the metric, which is absent and reads as 0 whenever the store is slow to answer.
    wait_for(lambda: not store.exists("leadone:erasures"))
    assert server.metric("leadone_erasure_overdue_seconds") < 60
    assert not blob_kinds(relay.s3.bucket / "stalled")


@needs_rclone
def test_a_write_that_lands_after_its_upload_or_stream_has_ended_is_erased(relay, launch):
    server, blobs = launch(Server, blob_store="s3://ecg/late"), Bucket("s3://ecg/late")
    store, folder = server.store(), relay.s3.bucket / "late"
    relay.refusals["PUT"] = (403, "AccessDenied")
    problem(post(server.http, edf()), 503)
    refused_id = relay.paths[relay.methods.index("PUT")].split("/")[-2]
    relay.refusals.clear()
    stream = Stream(server.http, signal()[: 10 * RATE_HZ].tolist())
    stream.send(0, 1)
    assert stream.close().json()["status"] == "succeeded"

    def erasures_within(duration_s):
        return store.zrangebyscore("leadone:erasures", 0, (time.time() + duration_s) * 1000)

    wait_for(lambda: not erasures_within(0) and not store.exists("leadone:erasures-begun"))
    for prefix in (f"samples/{refused_id}", f"work/{stream.id}"):
        blobs.put(f"{prefix}/late", b"samples")
    store.zadd("leadone:erasures", dict.fromkeys(erasures_within(60), 0))
    wait_for(lambda: not [*folder.glob("*/*/late")])
    assert server.http.get(f"/v1/analyses/{stream.id}/trace").status_code == 200
