"""Full disks: new work is refused in time, old work can be read and erased, and the service recovers."""

import gzip
import itertools
import time

import pytest

from tests.service.calls import ASYNC, analyse, body, enqueue, get, outcome, post, problem
from tests.service.disks import small_disk
from tests.service.long_recordings import RATE_HZ, blob_kinds, edf, signal
from tests.service.processes import RedisServer, Server, wait_for
from tests.service.streams import OPTIONS, Stream

KEYS = {"phone": "phone-key-0123456789"}


@pytest.fixture(scope="module")
def data_disk(tmp_path_factory):
    with small_disk(tmp_path_factory.mktemp("disk"), 128) as disk:
        yield disk


@pytest.fixture(scope="module")
def temporary_disk(tmp_path_factory):
    with small_disk(tmp_path_factory.mktemp("disk"), 64) as disk:
        yield disk


@pytest.fixture(scope="module")
def server(data_disk, temporary_disk, launch_for_module):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(temporary_disk.path))
        server = launch_for_module(Server, "--data-dir", data_disk.path, api_keys=KEYS)
    server.data_dir, server.http = data_disk.path, server.client(KEYS["phone"])
    return server


def readiness(server):
    return server.http.get("/readyz").json().get("detail", "ready")


def listed(http):
    return len(http.get("/v1/analyses").raise_for_status().json()["analyses"])


def erase(http, *analysis_ids):
    assert {http.delete(f"/v1/analyses/{each}").status_code for each in analysis_ids} == {204}


def test_when_another_program_fills_the_disk_only_new_work_is_refused(server, data_disk):
    http, key = server.http, {"Idempotency-Key": "before"}
    kept, erased = analyse(http, headers=key), analyse(http)
    stream = Stream(http, signal()[: 15 * RATE_HZ].tolist())
    stream.send(0)
    with data_disk.filled():
        for refused in (post(http), stream.put(1, stream.parts[1]), http.post("/v1/streams", json=OPTIONS)):
            assert "too little room" in problem(refused, 503)["detail"]
        assert "too little room on the disk of the store" in readiness(server)
        assert server.metric("leadone_disk_room_bytes", folder="store") == 0
        server.store().set("hours of heartbeats", bytes(2**20), px=1)
        assert listed(http) == 2
        assert analyse(http, headers=key) == get(http, kept["id"]) == kept
        assert http.get(f"/v1/analyses/{kept['id']}/trace").status_code == 200
        erase(http, erased["id"], stream.id)
        assert listed(http) == 1 and not blob_kinds(server.data_dir / "blobs")
        assert server.store().info("persistence")["aof_last_write_status"] == "ok"
    assert readiness(server) == "ready"
    erase(http, kept["id"], analyse(http)["id"])


def post_past_a_compaction(http):
    """While the log is rewritten, the old file and the new one both hold their headroom, which takes the room."""
    if (response := post(http, body())).is_success:
        return response
    time.sleep(0.5)
    return post(http, body())


def test_its_own_work_stops_short_of_a_full_disk_and_erasing_that_makes_room(server, data_disk):
    http = server.http
    with data_disk.filled(but_bytes=15 * 2**20):  # The reserve is a tenth of the disk.
        responses = (post_past_a_compaction(http) for _ in range(200))
        accepted = [each.json() for each in itertools.takewhile(lambda each: each.is_success, responses)]
        assert 5 < len(accepted) < 200 and {each["status"] for each in accepted} == {"succeeded"}
        erase(http, *(each["id"] for each in accepted))
        wait_for(lambda: server.metric("leadone_disk_room_bytes", folder="store") > 1.5 * 2**20)
        erase(http, analyse(http)["id"])


def test_an_upload_that_its_work_would_not_fit_is_refused(server, data_disk, temporary_disk):
    large = edf(is_large=True)
    with data_disk.filled(but_bytes=60 * 2**20):
        for content in (large, (large[first:][: 2**20] for first in range(0, len(large), 2**20))):
            assert "the blob folder" in problem(post(server.http, content, ASYNC), 503)["detail"]
    with temporary_disk.filled(but_bytes=20 * 2**20):
        wait_for(lambda: server.metric("leadone_disk_room_bytes", folder="temporary") < 20 * 2**20)
        assert "TMPDIR" in problem(post(server.http, large, ASYNC), 503)["detail"]
    wait_for(lambda: not blob_kinds(server.data_dir / "blobs"))
    wait_for(lambda: server.metric("leadone_disk_room_bytes", folder="temporary") > 40 * 2**20)


def test_a_job_without_room_shows_and_then_goes_on_or_fails_with_its_cause(server, temporary_disk):
    http, packed = server.http, gzip.compress(edf(is_large=True), 1)
    with temporary_disk.filled(but_bytes=20 * 2**20):
        hopeless, patient = (enqueue(http, packed, duration_s=30) for _ in range(2))
        wait_for(lambda: "wait for room" in readiness(server))
        assert server.metric("leadone_stalled_seconds", cause="disk_full") > 0
        server.store().zadd("leadone:stalled:disk_full", {hopeless: (time.time() - 601) * 1000})
        assert "too little room on the disk of a worker's TMPDIR" in outcome(http, hopeless)["error"]
        assert server.metric("leadone_job_failures_total", reason="disk_full") == 1
        assert get(http, patient)["status"] == "queued"
    assert outcome(http, patient)["status"] == "succeeded"
    assert readiness(server) == "ready" and server.metric("leadone_stalled_seconds") == 0
    erase(http, hopeless, patient)


def test_a_store_of_ones_own_that_cannot_write_is_named_and_still_read(tmp_path, launch):
    with small_disk(tmp_path, 4) as disk:
        store = launch(RedisServer, "--dir", disk.path)
        server = launch(Server, workers=0, redis_url=store.url, api_keys=KEYS)
        http = server.client(KEYS["phone"])
        analysis_id = enqueue(http)
        with disk.filled():
            wait_for(lambda: post(http, headers=ASYNC).status_code == 503)
            assert "cannot write to its disk" in readiness(server)
            assert get(http, analysis_id)["status"] == "queued" and listed(http)
        wait_for(lambda: post(http, headers=ASYNC).status_code == 202)
