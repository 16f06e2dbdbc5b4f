"""Many waiting requests, a full backlog, a full or absent store, and expiry."""

import asyncio
import json
import resource
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.calls import ASYNC, analyse, body, enqueue, get, outcome, post, problem, samples
from tests.service.processes import InstantWorker, RedisServer, Server, wait_for


@pytest.mark.skipif(0 < resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 2048, reason="needs 2,048 open files")
def test_a_thousand_requests_wait_on_a_few_connections_to_the_store(launch):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    server = launch(Server, workers=0, log_level="warning")
    worker = launch(InstantWorker, redis_url=server.store_url())
    worker.popen.send_signal(signal.SIGSTOP)
    ids = [enqueue(server.http, body(duration_s=10.0)) for _ in range(50)]
    store = server.store()

    def lookups():
        return store.info("commandstats").get("cmdstat_hgetall", {}).get("calls", 0)

    async def poll(analysis_id):
        reader, writer = await asyncio.open_connection("127.0.0.1", server.http.base_url.port)
        head = f"GET /v1/analyses/{analysis_id} HTTP/1.1\r\nHost: localhost\r\nPrefer: wait=60\r\n"
        writer.write(f"{head}Connection: close\r\n\r\n".encode())
        answer = await reader.read()
        writer.close()
        return json.loads(answer.partition(b"\r\n\r\n")[2])["status"]

    async def poll_all():
        return await asyncio.gather(*map(poll, ids * 20))

    with ThreadPoolExecutor() as pool:
        statuses = pool.submit(asyncio.run, poll_all())
        wait_for(lambda: lookups() >= 1000)
        time.sleep(1)
        assert lookups() == 1000, "the gateway polls"
        assert store.info("clients")["connected_clients"] < 50
        assert server.http.get("/healthz").status_code == 200
        worker.popen.send_signal(signal.SIGCONT)
        assert statuses.result() == ["succeeded"] * 1000


def test_a_full_backlog_refuses_new_work_and_keeps_the_old(launch):
    server = launch(Server, workers=0, max_backlog=2)
    keyed = ASYNC | {"Idempotency-Key": "first"}
    first = post(server.http, headers=keyed).json()["id"]
    second = post(server.http, headers={"Prefer": "wait=1"})
    assert second.status_code == 202
    assert "backlog" in problem(post(server.http), 503)["detail"]
    assert post(server.http, headers=keyed).json()["id"] == first
    problem(server.http.get(f"/v1/analyses/{first}/fhir"), 409)
    assert "No worker" in problem(server.http.get("/readyz"), 503)["detail"]
    assert server.metric("leadone_queue_depth", lane="short") == 2
    assert server.metric("leadone_queue_oldest_age_seconds") >= 1

    server.http.delete(second.headers["location"])
    third = enqueue(server.http)
    launch(InstantWorker, redis_url=server.store_url())
    assert [outcome(server.http, each)["status"] for each in (first, third)] == ["succeeded"] * 2


def test_a_full_store_refuses_new_work_and_finishes_the_old(launch):
    server = launch(Server, workers=0, store_max_mb=16, api_keys={"a": "k" * 16})
    http = server.client("k" * 16)
    accepted = []
    while (response := post(http, body(samples=samples() * 4), ASYNC)).status_code == 202:
        accepted.append(response.json()["id"])
        assert len(accepted) < 200
    assert "store is full" in problem(response, 503)["detail"]
    server.store().config_set("maxmemory", "4mb")
    launch(InstantWorker, redis_url=server.store_url())
    assert {outcome(http, each)["status"] for each in accepted} == {"succeeded"}
    assert http.get("/readyz").status_code == 200
    assert {http.delete(f"/v1/analyses/{each}").status_code for each in accepted} == {204}
    server.store().config_set("maxmemory", "16mb")
    assert analyse(http)["status"] == "succeeded"


def test_a_store_that_is_down_or_frozen_gives_503_quickly_and_service_resumes(launch):
    store = launch(RedisServer)
    server = launch(Server, redis_url=store.url)
    analysis_id = analyse(server.http)["id"]

    store.kill()
    for response in (
        post(server.http),
        server.http.get(f"/v1/analyses/{analysis_id}"),
        server.http.get("/readyz"),
    ):
        assert "unreachable" in problem(response, 503)["detail"]
    assert server.http.get("/healthz").status_code == 200
    assert server.metric("leadone_store_up") == 0
    store.start()
    store.ready()
    assert analyse(server.http)["status"] == get(server.http, analysis_id)["status"] == "succeeded"

    store.popen.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(160) as pool:
        clients = [server.client() for _ in range(160)]
        responses = list(pool.map(lambda http: http.get(f"/v1/analyses/{analysis_id}"), clients))
    assert all(problem(response, 503) for response in responses)
    assert max(response.elapsed.total_seconds() for response in responses) < 10
    store.popen.send_signal(signal.SIGCONT)
    assert analyse(server.http)["status"] == "succeeded"


def test_recordings_then_results_expire_and_nothing_is_left_behind(launch):
    ttls = {"recording_ttl_s": 0.2, "result_ttl_s": 5}
    server = launch(Server, workers=0, **ttls)
    analysis_id = enqueue(server.http)
    time.sleep(0.5)  # A recording must outlast its wait in the queue.
    launch(InstantWorker, redis_url=server.store_url(), **ttls)
    assert outcome(server.http, analysis_id)["status"] == "succeeded"
    store = server.store()
    wait_for(lambda: not store.keys("leadone:recording:*"))
    problem(server.http.get(f"/v1/analyses/{analysis_id}/report.svg"), 410)
    assert get(server.http, analysis_id)["status"] == "succeeded"

    for number in range(30):
        analyse(server.http, headers={"Idempotency-Key": str(number)})
    [worker] = store.zrange("leadone:workers", 0, -1)
    fixed = {b"leadone:counters", b"leadone:workers", b"leadone:temporary-room:" + worker}
    fixed |= {b"leadone:queue:" + lane for lane in (b"short", b"long", b"batch", b"live")}
    wait_for(lambda: set(store.keys()) == fixed)
    assert (
        store.xlen("leadone:queue:short") == store.xpending("leadone:queue:short", "workers")["pending"] == 0
    )
    problem(server.http.get(f"/v1/analyses/{analysis_id}"), 404)
