"""Deliveries to receivers on loopback. Each test has a client and a webhook of its own."""

import base64
import json
import threading
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from leadone_common.settings.service import Settings
from leadone_workers.webhooks.attempt import Outcome, retry_delay_s
from tests.service.calls import analyse, body, get, problem
from tests.service.faulty_worker import RAISE_HZ
from tests.service.processes import InstantWorker, Server, Worker, free_port, wait_for

OLD_SECRET, NEW_SECRET, STRANGE_SECRET = (
    f"whsec_{base64.b64encode(bytes([n]) * 32).decode()}" for n in range(3)
)
CLIENTS = ("clinic", "unlisted", "flaky", "patient", "moved", "gone", "down", "slow", "erased")


@pytest.fixture(scope="module")
def server(launch_for_module, receiver):
    def webhook(name, client, **fields):
        return {
            "name": name,
            "url": f"{receiver.url}/{name}",
            "secret": NEW_SECRET,
            "clients": [client],
        } | fields

    webhooks = [
        webhook("json", "clinic", secret=[NEW_SECRET, OLD_SECRET]),
        webhook("fhir", "clinic", format="fhir"),
        webhook("hl7v2", "clinic", format="hl7v2"),
        webhook("down", "down", url=f"http://127.0.0.1:{free_port()}/?token=hidden"),
        webhook("fast", "slow"),
        *(webhook(name, name) for name in ("flaky", "patient", "moved", "gone", "slow", "erased")),
    ]
    keys = {name: name * 8 for name in CLIENTS}
    return launch_for_module(Server, api_keys=keys, webhooks=webhooks, webhook_retry_delays_s="0.1,0.1")


def _delivery(http, analysis_id, webhook, **expected):
    def matching():
        [delivery] = [each for each in get(http, analysis_id)["deliveries"] if each["webhook"] == webhook]
        return delivery if delivery.items() >= expected.items() else None

    return wait_for(matching)


def test_each_format_is_signed_and_is_what_get_serves(server, receiver):
    unlisted = analyse(server.client("unlisted" * 8))
    http = server.client("clinic" * 8)
    analysis = analyse(http, body(reference="Zoë|1", patient_id="P-1"))
    for name in ("json", "fhir", "hl7v2"):
        delivery = _delivery(http, analysis["id"], name, status="delivered")
        assert (delivery["attempts"], delivery["last_error"], delivery["next_attempt_at"]) == (1, None, None)
        [message] = receiver.received[f"/{name}"]
        Webhook(NEW_SECRET).verify(message.body, message.headers, json_parse=False)
        with pytest.raises(WebhookVerificationError):
            Webhook(STRANGE_SECRET).verify(message.body, message.headers, json_parse=False)
        if name != "json":
            served = http.get(f"/v1/analyses/{analysis['id']}/{name}")
            assert (message.body, message.headers["content-type"]) == (
                served.content,
                served.headers["content-type"],
            )

    [message] = receiver.received["/json"]
    event = Webhook(OLD_SECRET).verify(message.body, message.headers)
    del analysis["deliveries"], analysis["progress"]
    assert event == {"type": "analysis.succeeded", "timestamp": analysis["finished_at"], "data": analysis}
    assert unlisted["deliveries"] == []


def test_retries_repeat_the_id_and_the_body(server, receiver):
    receiver.answers["/flaky"] = [(500, {}), (404, {})]
    http = server.client("flaky" * 8)
    _delivery(http, analyse(http)["id"], "flaky", status="delivered", attempts=3)
    assert len({(each.body, each.headers["webhook-id"]) for each in receiver.received["/flaky"]}) == 1
    assert server.metric("leadone_webhook_deliveries_total", webhook="flaky", outcome="retried") == 2
    assert server.metric("leadone_webhook_oldest_pending_age_seconds", webhook="flaky") == 0


def test_retry_after_is_honoured_as_seconds_and_as_a_date(server, receiver):
    later = datetime.now(UTC) + timedelta(hours=2)
    receiver.answers["/patient"] = [
        (429, {"Retry-After": "2"}),
        (503, {"Retry-After": format_datetime(later)}),
    ]
    http = server.client("patient" * 8)
    analysis_id = analyse(http)["id"]
    delivery = _delivery(http, analysis_id, "patient", status="pending", attempts=2)
    first, second = receiver.received["/patient"]
    assert second.at - first.at >= 2
    assert abs(datetime.fromisoformat(delivery["next_attempt_at"]) - later) < timedelta(seconds=30)
    assert server.metric("leadone_webhook_oldest_pending_age_seconds", webhook="patient") >= 2
    http.delete(f"/v1/analyses/{analysis_id}")
    assert server.metric("leadone_webhook_oldest_pending_age_seconds", webhook="patient") == 0


def test_the_deliveries_of_a_removed_webhook_show_until_their_analysis_is_gone(server):
    store, kept = server.store(), analyse(server.client("unlisted" * 8))["id"]
    store.hset("leadone:webhooks", "removed", "")
    store.zadd("leadone:schedule:removed", {"an-expired-id": 1, kept: 2})
    wait_for(lambda: server.metric("leadone_webhook_deliveries_total", webhook="removed", outcome="expired"))
    assert server.metric("leadone_webhook_oldest_pending_age_seconds", webhook="removed") > 3600
    store.delete(f"leadone:analysis:{kept}")
    wait_for(lambda: not server.metric("leadone_webhook_oldest_pending_age_seconds", webhook="removed"))


