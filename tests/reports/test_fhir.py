import json
import subprocess
import sys
from datetime import datetime

import pytest
from fhir.resources.R4B.bundle import Bundle
from hypothesis import given
from hypothesis import strategies as st

from leadone.reports.context import ReportContext
from leadone.reports.fhir import to_fhir_bundle, to_fhir_transaction
from leadone.result import DISCLAIMER, LABELS
from tests.reports.flags import FLAG_CASES
from tests.reports.results import (
    AWKWARD_TEXTS,
    make_context,
    make_finding,
    make_holter_result,
    make_long_result,
    make_result,
    make_urgent_result,
)

LOINC, SNOMED = "http://loinc.org", "http://snomed.info/sct"


def resources(result, context):
    """The report and its observations, after validation."""
    bundle = to_fhir_bundle(result, context)
    Bundle.model_validate_json(json.dumps(bundle, ensure_ascii=False).encode())
    report, *observations = (entry["resource"] for entry in bundle["entry"])
    return report, observations


def codes(concept):
    return [(coding["system"], coding["code"]) for coding in concept["coding"]]


def with_code(observations, code):
    return [each for each in observations if codes(each["code"])[0][1] == code]


@pytest.mark.parametrize(
    ("label", "snomed"), [("normal", ["426783006"]), ("af", ["164889003"]), ("other", []), ("noisy", [])]
)
def test_each_class_is_a_preliminary_report_with_its_codes(label, snomed):
    report, observations = resources(make_result(label), make_context())
    expected = [*((SNOMED, code) for code in snomed), ("urn:leadone:class", label)]
    assert codes(report["code"]) == [(LOINC, "11524-6")]
    assert codes(report["conclusionCode"][0]) == expected
    assert codes(with_code(observations, "8884-9")[0]["valueCodeableConcept"]) == expected
    assert {each["status"] for each in [report, *observations]} == {"preliminary"}
    assert DISCLAIMER in report["conclusion"]
    assert all("1.2.3" in each["device"]["display"] for each in observations)


def test_the_report_refers_to_every_observation_in_the_bundle():
    report, *others = to_fhir_bundle(make_long_result(), make_context())["entry"]
    urls = [entry["fullUrl"] for entry in others]
    assert [link["reference"] for link in report["resource"]["result"]] == urls
    assert len({report["fullUrl"], *urls}) == len(urls) + 1


def test_measurements_carry_ucum_units_and_a_missing_one_says_so():
    _, observations = resources(make_result(), make_context())
    expected = {"8867-4": (112, "/min"), "8633-0": (88, "ms"), "8634-8": (340, "ms"), "8636-3": (419, "ms")}
    for code, value_and_unit in expected.items():
        quantity = with_code(observations, code)[0]["valueQuantity"]
        assert (quantity["value"], quantity["code"]) == value_and_unit
    (pr,) = with_code(observations, "8625-6")
    assert "valueQuantity" not in pr
    assert codes(pr["dataAbsentReason"])[0][1] == "unknown"


def test_the_rhythm_carries_the_four_probabilities():
    result = make_result()
    components = with_code(resources(result, make_context())[1], "8884-9")[0]["component"]
    found = {codes(each["code"])[0][1]: each["valueQuantity"]["value"] for each in components}
    assert found == {f"probability-{label}": result.probabilities[label] for label in LABELS}


@pytest.mark.parametrize(
    ("label", "pr_ms", "is_sinus"), [("other", 150, True), ("other", None, False), ("af", 150, False)]
)
def test_a_fast_rate_is_coded_as_sinus_tachycardia_only_with_p_waves(label, pr_ms, is_sinus):
    _, observations = resources(make_result(label, measurements={"pr_ms": pr_ms}), make_context())
    found = codes(with_code(observations, "finding")[0]["valueCodeableConcept"])
    assert ((SNOMED, "427084000") in found) == is_sinus
    assert ("urn:leadone:finding", "tachycardia") in found


