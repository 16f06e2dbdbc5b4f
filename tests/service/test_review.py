"""Corrections, signatures and their versions, over HTTP."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import schemathesis

from leadone_service.gateway.openapi import openapi_document
from tests.service import long_recordings
from tests.service.calls import analyse, body, get, problem
from tests.service.processes import Server
from tests.service.reviewing import (
    TRICKY,
    accepted,
    correct,
    post,
    revert,
    rows,
    set_label,
    set_rhythm,
    sign,
    url,
)

CLIENTS = ("clinic", "worklist", "earlier")
KEYS = {name: f"{name}-key-0123456789abcdef" for name in CLIENTS}
VT = set_rhythm(5, 15, "ventricular_tachycardia")


@pytest.fixture(scope="module")
def server(launch_for_module):
    return launch_for_module(Server, api_keys=KEYS, log_level="debug")


@pytest.fixture(scope="module")
def http(server):
    return server.client(KEYS["clinic"])


def user(server, subject, client="clinic", **fields):
    minted = server.client(KEYS[client]).post("/v1/tokens", json={"subject": subject} | fields)
    return server.client(accepted(minted)["access_token"])


def codes(result):
    return [finding["code"] for finding in result["findings"]]


def test_a_correction_changes_the_review_and_what_follows_it_but_never_the_machines_result(http):
    first = analyse(http, body("normal"))
    assert first["review"] == {
        "status": "unsigned",
        "version": 0,
        "has_draft": False,
        "result": None,
        "signatures": [],
    }
    forms = ("beats", "rhythms", "view", "templates", "beats.csv", "episodes.csv", "annotations.atr")
    before = {form: http.get(url(first, form)).content for form in forms}
    beat = {"op": "set_beat", "time_s": first["result"]["beats"]["time_s"][-3], "kind": "ventricular"}
    analysis = correct(http, first, VT, beat)
    assert analysis == get(http, first["id"]) and analysis["result"] == first["result"]
    result = analysis["review"]["result"]
    assert "ventricular_tachycardia" in codes(result) and result["priority"] == "urgent"
    assert result["probabilities"] == first["result"]["probabilities"]
    assert http.get(url(first, "beats")).json()["kind"] == result["beats"]["kind"]
    assert http.get(url(first, "rhythms")).json()["rhythms"] == result["rhythms"]
    for form in forms:
        assert http.get(url(first, form)).content != before[form], form
        assert http.get(url(first, form), params={"version": 0}).content == before[form], form
    assert problem(http.get(url(first, "beats?version=2")), 422)["field"] == "version"


def test_every_version_is_kept_and_a_revert_is_one_more(http):
    first = analyse(http, body("normal"))
    with_vt = correct(http, first, VT)
    signed = sign(http, correct(http, with_vt, set_label("noisy"), reviewer="R2"), comment="Seen.")
    assert (signed["review"]["status"], signed["review"]["has_draft"]) == ("signed", False)
    undone = correct(http, signed, revert(1))
    assert undone["review"]["result"] == with_vt["review"]["result"]
    assert (undone["review"]["status"], undone["review"]["has_draft"]) == ("signed", True)
    last = sign(http, correct(http, undone, revert(0)))
    assert (last["review"]["status"], last["review"]["result"]) == ("amended", None)
    assert [each["version"] for each in last["review"]["signatures"]] == [3, 6]

    schema = schemathesis.openapi.from_dict(openapi_document())
    for form, path in (("", ""), ("versions",) * 2, ("versions/3", "versions/{version}"), ("templates",) * 2):
        operation = schema[f"/v1/analyses/{{id}}/{path}".rstrip("/")]["GET"]
        operation.validate_response(http.get(url(first, form)))
    versions = http.get(url(first, "versions")).json()["versions"]
    assert [(each["reviewer"], each["changes"], each["comment"]) for each in versions[:4]] == [
        ("R1", [VT], None),
        ("R2", [set_label("noisy")], None),
        ("R1", [], "Seen."),
        ("R1", [revert(1)], None),
    ]
    for number, result in ((1, with_vt["review"]), (3, signed["review"]), (6, first)):
        assert http.get(url(first, f"versions/{number}")).json()["result"] == result["result"]
    problem(http.get(url(first, "versions/7")), 404)
    events = http.get(url(first, "audit")).json()["events"]
    assert [each["action"] for each in events if "version " in (each["detail"] or "")] == [
        each["action"] for each in versions
    ]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"changes": [VT, set_rhythm(5, 31, "sinus")]}, "changes.1.end_s"),
        ({"changes": [VT, set_rhythm(5, 6, "SECRET")]}, "changes.1.code"),
        ({"changes": [{"op": "SECRET"}]}, "changes.0.op"),
        ({"changes": [{}]}, "changes.0.op"),
        ({"changes": [{"op": "set_beat", "time_s": 1}]}, "changes.0.kind"),
        ({"changes": [{"op": "set_template", "template": 999, "kind": "normal"}]}, "changes.0.template"),
        ({"changes": [VT, revert(0)]}, "changes.1.op"),
        ({"changes": [revert(1)]}, "changes.0.version"),
        ({"changes": [revert(-1)]}, "changes.0.version"),
        ({"changes": []}, "changes"),
        ({"changes": [VT], "reviewer": " "}, "reviewer"),
        ({"changes": [VT], "version": False}, "version"),
    ],
)
def test_a_batch_with_a_fault_names_it_and_changes_nothing(http, fields, field):
    analysis = analyse(http, body("normal"))
    response = post(http, analysis, "corrections", **fields)
    assert problem(response, 422)["field"] == field and "SECRET" not in response.text
    assert get(http, analysis["id"]) == analysis


def test_of_reviewers_at_two_gateways_with_one_version_only_one_gets_through(launch, server, http):
    blobs = str(server.data_dir / "blobs")
    other = launch(Server, workers=0, redis_url=server.store_url(), api_keys=KEYS, blob_store=blobs)
    clients = [each.client(KEYS["clinic"]) for each in (server, other) * 4]
    analysis = analyse(http, body("normal"))

    def attempt(number):
        form, fields = ("corrections", {"changes": [VT]}) if number % 3 else ("signatures", {})
        return post(clients[number], analysis, form, reviewer=str(number), **fields).status_code

    for _ in range(3):
        with ThreadPoolExecutor(8) as pool:
            statuses = list(pool.map(attempt, range(8)))
        assert sorted(statuses) == [200] + [409] * 7
        analysis = get(http, analysis["id"])
        assert http.get(url(analysis, "versions")).json()["versions"][-1]["reviewer"] == str(
            statuses.index(200)
        )
    assert analysis["review"]["version"] == 3


def test_a_tokens_reviewer_is_its_subject_and_no_text_of_a_review_is_logged(server, http):
    doctor = user(server, "dr-1", scope="leadone.review", name="Dr Secret")
    signed = sign(doctor, analyse(http), reviewer="someone else", comment=f"Secret {TRICKY}")
    [signature] = signed["review"]["signatures"]
    assert (signature["reviewer"], signature["name"]) == ("dr-1", "Dr Secret")
    assert sign(http, signed, reviewer="Secret")["review"]["signatures"][0]["comment"] == f"Secret {TRICKY}"
    assert "Secret" not in server.output()


def test_a_long_recordings_correction_reaches_past_the_listed_hour_and_is_stored_small(server, http):
    first = analyse(http, long_recordings.edf(), patient_id="MRN-LONG")
    largest = http.get(url(first, "templates")).json()["templates"][0]
    retyped = {"op": "set_template", "template": largest["id"], "kind": "supraventricular"}
    analysis = correct(http, first, retyped, set_rhythm(3650, 3700, "atrial_flutter"))
    result = analysis["review"]["result"]
    assert result["holter"]["supraventricular"]["beat_count"] > largest["count"] / 2
    assert result["beats"]["time_s"] == first["result"]["beats"]["time_s"]
    late = http.get(url(first, "rhythms?start_s=3660&duration_s=1")).json()["rhythms"]
    assert late == [{"code": "atrial_flutter", "start_s": 3650, "end_s": 3700}]
    assert "supraventricular" in http.get(url(first, "beats?start_s=3600")).json()["kind"]
    [row] = rows(http, patient_id="MRN-LONG")
    assert row["finished_at"] < row["recording_expires_at"] < row["expires_at"]

    store = server.store()
    keys = [f"leadone:{kind}:{first['id']}" for kind in ("analysis", "review")]
    assert store.hstrlen(keys[1], "difference:1") < 5000
    assert store.pexpiretime(keys[1]) == pytest.approx(store.pexpiretime(keys[0]), abs=100)
    assert http.delete(url(first)).status_code == 204
    assert not store.keys(f"*{first['id']}*")
    for index in ("leadone:listing:worklist:clinic", "leadone:expiries"):
        assert not list(store.zscan_iter(index, f"*{first['id']}*"))


def test_the_worklist_is_gravest_first_and_follows_corrections_and_signatures(server):
    http, ann = server.client(KEYS["worklist"]), user(server, "ann", "worklist")
    sent = [(http, "normal", "MRN-A"), (ann, "af", "MRN-B"), (ann, "normal", "MRN-A"), (http, "af", "MRN-A")]
    analyses = [analyse(who, body(label, patient_id=patient)) for who, label, patient in sent]
    ids = [each["id"] for each in analyses]

    def listed(who=http, **query):
        return [ids.index(row["id"]) for row in rows(who, limit=1, **query)]

    assert listed(review="unsigned", order="priority") == [1, 3, 0, 2]
    correct(http, analyses[2], VT)
    sign(http, sign(http, analyses[1]))
    sign(http, analyses[0])
    assert listed(order="priority") == [2, 1, 3, 0]
    assert listed(review="unsigned", order="priority") == [2, 3]
    assert (listed(review="signed"), listed(review="amended")) == ([1, 0], [1])
    assert listed(patient_id="MRN-A") == [3, 2, 0] and listed(patient_id="MRN") == []
    assert listed(patient_id="MRN-A", order="priority", label="normal") == [0]
    assert listed(ann, patient_id="MRN-A") == [2] and listed(ann, order="priority") == [2, 1]
    assert rows(server.client(KEYS["clinic"]), patient_id="MRN-A") == []

    [row] = rows(http, priority="urgent")
    assert row["review"] == {"status": "unsigned", "version": 1, "has_draft": True}
    assert (row["label"], row["gravest_finding"]["name"]) == ("other", "Ventricular tachycardia")
    assert not server.store().keys("*MRN*")
    cursor = http.get("/v1/analyses?limit=1").json()["next_cursor"]
    problem(http.get("/v1/analyses", params={"order": "priority", "cursor": cursor}), 422)
