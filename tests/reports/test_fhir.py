import json
import subprocess
import sys
from datetime import datetime

import pytest
from fhir.resources.R4B.bundle import Bundle
from hypothesis import given
from hypothesis import strategies as st

from leadone.reports.context import ReportContext
from leadone.reports.fhir import to_fhir_bundle
from leadone.result import DISCLAIMER, LABELS
from tests.reports.results import AWKWARD_TEXTS, make_context, make_long_result, make_result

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
