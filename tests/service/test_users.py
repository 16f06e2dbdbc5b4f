"""Users' tokens over HTTP: minting, ownership on every route, limits and the audit trail."""

import asyncio
import json
import re
import secrets
import socket
import time
from datetime import UTC, datetime

import pytest
import schemathesis

from leadone_common.settings.service import Settings
from leadone_common.store.analyses import Store
from leadone_common.store.audit import AuditEvent
from leadone_common.store.scripts import script_source
from leadone_service.gateway.openapi import API_ROUTERS, openapi_document
from tests.service.calls import ASYNC, analyse, body, enqueue, post, problem, samples
from tests.service.openid import Providers
from tests.service.processes import Server, wait_for
from tests.service.test_stored_formats import FROZEN

KEYS = {name: f"{name}-key-0123456789abcdef" for name in ("clinic", "lab")}
OPEN_TO_ALL = {"/v1/models", "/healthz", "/readyz", "/metrics"}
DOCUMENTED = {(method, path) for path, methods in openapi_document()["paths"].items() for method in methods}
ROUTES = [route for router in API_ROUTERS for route in router.routes]
# The page has routes that the document leaves out.
OPERATIONS = sorted(
    DOCUMENTED | {(method.lower(), route.path) for route in ROUTES for method in route.methods}
)
# Each of these has a test of its own below. A new route without an id needs one too.
WITHOUT_ID = {
    ("post", "/v1/analyses"),
    ("post", "/v1/uploads"),
    ("get", "/v1/analyses"),
    ("post", "/v1/streams"),
    ("post", "/v1/tokens"),
}
WITH_ID = [(method, path) for method, path in OPERATIONS if "{id}" in path]
# A new route's other path parameters go here, and its body if it has one, so that only the caller is at fault.
PARAMETERS = {"webhook": "ehr", "n": 0, "version": 1}
PART = {"samples": samples("af", 10.0)}
SYMPTOMS = {"symptoms": [{"time_s": 1, "text": "dizzy"}]}
BODIES = {
    "/v1/streams/{id}/parts/{n}": PART,
    "/v1/streams/{id}/symptoms": SYMPTOMS,
    "/v1/analyses/{id}/symptoms": SYMPTOMS,
    "/v1/analyses/{id}/corrections": {"version": 0, "changes": [{"op": "set_label", "label": "other"}]},
    "/v1/analyses/{id}/signatures": {"version": 0},
}
FOR_REVIEWERS = re.compile(r"/(audit|corrections|signatures)$")


@pytest.fixture(scope="module")
def server(launch_for_module, receiver):
    webhooks = [{"name": "ehr", "url": receiver.url, "secret": "whsec_" + "A" * 32, "clients": ["clinic"]}]
    limits = {"max_open_streams": 2, "max_open_uploads": 1}
    return launch_for_module(Server, api_keys=KEYS, webhooks=webhooks, log_level="warning", **limits)


@pytest.fixture(scope="module")
def clinic(server):
    return server.client(KEYS["clinic"])


def token(server, subject=None, client="clinic", **fields):
    asked = {"subject": subject or secrets.token_hex(4)} | fields
    response = server.client(KEYS[client]).post("/v1/tokens", json=asked)
    assert response.status_code == 200, response.text
    return response.json()["access_token"]


def user(server, subject=None, **fields):
    return server.client(token(server, subject, **fields))


def open_stream(http):
    return http.post("/v1/streams", json={"sampling_rate_hz": 300, "unit": "mV"})


def streamed(http):
    """The id of a closed stream, which is also a finished analysis."""
    stream_id = open_stream(http).json()["id"]
    assert http.put(f"/v1/streams/{stream_id}/parts/0", json=PART).status_code == 204
    assert http.post(f"/v1/streams/{stream_id}/close", headers={"Prefer": "wait=60"}).status_code == 200
    return stream_id


def call(http, method, path, analysis_id):
    return http.request(method, path.format(id=analysis_id, **PARAMETERS), json=BODIES.get(path))


def listed(http, **query):
    return [each["id"] for each in http.get("/v1/analyses", params=query).json()["analyses"]]