def test_a_long_recording_lists_its_af_burden_and_episodes():
    _, observations = resources(make_long_result(), make_context())
    assert with_code(observations, "af-burden")[0]["valueQuantity"]["value"] == 55.6
    episodes = with_code(observations, "episode")
    spans_s = [[part["valueQuantity"]["value"] for part in each["component"]] for each in episodes]
    assert spans_s == [[120, 210], [240, 300]]


def test_the_lead_and_warnings_are_passed_on():
    def observed(lead):
        recording = {"format": "edf", "sampling_rate_hz": 300, "duration_s": 30, "lead": lead}
        return resources(make_result(recording=recording, warnings=["Check the unit."]), make_context())[1]

    assert codes(with_code(observed("I"), "lead")[0]["valueCodeableConcept"])[0][1] == "131329"
    assert with_code(observed("V5"), "lead")[0]["valueString"] == "V5"
    assert with_code(observed(None), "lead") == []
    assert with_code(observed(None), "warning")[0]["valueString"] == "Check the unit."


def test_low_confidence_reaches_the_conclusion():
    report, _ = resources(make_result(confident=False), make_context())
    assert "Low confidence" in report["conclusion"]


def test_a_failed_analysis_is_a_cancelled_report():
    report, observations = resources(None, make_context(error="The worker stopped three times."))
    assert (report["status"], observations) == ("cancelled", [])
    assert "stopped three times" in report["conclusion"]
    assert "conclusionCode" not in report


def test_an_empty_context_leaves_no_nulls_or_empty_lists():
    context = ReportContext(patient_id=" ", reference="")
    report, _ = resources(make_result(), context)
    assert not {"subject", "identifier", "issued", "effectiveDateTime"} & set(report)
    assert not any(mark in json.dumps(to_fhir_bundle(make_result(), context)) for mark in ("null", "[]"))


def test_a_time_without_a_zone_is_given_as_its_date():
    report, _ = resources(make_result(), make_context(recorded_at=datetime(2025, 3, 1, 23, 30)))
    assert report["effectiveDateTime"] == "2025-03-01"
    assert resources(make_result(), make_context())[0]["effectiveDateTime"] == "2025-03-01T10:15:00+01:00"


def test_ids_repeat_for_one_analysis_and_differ_between_two():
    first = to_fhir_bundle(make_result(), make_context())
    assert first == to_fhir_bundle(make_result(), make_context())
    assert first["id"] != to_fhir_bundle(make_result(), make_context(analysis_id="another"))["id"]


@pytest.mark.parametrize("text", AWKWARD_TEXTS[:-1])
def test_the_callers_text_arrives_unchanged(text):
    report, _ = resources(make_result(), make_context(patient_id=text, reference=text))
    assert report["subject"]["identifier"]["value"] == report["identifier"][1]["value"] == text


def test_characters_that_fhir_forbids_are_spelled_out():
    report, _ = resources(make_result(), make_context(patient_id="a\x00b\ud800"))
    assert report["subject"]["identifier"]["value"] == "a<U+0000>b<U+D800>"


@given(st.text(max_size=60), st.datetimes(timezones=st.none() | st.timezones()))
def test_any_text_and_time_give_a_valid_bundle(text, moment):
    report, _ = resources(None, make_context(patient_id=text, reference=text, error=text, recorded_at=moment))
    assert report["effectiveDateTime"].startswith(moment.date().isoformat())


def test_the_gateways_imports_need_no_kernels():
    modules = "leadone.reports.fhir, leadone.reports.hl7, leadone.reports.trace_model"
    code = f"import sys, {modules}, leadone_service.page.routes; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def flags(observation):
    return [code for concept in observation.get("interpretation", []) for _, code in codes(concept)]


def components(observation):
    return [
        (codes(each["code"])[0][1], each.get("valueString") or each["valueQuantity"]["value"])
        for each in observation.get("component", [])
    ]


@pytest.mark.parametrize(("label", "priority", "confident", "flag"), FLAG_CASES)
def test_the_priority_is_the_interpretation(label, priority, confident, flag):
    _, observations = resources(make_result(label, priority=priority, confident=confident), make_context())
    for code in ("8884-9", "8601-7", "priority"):
        assert flags(with_code(observations, code)[0]) == ([flag] if flag else [])
    assert codes(with_code(observations, "priority")[0]["valueCodeableConcept"])[0][1] == priority


