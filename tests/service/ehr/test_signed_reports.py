"""A signed report replaces the preliminary one, in Medplum's FHIR router and at python-hl7's listener."""

import json
import threading

import hl7
import pytest

from tests.service.calls import analyse, body, get
from tests.service.ehr.listeners import Listener, hl7apy_listener
from tests.service.ehr.sending import MRN, SECRET
from tests.service.ehr.test_end_to_end import pdf_text, settled
from tests.service.processes import Server, wait_for
from tests.service.reviewing import TRICKY, correct, revert, set_label, set_rhythm, sign, url

ALL_EVENTS = ["analysis.succeeded", "analysis.failed", "analysis.signed"]
KEYS = {name: f"{name}-key-0123456789abcdef" for name in ("ehr", "taped", "app")}
VT = set_rhythm(5, 15, "ventricular_tachycardia")


@pytest.fixture(scope="module")
def engine():
    with Listener() as listener:
        yield listener


@pytest.fixture(scope="module")
def store(counterparts):
    return counterparts.new_store("atomic")


@pytest.fixture(scope="module")
def server(launch_for_module, store, engine, receiver):
    def webhook(name, client, address=None, **fields):
        address = address or f"{receiver.url}/{name}"
        return {"name": name, "url": address, "secret": SECRET, "clients": [client]} | fields

    transaction = {"format": "fhir-transaction", "events": ALL_EVENTS, "patient_id_system": MRN}
    with hl7apy_listener() as strict:
        webhooks = [
            webhook("fhir", "ehr", store, attach_pdf=True, **transaction),
            webhook("engine", "ehr", engine.url, format="hl7v2", events=ALL_EVENTS),
            webhook("strict", "ehr", strict, format="hl7v2", events=["analysis.signed"]),
            webhook("tape", "taped", **transaction),
            webhook("all", "app", events=ALL_EVENTS),
            webhook("default", "app"),
        ]
        yield launch_for_module(Server, api_keys=KEYS, webhooks=webhooks, webhook_retry_delays_s="600")


def delivered(http, analysis):
    deliveries = settled(http, analysis["id"]).values()
    assert [each["last_error"] for each in deliveries] == [None] * len(deliveries)
    return analysis


def filed(counterparts, store):
    """The one report, and the Observations that stand, which must be just those that it lists."""
    [report] = counterparts.search(store, "DiagnosticReport")
    [patient] = counterparts.search(store, "Patient")
    observations = counterparts.search(store, "Observation", patient=f"Patient/{patient['id']}")
    assert observations == counterparts.search(store, "Observation")
    standing = [each for each in observations if each["status"] != "entered-in-error"]
    assert {each["status"] for each in standing} == {report["status"]}
    listed = sorted(each["reference"] for each in report["result"])
    assert listed == sorted(f"Observation/{each['id']}" for each in standing)
    return report, observations


def test_each_signature_replaces_the_report_and_no_draft_or_retry_changes_it(
    server, counterparts, store, engine
):
    http = server.client(KEYS["ehr"])
    first = delivered(http, analyse(http, body("af", patient_id="P-1")))
    preliminary, observations = filed(counterparts, store)
    assert preliminary["status"] == "preliminary" and "164889003" in json.dumps(observations)
    documents = [http.get(url(first, form)).content for form in ("fhir", "hl7v2", "report.svg")]
    draft = correct(http, first, set_label("other"), VT)
    assert [http.get(url(first, form)).content for form in ("fhir", "hl7v2", "report.svg")] == documents

    comment = TRICKY + "|" * 300
    signed = delivered(http, sign(http, draft, reviewer=TRICKY, comment=comment))
    final, observations = filed(counterparts, store)
    assert (final["id"], final["status"]) == (preliminary["id"], "final")
    assert "164895002" in json.dumps(observations) and "164889003" not in json.dumps(observations)
    assert final["resultsInterpreter"][0]["display"] == TRICKY
    assert comment in [each.get("valueString") for each in observations]
    assert "Signed" in pdf_text(final["presentedForm"][0]["data"])

    draft = correct(http, signed, revert(0))
    for name in ("fhir", "engine"):
        http.post(url(first, f"deliveries/{name}/retry"))
    delivered(http, first)
    assert filed(counterparts, store)[0]["conclusion"] == final["conclusion"]

    delivered(http, sign(http, draft))
    corrected, observations = filed(counterparts, store)
    assert (corrected["id"], corrected["status"]) == (preliminary["id"], "corrected")
    assert "164895002" not in json.dumps(observations) and "OBX" not in json.dumps(observations)

    messages = engine.received
    assert [each["OBR.F25"] for each in messages] == ["P", "F", "F", "C"]
    assert (
        len({each["OBR.F3"] for each in messages}) == 1 and len({each["MSH.F10"] for each in messages}) == 3
    )
    assert ["164895002" in str(each) for each in messages] == [False, True, True, False]
    assert {str(each[11]) for each in messages[1].segments("OBX")} <= {"F", "X"}
    assert messages[1]["OBR.F32"] == TRICKY
    [lines] = [each[5] for each in messages[1].segments("OBX") if "review-comment" in str(each[3])]
    assert "".join("".join(messages[1].unescape(str(line)) for line in lines).split()) == "".join(
        comment.split()
    )
    assert str(hl7.parse(http.get(url(first, "hl7v2")).text)) == str(messages[3])


