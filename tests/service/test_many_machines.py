"""Two gateways and several workers on a Redis server, with and without Sentinel."""

from tests.service.calls import ASYNC, Load, outcome, post, problem
from tests.service.processes import InstantWorker, RedisServer, Sentinel, Server, Worker, wait_for


def test_two_gateways_share_jobs_keys_and_counts(launch):
    store = launch(RedisServer)
    first, second = (launch(Server, workers=count, redis_url=store.url) for count in (2, 0))
    extra_worker = launch(Worker, redis_url=store.url)
    wait_for(lambda: second.metric("leadone_workers") == 3)
    with Load(first, second) as load:
        extra_worker.kill()
        load.flow()
    for gateway in (first, second):
        load.assert_one_result_each(gateway)
    assert second.metric("leadone_stage_duration_seconds_count") % len(load.accepted) == 0
    assert second.metric("leadone_queue_wait_seconds_count") == len(load.accepted)
    posts = [gateway.metric("leadone_http_requests_total", method="POST") for gateway in (first, second)]
    assert all(posts) and sum(posts) >= len(load.accepted)

    key = ASYNC | {"Idempotency-Key": "either"}
    analysis_id = post(first.http, headers=key).json()["id"]
    assert post(second.http, headers=key).json()["id"] == analysis_id
    assert outcome(second.http, analysis_id) == outcome(first.http, analysis_id)


def test_a_worker_warns_of_a_store_that_may_drop_jobs(launch):
    store = launch(RedisServer, "--appendonly", "no", "--maxmemory-policy", "allkeys-lru")
    causes = [each.get("cause") for each in launch(InstantWorker, redis_url=store.url).log_entries()]
    assert {"appendonly is off", "maxmemory-policy is not noeviction"} <= set(causes)


def test_a_sentinel_failover_in_the_middle_of_a_load(launch):
    master = launch(RedisServer)
    replicas = [launch(RedisServer, "--replicaof", "127.0.0.1", master.port) for _ in range(2)]
    wait_for(lambda: all(each.client.info("replication")["master_link_status"] == "up" for each in replicas))
    sentinel = launch(Sentinel, "EcgStore", master.port)
    wait_for(lambda: len(sentinel.client.sentinel_slaves("EcgStore")) == 2)
    settings = {"redis_url": "redis://EcgStore", "redis_sentinels": sentinel.url, "redis_min_replicas": 1}
    first, second = (launch(Server, **settings) for _ in range(2))
    with Load(first, second) as load:
        master.kill()
        sentinel.wait_for_output(r"\+switch-master")
        load.flow()
    load.assert_one_result_each(first)

    next(each for each in replicas if each.client.info("replication")["role"] == "slave").kill()
    for _ in range(2):
        assert "replicas" in problem(post(second.http, headers={"Idempotency-Key": "alone"}), 503)["detail"]
