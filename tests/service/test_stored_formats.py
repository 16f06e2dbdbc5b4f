"""What an earlier release stored must open in this one. Never regenerate the files in frozen/."""

import base64
import json
import secrets
import zipfile
from pathlib import Path

import numpy as np
import pytest

from leadone.recording import Recording
from leadone.synthetic import example
from leadone_common.store.records import pack_recording, unpack_recording
from leadone_service.gateway.schemas import AnalysisResponse
from tests.service.calls import analyse, get, outcome, problem
from tests.service.processes import wait_for
from tests.service.reviewing import assert_takes_only_a_label_and_a_signature, correct, revert, set_label, url

FROZEN = json.loads((Path(__file__).parent / "frozen/format-1.json").read_text())


def _restore(store, frozen):
    analysis_id = json.loads(frozen["analysis"]["job"])["id"]
    store.set(f"leadone:recording:{analysis_id}", base64.b64decode(frozen["recording_base64"]))
    store.hset(f"leadone:analysis:{analysis_id}", mapping=frozen["analysis"])
    return analysis_id


def _restore_unqueued(store):
    """The frozen queued job under a new id."""
    analysis, analysis_id = FROZEN["queued"]["analysis"], secrets.token_hex(16)
    job = json.dumps(json.loads(analysis["job"]) | {"id": analysis_id})
    return _restore(store, FROZEN["queued"] | {"analysis": analysis | {"job": job}})


def test_a_queued_job_of_format_1_is_analysed(server):
    analysis_id = _restore(server.store(), FROZEN["queued"])
    server.store().xadd("leadone:queue:short", {"id": analysis_id})
    analysis = outcome(server.http, analysis_id)
    assert (analysis["reference"], analysis["patient_id"]) == ("synthetic example (normal)", "P-1")
    assert analysis["result"]["recording"].items() >= {"duration_s": 10, "unit": "mV"}.items()
    assert analysis["result"]["measurements"]["heart_rate_bpm"] == pytest.approx(
        json.loads(FROZEN["finished"]["analysis"]["result"])["measurements"]["heart_rate_bpm"], abs=3
    )


def test_a_finished_analysis_of_format_1_opens_in_every_form(server):
    analysis_id = _restore(server.store(), FROZEN["finished"])
    analysis = get(server.http, analysis_id)
    assert analysis["result"] == json.loads(FROZEN["finished"]["analysis"]["result"])
    assert AnalysisResponse.model_validate(analysis).deliveries[0].status == "pending"
    for form in ("fhir", "hl7v2", "report.svg", "report.pdf", "trace"):
        assert server.http.get(f"/v1/analyses/{analysis_id}/{form}").status_code == 200


def test_a_finished_analysis_of_format_1_is_on_the_worklist_and_can_be_signed(server):
    assert_takes_only_a_label_and_a_signature(server.http, _restore(server.store(), FROZEN["finished"]))


def test_a_review_of_format_1_opens_as_it_was_and_goes_on(server):
    """A 10 s strip with beats added, retyped and removed, a signature, a late symptom and a revert."""
    http, frozen = server.http, zipfile.Path(Path(__file__).parent / "frozen/review-1.zip")
    answers = json.loads((frozen / "answers.json").read_text())
    analysis = answers[""]
    for kind in ("analysis", "review"):
        fields = {field.name: field.read_bytes() for field in (frozen / kind).iterdir()}
        server.store().hset(f"leadone:{kind}:{analysis['id']}", mapping=fields)
    for form, answer in answers.items():
        assert http.get(url(analysis, form)).json().items() >= answer.items(), form
    assert "|F|" in http.get(url(analysis, "hl7v2")).text
    result = correct(http, correct(http, analysis, revert(2)), set_label("af"))["review"]["result"]
    assert result["beats"]["kind"] == answers["beats?version=1"]["kind"] and len(result["symptoms"]) == 1

    server.store().hset(f"leadone:analysis:{analysis['id']}", "review", '{"format": 2}')
    assert "newer release" in problem(http.get(url(analysis)), 503)["detail"]


def test_a_newer_format_is_named_rather_than_misread(server):
    analysis_id = analyse(server.http)["id"]
    server.store().hset(f"leadone:analysis:{analysis_id}", "format", 3)
    assert "newer release" in problem(server.http.get(f"/v1/analyses/{analysis_id}"), 503)["detail"]


def test_a_job_of_a_newer_format_waits_for_a_worker_that_can_read_it(server):
    analysis_id = _restore_unqueued(server.store())
    server.store().hset(f"leadone:analysis:{analysis_id}", "format", 3)
    server.store().xadd("leadone:queue:short", {"id": analysis_id})
    server.wait_for_output("cannot read a job")
    assert analyse(server.http)["status"] == "succeeded"
    server.store().hset(f"leadone:analysis:{analysis_id}", "format", 1)
    assert outcome(server.http, analysis_id)["status"] == "succeeded"


def test_a_job_whose_recording_was_evicted_fails_clearly(server):
    analysis_id = _restore_unqueued(server.store())
    server.store().delete(f"leadone:recording:{analysis_id}")
    server.store().xadd("leadone:queue:short", {"id": analysis_id})
    assert "Send it again" in outcome(server.http, analysis_id)["error"]
    wait_for(lambda: server.metric("leadone_job_failures_total", reason="lost") == 1)


SIGNAL = example("normal").samples


@pytest.mark.parametrize(
    ("samples", "bytes_a_sample"),
    [
        (SIGNAL, 4),
        (np.round(SIGNAL * 1000) + 2**23, 4),
        (np.where(np.arange(9000) < 3000, np.nan, SIGNAL), 4),
        (np.full(9000, np.nan), 4),
        (np.round(SIGNAL * 1000) + 2**31, 8),
        (np.where(np.arange(9000) < 3000, 0, SIGNAL + 1e6), 8),
        (SIGNAL * 1e-50, 8),
    ],
)
def test_samples_take_float32_unless_that_costs_precision(samples, bytes_a_sample):
    recording = Recording(samples, 513.625, unit="uV", format="edf", lead="II", warnings=("Lead II.",))
    packed = pack_recording(recording)
    unpacked = unpack_recording(packed)
    assert len(packed) // len(samples) == bytes_a_sample
    np.testing.assert_allclose(unpacked.samples, samples, rtol=1e-7 if bytes_a_sample == 4 else 0)
    assert repr(unpacked) == repr(recording)