def trail(http, analysis_id, *fields):
    events = http.get(f"/v1/analyses/{analysis_id}/audit").json()["events"]
    return [tuple(event[field] for field in fields) for event in events]


def logged(server, **facts):
    return [each for each in server.log_entries() if (facts | {"message": "audit"}).items() <= each.items()]


def test_every_route_is_open_to_all_or_walked_here(server):
    for method, path in OPERATIONS:
        if path not in OPEN_TO_ALL:
            assert (method, path) in {*WITH_ID, *WITHOUT_ID}
            response = call(server.http, method, path, "0" * 32)
            assert problem(response, 401) and response.headers["www-authenticate"] == "Bearer"


@pytest.fixture(scope="module")
def people(server):
    return {
        "owner": user(server, "ann"),
        "reader": user(server, scope="leadone.read"),
        "reviewer": user(server, scope="leadone.review"),
        "another user": user(server, "bob"),
        "a user named as the client": user(server, "clinic"),
        "her namesake at another client": user(server, "ann", client="lab"),
        "another client's reviewer": user(server, client="lab", scope="leadone.read leadone.review"),
        "another client's key": server.client(KEYS["lab"]),
    }


@pytest.mark.parametrize(("method", "path"), WITH_ID)
def test_each_route_hides_from_strangers_keeps_to_scopes_and_is_audited(server, people, method, path):
    owner, reader, reviewer, *strangers = people.values()
    analysis_id = streamed(owner)
    if "{version}" in path:
        call(owner, "post", "/v1/analyses/{id}/symptoms", analysis_id)
    for stranger in strangers:
        unknown = problem(call(stranger, method, path, "0" * 32), 404)
        assert problem(call(stranger, method, path, analysis_id), 404) == unknown

    if FOR_REVIEWERS.search(path):
        refused, allowed = [owner, reader], [reviewer]
    elif path.endswith("/symptoms"):
        refused, allowed = [reader], [owner, reviewer]
    elif method == "get":
        refused, allowed = [], [owner, reader, reviewer]
    else:
        refused, allowed = [reader, reviewer], [owner]
    before = len(logged(server, analysis_id=analysis_id))
    for http in refused:
        response = call(http, method, path, analysis_id)
        assert problem(response, 403) and "insufficient_scope" in response.headers["www-authenticate"]
    assert [each["actor"] for each in logged(server, analysis_id=analysis_id)] == ["ann"] * before
    for http in allowed:
        assert call(http, method, path, analysis_id).is_success
    # A part has no line: the stream's opening and closing stand for them all.
    assert len(logged(server, analysis_id=analysis_id)) - before == (0 if method == "put" else len(allowed))


def test_an_open_stream_is_its_owners_under_either_name(server, people):
    stream_id = open_stream(people["owner"]).json()["id"]
    for method, path in WITH_ID:
        problem(call(people["another user"], method, path, stream_id), 404)
    for path in (f"/v1/streams/{stream_id}", f"/v1/analyses/{stream_id}"):
        problem(people["reader"].delete(path), 403)
    assert people["owner"].delete(f"/v1/analyses/{stream_id}").status_code == 204


def test_a_user_lists_their_own_from_an_index_and_a_scope_lists_the_clients(server, clinic, people):
    ann, bob = user(server), user(server)
    form = {"file": ("ecg.json", body(duration_s=10.0))}
    anns = [enqueue(ann), ann.post("/v1/uploads", files=form).json()["id"], streamed(ann)]
    others = [enqueue(bob), analyse(clinic)["id"]]
    assert listed(ann) == anns[::-1] and listed(bob) == others[:1]
    for http in (clinic, people["reader"], people["reviewer"]):
        assert listed(http, limit=5) == [*anns, *others][::-1]
    problem(ann.get(f"/v1/analyses/{others[1]}"), 404)
    assert listed(ann, cursor=clinic.get("/v1/analyses?limit=1").json()["next_cursor"]) == anns[::-1]

    store = server.store()
    owner = json.loads(store.hget(f"leadone:analysis:{anns[0]}", "job"))["user"]["account"]
    assert store.zcard(f"leadone:listing:{owner}") == 3
    for analysis_id in anns:
        assert clinic.delete(f"/v1/analyses/{analysis_id}").status_code == 204
    assert not store.exists(f"leadone:listing:{owner}", *(f"leadone:audit:{each}" for each in anns))
    assert not any(owner.encode() in entry for entry in store.zrange("leadone:expiries", 0, -1))