def test_a_redirect_is_not_followed_and_a_failed_delivery_can_be_sent_again(server, receiver):
    receiver.answers["/moved"] = [
        (status, {"Location": f"{receiver.url}/elsewhere"}) for status in (302, 307, 308)
    ]
    http = server.client("moved" * 8)
    analysis_id = analyse(http)["id"]
    assert "308" in _delivery(http, analysis_id, "moved", status="failed", attempts=3)["last_error"]
    assert not receiver.received["/elsewhere"]
    problem(http.post(f"/v1/analyses/{analysis_id}/deliveries/json/retry"), 404)
    assert http.post(f"/v1/analyses/{analysis_id}/deliveries/moved/retry").status_code == 202
    _delivery(http, analysis_id, "moved", status="delivered")


def test_410_stops_a_webhook_until_a_delivery_is_sent_again(server, receiver):
    receiver.answers["/gone"] = [(410, {})]
    http = server.client("gone" * 8)
    _delivery(http, analyse(http)["id"], "gone", status="failed", attempts=1)
    later_id = analyse(http)["id"]
    assert "410" in _delivery(http, later_id, "gone", status="failed", attempts=0)["last_error"]
    assert len(receiver.received["/gone"]) == server.metric("leadone_webhook_disabled") == 1
    http.post(f"/v1/analyses/{later_id}/deliveries/gone/retry")
    _delivery(http, later_id, "gone", status="delivered")
    assert server.metric("leadone_webhook_disabled") == 0


def test_an_unreachable_receiver_fails_without_showing_its_url(server):
    http = server.client("down" * 8)
    delivery = _delivery(http, analyse(http)["id"], "down", status="failed", attempts=3)
    assert delivery["last_error"] == "The connection failed."
    assert "hidden" not in server.output() and NEW_SECRET not in server.output()


def test_a_slow_receiver_delays_neither_analyses_nor_other_receivers(server, receiver):
    release = threading.Event()
    receiver.answers["/slow"] = [release] * 20
    http = server.client("slow" * 8)
    ids = [analyse(http)["id"] for _ in range(20)]
    wait_for(lambda: len(receiver.received["/fast"]) == 20)
    assert server.metric("leadone_webhook_pending", webhook="slow") == 20
    release.set()
    for analysis_id in ids:
        _delivery(http, analysis_id, "slow", status="delivered")


def test_erasing_an_analysis_cancels_its_deliveries(server, receiver):
    release = threading.Event()
    receiver.answers["/erased"] = [release]
    http = server.client("erased" * 8)
    analysis_id = analyse(http)["id"]
    wait_for(lambda: receiver.received["/erased"])
    http.delete(f"/v1/analyses/{analysis_id}")
    assert server.metric("leadone_webhook_pending", webhook="erased") == 0
    release.set()
    wait_for(lambda: any(each.get("webhook") == "erased" for each in server.log_entries()))
    assert not server.store().keys(f"*{analysis_id}*")


def test_the_schedule_survives_a_kill_and_tells_of_failed_analyses_too(launch, receiver):
    receiver.answers["/restart"] = [(503, {})]
    gateway = launch(Server, workers=0)
    webhooks = [{"name": "restart", "url": f"{receiver.url}/restart", "secret": NEW_SECRET}]
    worker = launch(Worker, faulty=True, redis_url=gateway.store_url(), webhooks=webhooks)
    analysis_id = analyse(gateway.http, sampling_rate_hz=RAISE_HZ)["id"]
    _delivery(gateway.http, analysis_id, "restart", status="pending", attempts=1)
    worker.kill()
    gateway.children("store")[0].kill()
    worker.start()
    first, second = wait_for(
        lambda: len(messages := receiver.about("/restart", analysis_id)) == 2 and messages
    )
    assert second.at - first.at >= 4
    assert json.loads(second.body)["type"] == "analysis.failed"
    assert abs(int(second.headers["webhook-timestamp"]) - time.time()) < 4


def test_a_client_that_was_taken_off_a_webhook_gets_nothing_more_sent(launch, receiver):
    gateway = launch(Server, workers=0)
    webhook = {"name": "dropped", "url": f"{receiver.url}/dropped", "secret": NEW_SECRET}
    receiver.answers["/dropped"] = [(503, {})]
    worker = launch(
        InstantWorker, redis_url=gateway.store_url(), webhooks=[webhook], webhook_retry_delays_s="600"
    )
    analysis_id = analyse(gateway.http)["id"]
    _delivery(gateway.http, analysis_id, "dropped", attempts=1)
    worker.kill()
    gateway.store().zadd("leadone:schedule:dropped", {analysis_id: 0})
    launch(InstantWorker, redis_url=gateway.store_url(), webhooks=[webhook | {"clients": ["another"]}])
    assert "no longer lists" in _delivery(gateway.http, analysis_id, "dropped", status="failed")["last_error"]
    assert len(receiver.received["/dropped"]) == 1


def test_the_default_schedule_runs_from_5_s_to_about_three_days_with_jitter():
    delays_s, failure = Settings().webhook_retry_delays_s, Outcome("refused")
    first_delays_s = {retry_delay_s(delays_s, 1, failure) for _ in range(50)}
    assert len(first_delays_s) == 50 and all(4 <= delay_s <= 6 for delay_s in first_delays_s)
    assert sum(delays_s) == pytest.approx(3 * 86_400, rel=0.05)
    assert retry_delay_s(delays_s, len(delays_s), failure)
    assert retry_delay_s(delays_s, len(delays_s) + 1, failure) is None
