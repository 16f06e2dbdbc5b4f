"""What gateways and workers send to the store for a job, and on connections that it has dropped."""

import itertools
import re

import pytest

from tests.service.calls import analyse, body, enqueue
from tests.service.processes import InstantWorker, Server, wait_for


@pytest.fixture
def gateway(launch):
    return launch(Server, workers=0)


def test_a_backlog_costs_one_round_trip_a_job_and_its_priorities_are_counted_and_listed(launch, gateway):
    counts = {"routine": 25, "review": 10, "urgent": 5}
    ids = {
        priority: [
            enqueue(gateway.http, body(duration_s=10.0), sampling_rate_hz=rate_hz) for _ in range(count)
        ]
        for rate_hz, (priority, count) in enumerate(counts.items(), 300)
    }
    assert 'leadone_priorities_total{priority="urgent"} 0' in gateway.http.get("/metrics").text
    with gateway.store().monitor() as monitor:
        launch(InstantWorker, redis_url=gateway.store_url())
        wait_for(lambda: gateway.metric("leadone_queue_depth") == 0)
        gateway.store().echo("end")
        commands = itertools.takewhile(lambda each: each["command"] != "ECHO end", monitor.listen())
        sent = [each["command"] for each in commands if each["client_type"] != "lua"]
    every_id = re.compile("|".join(itertools.chain(*ids.values())))
    assert 40 <= sum(bool(every_id.search(command)) for command in sent) < 60
    for priority, count in counts.items():
        assert gateway.metric("leadone_priorities_total", priority=priority) == count
        listed = gateway.http.get("/v1/analyses", params={"priority": priority}).json()["analyses"]
        assert [each["id"] for each in listed] == ids[priority][::-1]


def test_a_store_that_forgets_its_scripts_and_drops_its_clients_costs_no_request(launch, gateway):
    launch(InstantWorker, redis_url=gateway.store_url())
    store = gateway.store()
    for upset in (store.script_flush, lambda: store.client_kill_filter(_type="normal")) * 2:
        assert analyse(gateway.http)["status"] == "succeeded"
        upset()
    assert analyse(gateway.http)["status"] == "succeeded"
    assert gateway.metric("leadone_analyses_total") == 5


def test_counts_add_exactly_to_large_totals(launch, gateway):
    store = gateway.store()
    store.hset("leadone:counters", "priorities|routine", 10**15)
    launch(InstantWorker, redis_url=gateway.store_url())
    analyse(gateway.http)
    assert store.hget("leadone:counters", "priorities|routine") == b"1000000000000001"