def test_what_an_earlier_release_stored_is_no_users_and_has_a_trail(server, clinic, people):
    stored = FROZEN["finished"]["analysis"]
    job = json.loads(stored["job"]) | {"client": "clinic"}
    server.store().hset(f"leadone:analysis:{job['id']}", mapping=stored | {"job": json.dumps(job)})
    url = f"/v1/analyses/{job['id']}"
    for name in ("owner", "a user named as the client"):
        problem(people[name].get(url), 404)
        problem(people[name].delete(url), 404)
    problem(people["reader"].delete(url), 403)
    assert people["reader"].get(url).status_code == 200
    assert trail(clinic, job["id"], "issuer", "action") == [(None, "submitted"), ("leadone", "read")]
    assert clinic.delete(url).status_code == 204


def test_an_idempotency_key_is_each_users_own_and_outlasts_their_token(server, clinic, people):
    key = {"Idempotency-Key": "first-recording"}
    callers = [people["owner"], people["another user"], people["reader"], clinic]
    ids = [analyse(http, body(duration_s=10.0), key)["id"] for http in callers]
    assert len(set(ids)) == 4
    assert analyse(user(server, "ann"), body(duration_s=10.0), key)["id"] == ids[0]
    assert trail(clinic, ids[0], "actor", "action") == [("ann", "submitted"), ("ann", "read")]


def test_only_a_key_mints_and_its_answer_is_as_documented(server, clinic, people):
    response = clinic.post("/v1/tokens", content='{"subject": "ann", "scope": "leadone.read"}')
    schemathesis.openapi.from_dict(openapi_document())["/v1/tokens"]["POST"].validate_response(response)
    assert (response.json()["token_type"], response.json()["expires_in"]) == ("Bearer", 3600)
    assert response.headers["cache-control"] == "no-store"
    assert logged(server, action="minted", actor="clinic", detail="ann", scope="leadone.read")
    assert response.json()["access_token"] not in server.output()
    for name in ("owner", "reviewer"):
        assert "API key" in problem(people[name].post("/v1/tokens", json={"subject": "ann"}), 403)["detail"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("subject", value) for value in (None, "", 7, "a" * 256)),
        *(("expires_in", value) for value in (0, 86_401, 1.5, True)),
        *(("scope", value) for value in ("leadone.write", "leadone.read,leadone.review")),
        ("client", "lab"),
    ],
)
def test_a_bad_request_for_a_token_names_its_field(clinic, field, value):
    assert problem(clinic.post("/v1/tokens", json={"subject": "ann", field: value}), 422)["field"] == field


def test_the_longest_token_works_and_an_expired_one_is_a_401(server):
    assert listed(user(server, "\0" * 255, name="\0" * 256)) == []
    brief = user(server, expires_in=1)
    wait_for(lambda: brief.get("/v1/analyses").status_code != 200, 30)
    response = brief.get("/v1/analyses")
    assert "expired" in problem(response, 401)["detail"]
    assert response.headers["www-authenticate"] == 'Bearer error="invalid_token"'


def test_open_streams_count_by_user(server, clinic):
    greedy = user(server)
    opened = [open_stream(greedy).json()["id"] for _ in range(2)]
    assert "user" in problem(open_stream(greedy), 429)["detail"]
    assert open_stream(user(server)).status_code == open_stream(clinic).status_code == 201
    assert clinic.delete(f"/v1/streams/{opened[0]}").status_code == 204
    greedy.put(f"/v1/streams/{opened[1]}/parts/0", json=PART)
    assert clinic.post(f"/v1/streams/{opened[1]}/close", headers=ASYNC).is_success
    assert [open_stream(greedy).status_code for _ in range(3)] == [201, 201, 429]
    assert listed(greedy) == opened[1:]
    assert trail(clinic, opened[1], "actor", "action")[-1] == ("clinic", "closed")


