"""Corrections, signatures and their versions, over HTTP."""

import io
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import edfio
import numpy as np
import pytest
import schemathesis
from pypdf import PdfReader

from leadone_service.gateway.openapi import openapi_document
from tests.service import long_recordings
from tests.service.calls import PATIENT, analyse, body, enqueue, get, problem, samples, table
from tests.service.processes import Server, wait_for
from tests.service.reviewing import (
    TRICKY,
    accepted,
    add_symptoms,
    correct,
    post,
    revert,
    rows,
    set_label,
    set_rhythm,
    sign,
    url,
)

CLIENTS = ("clinic", "worklist")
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


def report_text(http, analysis):
    pages = PdfReader(io.BytesIO(http.get(url(analysis, "report.pdf")).content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def diary(result):
    return [(each["time_s"], each["text"]) for each in result["symptoms"]]


def test_the_report_shows_the_last_signed_version_with_what_was_changed(http):
    draft = correct(http, correct(http, analyse(http, body("normal")), set_label("noisy")), revert(0))
    draft = correct(http, draft, VT)
    assert "tachycardia" not in report_text(http, draft)
    signed = sign(http, draft, reviewer="Dr <b>Ø", comment="First line\n" + "word " * 790 + "END")
    correct(http, signed, set_rhythm(20, 28, "atrial_flutter"))
    text = report_text(http, signed)
    at = signed["review"]["signatures"][0]["at"][:16].replace("T", " ")
    assert f"{at} UTC by Dr <b>Ø" in text and "First line word" in text and "word END" in text
    assert "Rhythm at 5.0 to 15.0 s: set to Ventricular tachycardia." in text
    assert "flutter" not in text and "Label: set" not in text


DIZZY = [{"time_s": 12.5, "text": "dizzy é"}]


def test_a_diary_comes_with_json_a_query_or_a_form_and_may_not_lie_past_the_end(http):
    options = {"sampling_rate_hz": 300, "symptoms": json.dumps(DIZZY)}
    form = http.post("/v1/uploads", files={"file": table()}, data=options, headers=PATIENT).json()
    for analysis in (analyse(http, body(symptoms=DIZZY)), analyse(http, table(), **options), form):
        [symptom] = analysis["result"]["symptoms"]
        assert symptom.items() >= (DIZZY[0] | {"rhythm": "atrial_fibrillation"}).items()
    assert diary(analyse(http, table(), start_s=10, **options)["result"]) == [(2.5, "dizzy é")]
    assert diary(analyse(http, table(), start_s=15, **options)["result"]) == []
    for symptoms in (
        [{"time_s": 31, "text": "SECRET"}],
        [{"time_s": 1, "text": " "}],
        [[1, "SECRET"]],
        "SECRET",
    ):
        for sent in (
            {"content": body(symptoms=symptoms)},
            {"content": body(), "params": {"symptoms": symptoms}},
        ):
            response = http.post("/v1/analyses", **sent)
            assert problem(response, 422)["field"] == "symptoms" and "SECRET" not in response.text


def test_a_diary_joins_that_of_a_file_which_a_worker_reads(server, http):
    signals = [edfio.EdfSignal(np.array(samples()), 300, label="ECG I", physical_dimension="mV")]
    signals.append(edfio.EdfSignal(np.zeros(30 * 600_000), 600_000, label="Sound"))
    content = io.BytesIO()
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(4, None, "palpitations")]).write(content)
    analysis = analyse(http, content.getvalue(), symptoms=json.dumps(DIZZY))
    assert server.store().hexists(f"leadone:analysis:{analysis['id']}", "file")
    assert diary(analysis["result"]) == [(4, "palpitations"), (12.5, "dizzy é")]


def test_a_streams_diary_may_run_ahead_and_grow_until_after_it_is_closed(server):
    ann = user(server, "ann")
    path = ann.post("/v1/streams", json={"sampling_rate_hz": 300, "symptoms": DIZZY}).headers["location"]
    accepted(add_symptoms(ann, path, (99, "faint")))
    problem(add_symptoms(ann, path, (1e308, "faint")), 422)
    ann.put(f"{path}/parts/0", json={"samples": samples()})
    wait_for(lambda: ann.get(path).json()["result"])
    for _ in range(2):
        accepted(add_symptoms(ann, path, (2, "Secret")))
    wait_for(lambda: len(ann.get(path).json()["result"]["symptoms"]) == 3)
    result = ann.post(f"{path}/close", headers=PATIENT).json()["result"]
    assert [each["rhythm"] for each in result["symptoms"]] == ["atrial_fibrillation"] * 2 + [None]
    stream = accepted(add_symptoms(ann, path, (20, "later")))
    assert stream["result"] == result and len(diary(get(ann, stream["id"])["review"]["result"])) == 4
    assert "Secret" not in server.output()


