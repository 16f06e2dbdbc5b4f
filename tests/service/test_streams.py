"""Recordings that are sent in parts."""

import gzip
import random

import orjson
import pytest

from tests.service.calls import analyse, outcome, problem
from tests.service.long_recordings import RATE_HZ, blob_kinds, signal, whole_result
from tests.service.processes import Server, wait_for
from tests.service.streams import OPTIONS, Stream

KEYS = {"phone": "phone-key-0123456789", "other": "other-key-0123456789"}


@pytest.fixture(scope="module")
def server(launch_for_module):
    return launch_for_module(Server, api_keys=KEYS, max_open_streams=3)


@pytest.fixture
def http(server):
    return server.client(KEYS["phone"])


def _whole(http, samples):
    return outcome(http, http.post("/v1/analyses", json=OPTIONS | {"samples": samples}).json()["id"], 240)


def test_the_result_grows_with_the_parts_and_ends_as_that_of_the_whole(server, http):
    samples = signal()[1140 * RATE_HZ : 1290 * RATE_HZ].tolist()
    samples[700:720] = [None] * 20
    stream = Stream(http, samples, reference="night 1")
    stream.send(0, 1, 3, 5, 1)
    so_far = stream.analysed_to(10)
    assert (so_far["missing_parts"], so_far["next_part"], so_far["received_s"]) == ([2, 4], 6, 20)
    assert so_far["result"]["recording"]["duration_s"] == 10
    assert "missing: 2, 4." in problem(stream.close(), 409)["detail"]
    stream.send(2, 4)
    for number in range(6, 30):
        stream.send(number)
        if number % 6 == 5:
            so_far = stream.analysed_to(5 * number + 5)
    assert "missing: 30." in problem(stream.close(part_count=31), 409)["detail"]

    closed, whole = stream.close(part_count=30).json(), _whole(http, samples)
    assert (closed["id"], closed["reference"]) == (stream.id, "night 1")
    assert closed["result"] == whole["result"] == stream.get()["result"]
    assert (so_far["result"]["beats"], so_far["result"]["episodes"]) == (
        whole["result"]["beats"],
        whole["result"]["episodes"],
    )
    assert stream.close().json() == closed
    assert stream.id in [each["id"] for each in http.get("/v1/analyses").json()["analyses"]]
    assert http.get(f"/v1/analyses/{stream.id}/trace").status_code == 200
    stream.send(29)
    assert "closed" in problem(stream.put(30, [0.0]), 409)["detail"]
    wait_for(lambda: not blob_kinds(server.data_dir / "blobs", stream.id))


def test_over_an_hour_in_any_order(http):
    samples = signal().tolist()
    stream = Stream(http, samples, part_s=133.37)
    stream.send(*random.Random(1).sample(range(len(stream.parts)), len(stream.parts)))
    so_far = stream.analysed_to(len(samples) / RATE_HZ)["result"]
    assert stream.close().status_code in (200, 202)
    closed = whole_result(http, outcome(http, stream.id, 240))
    assert closed == whole_result(http, _whole(http, samples))
    assert so_far | {"beats": None} == closed | {"beats": None}
    assert so_far["beats"]["time_s"] == [each for each in closed["beats"]["time_s"] if each >= 120]


def test_what_cannot_be_used_is_refused_and_the_stream_goes_on(http):
    for options, field in (
        ({}, "sampling_rate_hz"),
        (OPTIONS | {"unit": "kg"}, "unit"),
        (OPTIONS | {"model": "x"}, "model"),
    ):
        assert problem(http.post("/v1/streams", json=options), 422)["field"] == field
    stream = Stream(http, signal()[: 10 * RATE_HZ].tolist())
    stream.send(0)
    problem(stream.put(0, stream.parts[1]), 409)
    for number, samples in ((1, ["1"]), (1, [True]), (1, [1e31]), (-1, [0]), (100_002, [0])):
        problem(stream.put(number, samples), 422)
    problem(http.put(f"{stream.path}/parts/1", content=b'{"samples": [NaN]}'), 422)
    assert "too short" in problem(stream.close(), 422)["detail"]
    packed = gzip.compress(orjson.dumps({"samples": stream.parts[1]}))
    assert (
        http.put(f"{stream.path}/parts/1", content=packed, headers={"Content-Encoding": "gzip"}).status_code
        == 204
    )
    assert stream.close().json()["result"]["recording"]["duration_s"] == 10