def test_open_uploads_count_by_user(server):
    greedy, modest, store = token(server), token(server), server.store()

    def begin_upload(credential):
        connection = socket.create_connection(("127.0.0.1", server.http.base_url.port), timeout=60)
        head = (
            "POST /v1/analyses?sampling_rate_hz=300 HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99000000"
        )
        connection.sendall(
            f"{head}\r\nAuthorization: Bearer {credential}\r\n\r\n".encode() + b"1\n" * 17_000_000
        )
        return connection

    with begin_upload(greedy), begin_upload(modest):
        wait_for(lambda: len(store.keys("leadone:uploading:*")) == 2)
        assert "user" in problem(post(server.client(greedy), b"1\n" * 17_000_000), 429)["detail"]


def test_the_trail_says_who_did_what_and_polling_does_not_grow_it(server, clinic, people):
    ann = user(server, "ann", name="Ann Example")
    analysis_id = analyse(ann, body(duration_s=10.0, patient_id="MRN-77", reference="REF-77"))["id"]
    url = f"/v1/analyses/{analysis_id}"
    for _ in range(30):
        ann.get(url)
    clinic.get(f"{url}/fhir")
    people["another user"].get(url)
    problem(ann.get(f"{url}/beats?start_s=-1"), 422)
    ann.post(f"{url}/deliveries/ehr/retry")
    assert trail(people["reviewer"], analysis_id, "actor", "issuer", "action", "detail", "count") == [
        ("ann", "leadone", "submitted", None, 1),
        ("ann", "leadone", "read", None, 30),
        ("clinic", None, "exported", "fhir", 1),
        ("ann", "leadone", "redelivered", "ehr", 1),
    ]
    response = clinic.get(f"{url}/audit")
    schema = schemathesis.openapi.from_dict(openapi_document())
    schema["/v1/analyses/{id}/audit"]["GET"].validate_response(response)
    assert response.json()["events"][1]["last_at"] > response.json()["events"][1]["at"]

    assert ann.delete(url).status_code == 204
    problem(clinic.get(f"{url}/audit"), 404)
    assert len(logged(server, analysis_id=analysis_id, action="read")) == 30
    assert len(logged(server, analysis_id=analysis_id, action="erased", actor="ann", client="clinic")) == 1
    assert not re.search("MRN-77|REF-77|Ann Example", response.text + server.output())


def test_a_change_is_never_folded_and_parts_the_reads_around_it(server, clinic):
    analysis_id = analyse(clinic, body(duration_s=10.0))["id"]
    change = (
        script_source("record_access").partition("local id, event_json =")[0] + "record_change(unpack(ARGV))"
    )
    for _ in range(2):
        clinic.get(f"/v1/analyses/{analysis_id}")
        clinic.get(f"/v1/analyses/{analysis_id}")
        event = AuditEvent.of(datetime.now(UTC), "clinic", None, "changed")
        server.store().eval(change, 0, analysis_id, event.model_dump_json())
    assert trail(clinic, analysis_id, "action", "count")[1:] == [("read", 2), ("changed", 1)] * 2


def test_reads_go_on_while_the_store_takes_no_writes(server):
    ann, store = user(server), server.store()
    analysis_id = analyse(ann, body(duration_s=10.0))["id"]
    store.config_set("min-replicas-to-write", 1)
    try:
        assert ann.get(f"/v1/analyses/{analysis_id}").status_code == 200
        problem(ann.delete(f"/v1/analyses/{analysis_id}"), 503)
    finally:
        store.config_set("min-replicas-to-write", 0)
    assert logged(server, analysis_id=analysis_id, action="read")
    assert logged(server, analysis_id=analysis_id, action="erased", detail="unconfirmed")