@pytest.mark.parametrize("kind", ["plain", "atomic"])
def test_a_preliminary_report_that_arrives_last_changes_nothing(server, counterparts, receiver, kind):
    http, tape = server.client(KEYS["taped"]), receiver.received["/tape"]
    tape.clear()
    analysis = analyse(http, body("other", patient_id="P-2", symptoms=[{"time_s": 3, "text": TRICKY}]))
    wait_for(lambda: tape)
    beats = [
        {"op": "set_beat", "time_s": at, "kind": "normal"} for at in analysis["result"]["beats"]["time_s"]
    ]
    sign(http, correct(http, analysis, *beats))
    wait_for(lambda: len(tape) == 2)
    preliminary, final = (json.loads(each.body) for each in tape)
    store = counterparts.new_store(kind)

    def arrive(bundle):
        answer = counterparts.http.post(store, json=bundle | ({"type": "batch"} if kind == "atomic" else {}))
        assert {each["response"]["status"][0] for each in answer.json()["entry"]} == {"2"}
        return filed(counterparts, store)

    report, observations = arrive(final)
    assert report["status"] == "final" and "entered-in-error" in {each["status"] for each in observations}
    assert TRICKY in [each.get("valueString") for each in observations]
    assert arrive(preliminary) == (report, observations)


def test_an_engine_that_was_away_gets_only_the_signed_report_and_at_once(server, engine):
    http = server.client(KEYS["ehr"])
    engine.received.clear()
    engine.answers = ["AR"]
    analysis = analyse(http)
    wait_for(lambda: get(http, analysis["id"])["deliveries"][0]["attempts"])
    delivered(http, sign(http, analysis))
    assert [each["OBR.F25"] for each in engine.received] == ["P", "F"]


def test_json_tells_of_each_signature_in_turn_and_of_no_draft(launch, server, receiver):
    """Through a gateway that knows no webhooks, as in docker-compose.yml."""
    blobs = str(server.data_dir / "blobs")
    gateway = launch(Server, workers=0, redis_url=server.store_url(), api_keys=KEYS, blob_store=blobs)
    http, answer = gateway.client(KEYS["app"]), threading.Event()
    receiver.answers["/all"] = [answer]
    first = analyse(http)
    wait_for(lambda: receiver.received["/all"])
    signed = sign(http, correct(http, first, VT))
    amended = sign(http, correct(http, signed, set_label("other")))
    correct(http, amended, set_label("noisy"))
    wait_for(lambda: not server.store().exists("leadone:signed"))
    assert len(receiver.received["/all"]) == 1
    answer.set()
    delivered(http, first)
    events = [json.loads(each.body) for each in receiver.received["/all"]]
    assert [each["type"] for each in events] == ["analysis.succeeded", *["analysis.signed"] * 2]
    assert [each["data"]["review"] for each in events] == [
        each["review"] for each in (first, signed, amended)
    ]
    assert len({each.headers["webhook-id"] for each in receiver.received["/all"]}) == 3

    for name in ("all", "default"):
        before = receiver.received[f"/{name}"][-1]
        http.post(url(first, f"deliveries/{name}/retry"))
        delivered(http, first)
        again = receiver.received[f"/{name}"][-1]
        assert again is not before and again.body == before.body
    assert len(receiver.received["/default"]) == 2