def test_a_late_entry_is_a_version_that_no_revert_drops_and_no_signature_covers_unseen(server, http):
    ann = user(server, "ann")
    first = analyse(ann, body("normal"))
    draft = correct(http, first, VT)
    for _ in range(2):
        analysis = accepted(add_symptoms(ann, url(first), (10, "faint <i>")))
    assert (analysis["result"], analysis["review"]["version"]) == (first["result"], 2)
    result = analysis["review"]["result"]
    assert result["symptoms"][0]["rhythm"] == "ventricular_tachycardia"
    assert result | {"symptoms": []} == draft["review"]["result"]
    problem(post(http, draft, "signatures"), 409)
    problem(add_symptoms(ann, url(first), (31, "late")), 422)
    assert re.search(r"10.0 s faint <i> Sinus rhythm, \d+ bpm", report_text(http, first))

    undone = correct(http, analysis, revert(0))["review"]["result"]
    assert undone["symptoms"][0]["rhythm"] == "sinus" and undone | {"symptoms": []} == first["result"]


def test_the_setting_holds_what_is_flagged_until_it_is_signed(launch):
    hour, day, week = 3600, 86_400, 7 * 86_400
    server = launch(Server, recording_ttl_s=hour, result_ttl_s=day, unsigned_ttl_s=week)
    http, store = server.http, server.store()

    def left_s(analysis):
        [row] = [each for each in rows(http) if each["id"] == analysis["id"]]
        times = [row["recording_expires_at"], row["expires_at"]]
        left = [each and datetime.fromisoformat(each).timestamp() - time.time() for each in times]
        for key in set(store.keys(f"*{analysis['id']}")) - {f"leadone:recording:{analysis['id']}".encode()}:
            assert store.ttl(key) == pytest.approx(left[1], abs=5), key
        if due_ms := dict(store.zscan_iter("leadone:erasures", f"beats/{analysis['id']} *")).values():
            assert max(due_ms) / 1000 - time.time() == pytest.approx(left[1], abs=5)
        return pytest.approx(left, abs=60)

    for content in (body("af"), long_recordings.edf()):
        flagged = analyse(http, content)
        assert left_s(flagged) == [week, week]
        draft = correct(http, flagged, set_rhythm(0, flagged["result"]["recording"]["duration_s"], "sinus"))
        assert left_s(draft) == [week, week]
        assert left_s(sign(http, draft)) == [hour, day]
    routine, expired = (analyse(http, body("normal")) for _ in range(2))
    assert left_s(routine) == [hour, day]
    assert left_s(correct(http, routine, VT)) == [week, week]
    store.delete(f"leadone:recording:{expired['id']}")
    assert left_s(correct(http, expired, VT)) == [None, week]


def test_without_the_setting_no_review_moves_an_expiry(http):
    analysis = analyse(http, body("af", patient_id="MRN-KEPT"))
    [before] = rows(http, patient_id="MRN-KEPT")
    sign(http, correct(http, analysis, VT))
    [after] = rows(http, patient_id="MRN-KEPT")
    assert all(before[name] == after[name] for name in ("expires_at", "recording_expires_at"))


def test_a_headline_of_0_2_0_gains_its_gravest_finding(server, http):
    analysis = analyse(http, body("normal", patient_id="MRN-OLD"))
    result = correct(http, analysis, VT)["review"]["result"]
    headline = {name: result[name] for name in ("label", "confident", "priority")}
    stored = {"result": json.dumps(result), "headline": json.dumps(headline)}
    server.store().hset(f"leadone:analysis:{analysis['id']}", mapping=stored)
    assert rows(http, patient_id="MRN-OLD")[0]["gravest_finding"]["code"] == "ventricular_tachycardia"


def test_a_queued_analysis_comes_last_and_cannot_be_signed(server, http):
    done = analyse(http, body("normal", patient_id="MRN-QUEUED"))
    [worker] = server.children("worker")
    worker.suspend()
    try:
        queued = get(http, enqueue(http, patient_id="MRN-QUEUED"))
        assert "queued" in problem(post(http, queued, "signatures"), 409)["detail"]
        listed = rows(http, patient_id="MRN-QUEUED", review="unsigned", order="priority")
    finally:
        worker.resume()
    assert [(row["id"], row["expires_at"] is None) for row in listed] == [
        (done["id"], False),
        (queued["id"], True),
    ]


def test_a_signature_outlasts_a_kill_of_the_store(server, http):
    signed = sign(http, correct(http, analyse(http), VT))
    forms = ("", "versions/1", "beats", "fhir")
    before = [http.get(url(signed, form)).content for form in forms]
    server.children("store")[0].kill()
    wait_for(lambda: [http.get(url(signed, form)).content for form in forms] == before)