@pytest.mark.parametrize("subject", ['a"}\n{"message": "audit"', "\x1b[2J\0\x85\u2028\u202e", "𝔞 /é\\ %s"])
def test_a_subject_stays_text(server, clinic, subject):
    http = user(server, subject)
    analysis_id = analyse(http, body(duration_s=10.0))["id"]
    assert http.get(f"/v1/analyses/{analysis_id}").status_code == 200 and listed(http) == [analysis_id]
    assert trail(clinic, analysis_id, "actor") == [(subject,)] * 2
    assert [each["actor"] for each in logged(server, analysis_id=analysis_id)] == [subject, subject, "clinic"]
    assert server.output().replace("\n", "").isprintable()


def test_a_second_gateway_takes_the_tokens_of_the_keys_that_it_has_and_limits_each_user(launch, server):
    settings = {
        "user_rate_limit_per_minute": 5,
        "stream_idle_s": 1,
        "blob_store": str(server.data_dir / "blobs"),
    }
    other = launch(
        Server, workers=0, redis_url=server.store_url(), api_keys={"clinic": KEYS["clinic"]}, **settings
    )
    problem(other.client(token(server, client="lab")).get("/v1/analyses"), 401)

    statuses = [user(other, "greedy").get("/v1/analyses").status_code for _ in range(8)]
    assert statuses[:5] == [200] * 5 and statuses[-1] == 429

    credential = token(server)
    here, there = server.client(credential), other.client(credential)
    stream_id = open_stream(here).json()["id"]
    assert there.put(f"/v1/streams/{stream_id}/parts/0", json=PART).status_code == 204
    assert wait_for(lambda: listed(here)) == [stream_id]  # It closed by itself, and is still its user's.


def test_an_allowance_drawn_in_batches_is_kept_across_gateways(server):
    async def admitted():
        stores = [Store(Settings(redis_url=server.store_url())) for _ in range(2)]
        started, count = time.monotonic(), 0
        for store in stores * 2:
            while not await store.allowances.spend("batched", 1800):
                count += 1
        refilled = 30 * (time.monotonic() - started)
        for store in stores:
            await store.close()
        return count, refilled

    count, refilled = asyncio.run(admitted())
    assert 1797 <= count <= 1801 + refilled


def test_a_server_with_only_a_provider_checks_callers_and_lets_all_of_a_users_expire(launch):
    issuer = launch(Providers).issuer()
    server = launch(Server, token_issuers=[issuer.setting()], result_ttl_s=3, rate_limit_per_minute=0)
    problem(server.http.get("/v1/analyses", headers={"Host": "ecg.clinic.example"}), 401)
    ann, bob = (server.client(issuer.sign_in(name)) for name in ("ann", "bob"))
    doctor = server.client(issuer.sign_in("dr-who", "leadone.review"))
    problem(doctor.post("/v1/tokens", json={"subject": "ann"}), 403)

    analysis_id = open_stream(ann).json()["id"]
    ann.put(f"/v1/streams/{analysis_id}/parts/0", json=PART)
    problem(bob.get(f"/v1/streams/{analysis_id}"), 404)
    assert ann.post(f"/v1/streams/{analysis_id}/close", headers={"Prefer": "wait=60"}).status_code == 200
    assert trail(doctor, analysis_id, "actor", "issuer", "action") == [
        ("ann", issuer.url, "opened"),
        ("ann", issuer.url, "submitted"),
        ("ann", issuer.url, "closed"),
    ]
    unread_until_done = analyse(ann)["id"]
    assert ann.get(f"/v1/analyses/{unread_until_done}").status_code == 200
    store = server.store()
    wait_for(lambda: not store.keys("leadone:listing:*") + store.keys("leadone:audit:*"))


def test_a_token_adds_no_call_to_the_store_to_a_submission(server):
    http, store = user(server), server.store()
    analyse(http, body(duration_s=10.0))
    with store.monitor() as monitor:
        analysis_id = enqueue(http, body(duration_s=10.0))
        store.echo("end")
        sent = []
        while (command := monitor.next_command())["command"] != "ECHO end":
            sent += [command["command"]] * (command["client_type"] != "lua")
    assert analysis_id in "".join(sent)
    assert sum("user:" in command for command in sent) == 1