def test_lost_last_parts_bring_a_warning_and_a_stream_of_gaps_is_not_closed(http):
    stream = Stream(http, signal()[: 20 * RATE_HZ].tolist())
    stream.send(0, 1, 3)
    assert problem(stream.close(allow_missing=True, part_count=3), 422)["field"] == "part_count"
    result = stream.close(allow_missing=True, part_count=6).json()["result"]
    assert result["recording"]["duration_s"] == 20
    assert "3 of the stream's 6 parts never came. That includes the last 2" in " ".join(result["warnings"])

    stream = Stream(http, signal()[: 20 * RATE_HZ].tolist(), part_s=10)
    stream.send(0)
    assert stream.put(99_999, stream.parts[1]).status_code == 204
    assert "99,998 of" in problem(stream.close(allow_missing=True), 409)["detail"]
    assert stream.get()["status"] == "open"
    http.delete(stream.path)


def test_a_gap_of_hours_keeps_its_length_and_takes_no_room(server, http):
    stream = Stream(http, signal()[: 1200 * RATE_HZ].tolist(), part_s=600)
    stream.send(0)
    assert stream.put(19, stream.parts[1]).status_code == 204
    stream.close(allow_missing=True)
    result = whole_result(http, outcome(http, stream.id))
    assert result["recording"]["duration_s"] == 12_000
    before, after = (
        sum(start < each < start + 600 for each in result["beats"]["time_s"]) for start in (0, 11_400)
    )
    assert (
        before + after == len(result["beats"]["time_s"])
        and before == pytest.approx(after, abs=2)
        and after > 500
    )
    stored_bytes = sum(path.stat().st_size for path in server.data_dir.glob(f"blobs/samples/{stream.id}/*"))
    assert 0 < stored_bytes < 2.5 * 1200 * RATE_HZ


def test_streams_are_their_clients_own_are_limited_and_can_be_erased(server, http):
    other = server.client(KEYS["other"])
    streams = [Stream(other, signal()[: 5 * RATE_HZ].tolist()) for _ in range(3)]
    problem(other.post("/v1/streams", json=OPTIONS), 429)
    path = streams[0].path
    for response in (
        http.get(path),
        http.delete(path),
        http.post(f"{path}/close"),
        http.put(f"{path}/parts/0", json={}),
    ):
        problem(response, 404)
    streams[0].send(0)
    assert server.metric("leadone_open_streams") == 3
    assert other.delete(path).status_code == 204
    problem(other.get(path), 404)
    wait_for(lambda: not blob_kinds(server.data_dir / "blobs", streams[0].id))
    assert not server.store().keys(f"*{streams[0].id}*")
    assert other.post("/v1/streams", json=OPTIONS).status_code == 201


def test_streams_outlive_a_killed_server_and_abandoned_ones_close_by_themselves(launch, receiver):
    webhooks = [{"name": "ehr", "url": receiver.url, "secret": "whsec_" + "A" * 32}]
    server = launch(Server, workers=0, stream_idle_s=3, webhooks=webhooks)
    samples = signal()[: 30 * RATE_HZ].tolist()
    stream = Stream(server.http, samples)
    stream.send(0, 1, 3, 4, 5)
    empty, sparse = Stream(server.http, []), Stream(server.http, samples, part_s=15)
    sparse.send(0)
    assert sparse.put(99_999, sparse.parts[1]).status_code == 204
    server.kill()
    server.command[server.command.index("--workers") + 1] = "1"
    server.start()
    http = server.ready().http

    wait_for(lambda: http.get(stream.path).json()["status"] == "closed")
    result = outcome(http, stream.id)["result"]
    samples[10 * RATE_HZ : 15 * RATE_HZ] = [None] * (5 * RATE_HZ)
    assert result["beats"] == analyse(http, orjson.dumps(OPTIONS | {"samples": samples}))["result"]["beats"]
    assert any("1 of the stream's 6 parts never came" in warning for warning in result["warnings"])
    assert any("its end may be missing" in warning for warning in result["warnings"])
    wait_for(lambda: receiver.about("/", stream.id))

    wait_for(lambda: http.get(sparse.path).json()["status"] == "closed")
    result = outcome(http, sparse.id)["result"]
    joined = [*sparse.parts[0], *[None] * (2 * RATE_HZ), *sparse.parts[1]]
    assert result["beats"] == analyse(http, orjson.dumps(OPTIONS | {"samples": joined}))["result"]["beats"]
    assert result["recording"]["duration_s"] == 32 and "shortened to 2 s" in " ".join(result["warnings"])
    wait_for(lambda: http.get(empty.path).status_code == 404)