@pytest.mark.parametrize("label", LABELS)
def test_a_result_stored_without_a_priority_is_given_none(label):
    report, observations = resources(make_result(label), make_context())
    assert not any(map(flags, observations)) and len(report["conclusionCode"]) == 1
    assert with_code(observations, "priority") == with_code(observations, "sign") == []


def test_findings_come_gravest_first_with_flags_and_spans_and_reach_the_conclusion():
    result = make_urgent_result()
    result.findings.reverse()
    report, observations = resources(result, make_context())
    assert [(flags(each), components(each)) for each in with_code(observations, "finding")] == [
        (["AA"], [("finding-start", 12.4), ("finding-end", 24.0)]),
        (["A"], [("finding-start", 24.0), ("finding-end", 26.3)]),
    ]
    assert [codes(each)[0][1] for each in report["conclusionCode"]] == ["164895002", "other", "pause"]
    rhythm = with_code(observations, "8884-9")[0]["valueCodeableConcept"]
    assert (codes(rhythm)[0][1], rhythm["text"]) == ("other", "Ventricular tachycardia")


@pytest.mark.parametrize(
    ("code", "snomed"),
    [
        ("ventricular_fibrillation", "164896001"),
        ("ventricular_tachycardia", "164895002"),
        ("supraventricular_tachycardia", "426761007"),
        ("atrial_flutter", "164890007"),
        ("av_block", "233917008"),
    ],
)
def test_a_named_rhythm_has_its_code_and_its_rate_is_not_called_sinus(code, snomed):
    findings = [{"code": each, "description": "Seen."} for each in (code, "tachycardia", "bradycardia")]
    result = make_result("other", findings=findings, measurements={"pr_ms": 150})
    named, *rates = with_code(resources(result, make_context())[1], "finding")
    assert codes(named["valueCodeableConcept"]) == [(SNOMED, snomed), ("urn:leadone:finding", code)]
    assert [len(codes(each["valueCodeableConcept"])) for each in rates] == [1, 1]


@pytest.mark.parametrize("code", ["clipping", "not_ecg", "of_a_later_release"])
def test_other_findings_have_a_local_code_alone(code):
    result = make_result("noisy", findings=[{"code": code, "description": "Seen.", "priority": "routine"}])
    (finding,) = with_code(resources(result, make_context())[1], "finding")
    assert (codes(finding["valueCodeableConcept"]), flags(finding)) == ([("urn:leadone:finding", code)], [])


def test_of_very_many_spans_the_longest_are_listed_in_order_and_all_are_counted():
    spans_s = [[10.0 * index, 10.0 * index + 2] for index in range(400)] + [[4000.0, 4009.0]]
    result = make_result(findings=[{"code": "pause", "description": "Pauses.", "spans_s": spans_s}])
    count, *bounds = components(with_code(resources(result, make_context())[1], "finding")[0])
    times_s = [time_s for _, time_s in bounds]
    assert count == ("finding-span-count", 401)
    assert (len(times_s), times_s[-2:]) == (100, [4000, 4009]) and times_s == sorted(times_s)


def test_the_classs_signs_come_before_the_measurements_with_their_features_beneath():
    result = make_urgent_result()
    result.signs["normal"] = []
    _, observations = resources(result, make_context())
    leading, second = with_code(observations, "sign")
    assert observations.index(second) < observations.index(with_code(observations, "8867-4")[0])
    assert codes(leading["valueCodeableConcept"]) == [("urn:leadone:sign", "premature_beats")]
    assert leading["valueCodeableConcept"]["text"] == "34 ventricular beats among 56 (normal: none)."
    assert components(leading) == [
        ("sign-contribution", 2.9),
        ("ectopy.ventricular_count", "34 count (normal: 0 to 0)"),
        ("sign-start", 12.4),
        ("sign-end", 24.0),
    ]
    assert components(second) == [("sign-contribution", -0.4)]


