"""Transactions sent to Medplum's router, whose store refuses what its validator finds fault with."""

import json

import pytest

from leadone.reports.fhir import to_fhir_bundle
from tests.reports.results import make_context, make_holter_result, make_long_result, make_result
from tests.service.ehr.sending import MRN, SECRET, send, stored

TRANSACTION = {"format": "fhir-transaction", "secret": SECRET, "patient_id_system": MRN}


def add_patient(counterparts, store, system, value):
    patient = {"resourceType": "Patient", "identifier": [{"system": system, "value": value}]}
    return (
        f"Patient/{counterparts.http.post(f'{store}/Patient', json=patient).raise_for_status().json()['id']}"
    )


@pytest.mark.parametrize("kind", ["plain", "atomic"])
def test_a_search_by_patient_finds_one_report_however_often_it_was_sent(counterparts, kind):
    store, analysis = counterparts.new_store(kind), stored()
    namesake = add_patient(counterparts, store, "https://elsewhere.example", "P-0042")
    patient = add_patient(counterparts, store, MRN, "P-0042")
    first, second = (send(analysis, url=store, **TRANSACTION) for _ in range(2))

    [report] = counterparts.search(store, "DiagnosticReport", patient=patient)
    observations = counterparts.search(store, "Observation", patient=patient)
    assert [each["reference"] for each in report["result"]] == [
        f"Observation/{each['id']}" for each in observations
    ]
    assert first.receipt.endswith(f"created {len(observations) + 1} resources and already had 1.")
    assert second.error is None and "created 0 " in second.receipt
    [heart_rate] = counterparts.search(store, "Observation", patient=patient, category="vital-signs")
    assert heart_rate["valueQuantity"]["value"] == 112
    assert counterparts.search(store, "DiagnosticReport", conclusion="http://snomed.info/sct|164895002") == [
        report
    ]
    assert counterparts.search(store, "Observation", patient=namesake) == []


@pytest.mark.parametrize("patient_id", ["P-7", "7,P-0042", "Zoë 7&_id=x+%41?#\\$"])
@pytest.mark.parametrize("system", [MRN, None])
def test_an_unknown_patient_is_created_once_and_no_other_gets_the_report(counterparts, patient_id, system):
    store = counterparts.new_store("atomic")
    add_patient(counterparts, store, MRN, "P-0042")
    add_patient(counterparts, store, "https://elsewhere.example", patient_id)
    for _ in range(2):
        analysis = stored(failed=True, patient_id=patient_id)
        assert send(analysis, url=store, **TRANSACTION | {"patient_id_system": system}).error is None
    _, _, created = counterparts.search(store, "Patient")
    assert (created["identifier"][0].get("system"), created["identifier"][0]["value"]) == (system, patient_id)
    reports = counterparts.search(store, "DiagnosticReport", patient=f"Patient/{created['id']}")
    assert [each["status"] for each in reports] == ["cancelled"] * 2


@pytest.mark.parametrize("result", [make_long_result(), make_result("noisy", measurements={})])
def test_results_of_0_1_0_with_no_patient_and_no_time_are_valid_too(counterparts, result):
    store = counterparts.new_store()
    assert send(stored(result, patient_id=None), url=store, **TRANSACTION).error is None
    assert len(counterparts.search(store, "Observation", code="8867-4")) == 1
    assert counterparts.search(store, "Patient") == []


def test_a_holter_recordings_totals_are_valid_and_can_be_searched_for(counterparts):
    store = counterparts.new_store()
    assert send(stored(make_holter_result()), url=store, **TRANSACTION).error is None
    [ventricular] = counterparts.search(store, "Observation", code="ventricular-beats")
    assert ventricular["valueQuantity"]["value"] == 1234


@pytest.mark.parametrize("lacking", [None, "category", "subject", "effectiveDateTime"])
def test_the_collections_heart_rate_passes_a_profile_that_can_fail(counterparts, lacking):
    entries = to_fhir_bundle(make_result(), make_context(patient_id=None, recorded_at=None))["entry"]
    [heart_rate] = [each["resource"] for each in entries if each["resource"]["code"]["text"] == "Heart rate"]
    heart_rate.pop(lacking, None)
    answer = counterparts.http.post(f"{counterparts.new_store()}/Observation", json=heart_rate)
    assert answer.status_code == (400 if lacking else 201), answer.text


def test_entries_refused_inside_a_200_are_a_failure_and_so_is_what_they_left_under_no_patient(counterparts):
    store, analysis = counterparts.new_store(), stored()
    _, double = (add_patient(counterparts, store, MRN, "P-0042") for _ in range(2))
    outcome = send(analysis, url=store, **TRANSACTION)
    assert outcome.error.endswith("entries, the first with 412 (issue: multiple-matches).")
    assert not outcome.is_final

    counterparts.http.delete(f"{store}/{double}").raise_for_status()
    assert "not under its patient" in send(analysis, url=store, **TRANSACTION).error
    for kind in ("DiagnosticReport", "Observation"):
        for each in counterparts.search(store, kind):
            counterparts.http.delete(f"{store}/{kind}/{each['id']}").raise_for_status()
    assert send(analysis, url=store, **TRANSACTION).error is None


def test_a_transaction_sent_to_the_wrong_url_is_not_delivered(counterparts):
    outcome = send(url=f"{counterparts.new_store()}/Patient", **TRANSACTION)
    assert outcome.error == "The receiver answered 400 (issue: invalid)."


ISSUES = [
    {"severity": "warning", "code": "value"},
    {"code": "jane"},
    {"code": "forbidden", "diagnostics": "Jane"},
]


@pytest.mark.parametrize(
    ("status", "reply", "words"),
    [
        (200, "<html>Sign in, Jane</html>", "did not confirm"),
        (202, "", "did not confirm"),
        (200, {"entry": [{"response": {"status": "201 Created"}}]}, "did not confirm"),
        (200, {"entry": [{"response": {"status": "Jane"}}] * 2}, "did not confirm"),
        (200, {"entry": [{"resource": {}}] * 2}, "did not confirm"),
        (
            200,
            {"entry": [{"response": {"status": each}} for each in ("200 OK", "409 Jane")]},
            "1 of 2 entries",
        ),
        (200, {"issue": ISSUES}, "(issue: forbidden)"),
        (410, {"issue": ISSUES}, "410 (issue: forbidden)"),
    ],
)
def test_an_answer_that_confirms_less_than_all_is_retried_and_not_quoted(receiver, status, reply, words):
    receiver.answers["/fhir"] = [
        (status, {}, (reply if isinstance(reply, str) else json.dumps(reply)).encode())
    ]
    outcome = send(stored(failed=True), url=f"{receiver.url}/fhir", **TRANSACTION)
    assert words in outcome.error and "jane" not in repr(outcome).lower()
    assert not (outcome.is_final or outcome.is_gone)
