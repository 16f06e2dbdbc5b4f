"""GET /v1/analyses."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from leadone.result import LABELS, PRIORITIES
from leadone_service.gateway.schemas import AnalysisPage
from tests.service.calls import analyse, body, enqueue, get, outcome, problem
from tests.service.processes import Server, free_port, wait_for

FROZEN = json.loads((Path(__file__).parent / "frozen/format-1.json").read_text())["finished"]["analysis"]
CLIENTS = ("ward 1: é", "ward", "old", "ehr")
KEYS = {name: f"key-{number}-0123456789abcdef" for number, name in enumerate(CLIENTS)}
OLD_COUNT = 450


def _old_analysis(number):
    """As 0.1.0 stored it. Every tenth falls on a whole second, and so has no fraction in its time."""
    created_at = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=number / 10)
    job = json.loads(FROZEN["job"]) | {"id": f"{number:032x}", "client": "old"}
    job["created_at"] = created_at.isoformat().replace("+00:00", "Z")
    result = json.loads(FROZEN["result"]) | {"label": "af" if number in (3, 440) else "normal"}
    return FROZEN | {"job": json.dumps(job), "result": json.dumps(result)}


@pytest.fixture(scope="module")
def server(launch_for_module):
    nowhere = f"http://127.0.0.1:{free_port()}"
    webhook = {"name": "down", "url": nowhere, "secret": "whsec_" + "A" * 32, "clients": ["ehr"]}
    server = launch_for_module(Server, api_keys=KEYS, webhooks=[webhook], webhook_retry_delays_s=[0.01])
    with server.store().pipeline() as writes:
        for number in range(OLD_COUNT):
            writes.hset(f"leadone:analysis:{number:032x}", mapping=_old_analysis(number))
            writes.expire(f"leadone:analysis:{number:032x}", 3600)
        writes.execute()
    return server


def _pages(http, **query):
    while True:
        response = http.get("/v1/analyses", params=query)
        assert response.status_code == 200, response.text
        page = AnalysisPage.model_validate_json(response.content)
        yield [each.id for each in page.analyses]
        if page.next_cursor is None:
            return
        query["cursor"] = page.next_cursor


def _ids(http, **query):
    return [each for page in _pages(http, **query) for each in page]


@pytest.mark.parametrize("limit", [7, 150, 200, 500])
def test_what_the_first_release_stored_is_listed_in_order_in_full_pages(server, limit):
    ids = [f"{number:032x}" for number in reversed(range(OLD_COUNT))]
    pages = list(_pages(server.client(KEYS["old"]), limit=limit))
    assert pages == [ids[start : start + limit] for start in range(0, OLD_COUNT, limit)]
    assert server.store().zcard("leadone:expiries") >= OLD_COUNT


def test_rare_matches_come_on_the_first_page(server):
    http = server.client(KEYS["old"])
    assert list(_pages(http, label="af", delivery="pending")) == [[f"{440:032x}", f"{3:032x}"]]
    assert list(_pages(http, priority="routine")) == [[]]
    [entry] = http.get("/v1/analyses?limit=1").json()["analyses"]
    assert (entry["label"], entry["confident"], entry["priority"]) == ("normal", True, None)


def test_entries_and_filters_agree_with_the_analyses(server):
    http = server.client(KEYS["ward 1: é"])
    analyses = [analyse(http, body(label, patient_id="Zoë")) for label in LABELS][::-1]
    for entry, analysis in zip(http.get("/v1/analyses").json()["analyses"], analyses, strict=True):
        head = {name: analysis["result"][name] for name in ("label", "confident", "priority")}
        rest = {name: analysis[name] for name in analysis.keys() - {"result", "next_beats_start_s"}}
        review = {"review": {"status": "unsigned", "version": 0, "has_draft": False}}
        assert entry.items() >= (rest | head | review).items() and "result" not in entry
    for name, values in (("label", LABELS), ("priority", PRIORITIES)):
        for value in values:
            expected = [each["id"] for each in analyses if each["result"][name] == value]
            assert _ids(http, **{name: value}) == expected
    assert _ids(http, status="failed") == _ids(http, delivery="failed") == []
    problem(server.http.get("/v1/analyses"), 401)


def test_queued_jobs_and_a_cursor_that_outlives_its_analysis(server):
    http = server.client(KEYS["ward"])
    [worker] = server.children("worker")
    worker.suspend()
    try:
        first, second, third = (enqueue(http) for _ in range(3))
        assert _ids(http, status="queued") == [third, second, first]
    finally:
        worker.resume()
    pages = _pages(http, limit=1)
    assert next(pages) == [third]
    http.delete(f"/v1/analyses/{third}")
    newest = analyse(http)["id"]
    assert list(pages) == [[second], [first]]
    assert _ids(http, status="succeeded") == [newest, second, first]


def test_failed_deliveries_can_be_found(server):
    http = server.client(KEYS["ehr"])
    analysis_id = outcome(http, enqueue(http))["id"]
    wait_for(lambda: get(http, analysis_id)["deliveries"][0]["status"] == "failed")
    assert _ids(http, delivery="failed") == [analysis_id]
    assert _ids(http, delivery="pending") == _ids(http, delivery="delivered") == []


@pytest.mark.parametrize(
    "query",
    ["label=AF", "limit=0", "limit=501", "cursor=abc", "cursor=é", "lable=af", "label=af&label=other"],
)
def test_a_filter_that_cannot_be_honoured_is_refused(server, query):
    response = server.client(KEYS["ward"]).get(f"/v1/analyses?{query}")
    assert problem(response, 422)["field"] == query.partition("=")[0]