def test_without_a_time_of_recording_the_arrival_stands_in_and_says_so():
    report, observations = resources(make_result(), make_context(recorded_at=None))
    assert {each["effectiveDateTime"] for each in [report, *observations]} == {"2025-03-01T09:30:00+00:00"}
    assert "received" in with_code(observations, "recording-time")[0]["valueString"]
    assert with_code(resources(make_result(), make_context())[1], "recording-time") == []


def transaction(result, context):
    bundle = to_fhir_transaction(result, context)
    Bundle.model_validate_json(json.dumps(bundle))
    return bundle["entry"]


def test_every_create_of_a_transaction_has_a_condition_of_its_own():
    entries = [
        each for name in "ab" for each in transaction(make_long_result(), make_context(analysis_id=name))
    ]
    conditions = [each["request"]["ifNoneExist"] for each in entries if each["request"]["url"] != "Patient"]
    assert len(set(conditions)) == len(conditions) == len(entries) - 2
    assert transaction(None, ReportContext(reference="visit-17"))[0]["request"]["ifNoneExist"].startswith(
        "identifier=urn:leadone:analysis|"
    )


@pytest.mark.parametrize(
    ("system", "patient_id", "condition"),
    [
        ("https://clinic.example/mrn", "P-1", "identifier=https://clinic.example/mrn|P-1"),
        (None, "P-1", "identifier=|P-1"),
        (
            "urn:oid:1.2.3",
            "1,2|3$\\&name=é+",
            "identifier=urn:oid:1.2.3|1%5C%2C2%5C%7C3%5C%24%5C%5C%26name%3D%C3%A9%2B",
        ),
    ],
)
def test_a_patient_id_can_match_no_other_patient(system, patient_id, condition):
    patient, report = transaction(None, make_context(patient_id=patient_id, patient_id_system=system))
    assert patient["request"] == {"method": "POST", "url": "Patient", "ifNoneExist": condition}
    assert report["resource"]["subject"]["reference"] == patient["fullUrl"]
    assert report["resource"]["subject"]["identifier"].get("system") == system


def values(observation):
    """The observation's value under "", and its components' by their codes."""
    parts = {"": observation} | {codes(each["code"])[0][1]: each for each in observation.get("component", [])}
    return {name: part.get("valueQuantity", {}).get("value") for name, part in parts.items()}


def test_a_fortnight_gives_its_totals_and_longest_episodes_and_stays_small():
    result = make_holter_result(14 * 24, episode_count=900)
    beats_s = [(20.0 * index, 20.0 * index + 0.4) for index in range(5000)]
    result.findings += [make_finding(f"finding_{index}", "routine", *beats_s) for index in range(10)]
    _, observations = resources(result, make_context(recorded_at=None))
    found = {codes(each["code"])[0][1]: values(each) for each in observations}
    assert found["lowest-rate"] == {"": 44, "lowest-rate-time": 1000}
    assert (found["mean-rate"][""], found["sdnn"][""], found["rmssd"][""]) == (71, 132.5, None)
    assert found["pauses"] == {
        "": 1,
        "pauses-total": 3.25,
        "pauses-longest-start": 2003,
        "pauses-longest-end": 2006.25,
    }
    assert (
        found["ventricular-beats"].items()
        >= {"": 1234, "ventricular-couplets": 11, "ventricular-fastest-run-rate": 165}.items()
    )
    assert found["af-episodes"][""] == 900
    episodes = map(values, with_code(observations, "episode"))
    assert [round(each["episode-end"] - each["episode-start"]) for each in episodes] == list(range(920, 940))
    assert with_code(observations, "start-clock")[0]["valueString"] == "2024-02-28 22:00:00"
    assert len(json.dumps(to_fhir_bundle(result, make_context()))) < 200_000


def test_a_long_recording_that_could_not_be_read_has_no_counts_of_zero():
    _, observations = resources(make_holter_result(analysed_s=0), make_context())
    assert set(values(with_code(observations, "supraventricular-beats")[0]).values()) == {None}
    assert values(with_code(observations, "pauses")[0])[""] == 1
