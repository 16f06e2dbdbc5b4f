"""A client written against 0.1.0, which passes on that release. Change nothing here to suit a later one."""

import csv
import dataclasses
import gzip
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import schemathesis

import leadone
from tests.service.processes import LEADONE, ROOT, environment

SPEC = json.loads((Path(__file__).parent / "frozen/openapi-0.1.0.json").read_text())
MODELS = (
    *("cascade", "features", "xgboost", "datta", "batista", "christov", "gliner"),
    *("jekova-lda", "jekova-nn", "jekova-tree"),
)
FLAGS = {
    "serve": "--host --port --workers --data-dir --allow-no-keys",
    "worker": "--help",
    "train": "--model --cache-dir --out --signal",
    "evaluate": "--model --cache-dir --task --plot challenge beats waves chapman episodes invariance "
    "faithfulness batista",
    "fetch-data": "--url",
}
CSV_COLUMNS = (
    "file label confident p_normal p_af p_other p_noisy heart_rate_bpm pr_ms qrs_ms qt_ms qtc_ms af_burden "
    "usable_fraction findings format lead sampling_rate_hz duration_s model model_version summary warnings error"
)
METRICS = {
    "analyses_total": "label model",
    "http_requests_total": "method route status",
    "http_request_duration_seconds_count": "method route",
    "job_failures_total": "reason",
    "job_retries_total": "",
    "queue_depth": "lane",
    "queue_oldest_age_seconds": "lane",
    "queue_wait_seconds_count": "lane",
    "stage_duration_seconds_count": "stage",
    "store_memory_bytes": "",
    "store_memory_limit_bytes": "",
    "store_up": "",
    "workers": "",
}
WAIT = {"Prefer": "wait=60"}


def _command(*arguments, sent=None, exit_code=0):
    command = [*LEADONE, *map(str, arguments)]
    done = subprocess.run(command, input=sent, capture_output=True, env=environment(), cwd=ROOT)
    assert done.returncode == exit_code, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def example():
    return _command("example", "af")


@pytest.fixture(scope="module")
def table(example):
    rows = (f"0,{round(1000 * sample)}" for sample in json.loads(example)["samples"])
    return "\n".join(["I,II", *rows]).encode()


def _has_every_field(value, schema):
    """Walks an object by its attributes, as a program would."""
    if "$ref" in schema:
        fields = SPEC["components"]["schemas"][schema["$ref"].rpartition("/")[2]]["properties"]
        return all(_has_every_field(getattr(value, name), field) for name, field in fields.items())
    if "anyOf" in schema:
        return value is None or _has_every_field(value, schema["anyOf"][0])
    if "items" in schema:
        return all(_has_every_field(item, schema["items"]) for item in value)
    if isinstance(schema.get("additionalProperties"), dict):
        return all(_has_every_field(item, schema["additionalProperties"]) for item in value.values())
    return True


def test_the_library(example, table, tmp_path):
    (tmp_path / "ecg.json").write_bytes(example)
    recording = leadone.read(tmp_path / "ecg.json")
    assert isinstance(recording, leadone.Recording) and isinstance(recording.samples, np.ndarray)
    assert (recording.sampling_rate_hz, recording.unit, recording.duration_s) == (300, "mV", 30)
    assert (recording.format, recording.lead, recording.warnings) == ("json", None, ())
    chosen = leadone.read(source=table, sampling_rate_hz=300, unit="uV", lead="II", recording=None)
    assert (chosen.lead, chosen.unit) == ("II", "uV")
    made = leadone.Recording(recording.samples, 300, unit="mV", format="own", lead="I", warnings=("Mine.",))

    results = [
        leadone.analyze(dataclasses.replace(made, lead="II")),
        leadone.analyze(chosen, 300, unit="uV"),
        leadone.analyze(samples=[None, *recording.samples], sampling_rate_hz=300, model="features"),
        leadone.analyze(np.tile(recording.samples, 3), 300),
    ]
    assert "Mine." in results[0].warnings and results[3].af_burden > 0.5 and results[3].episodes
    for result in results:
        assert result.label == "af" and result.probabilities["af"] > 0.5 and result.evidence["af"]
        assert _has_every_field(result, {"$ref": "Result"})
        assert leadone.Result.model_validate(result.model_dump(mode="json")).summary == result.summary

    with pytest.raises(ValueError, match="unit") as refused:
        leadone.analyze(recording.samples, 300, unit="furlong")
    assert isinstance(refused.value, leadone.InputError) and refused.value.field == "unit"


def test_the_command_line(example, table, tmp_path):
    assert _command("--version").split() == [b"leadone", leadone.__version__.encode()]
    printed = _command(
        "analyze", "-", "--json", "--recording", 1, "--report", tmp_path / "a.svg", sent=example
    )
    assert json.loads(printed)["label"] == "af" and "<svg" in (tmp_path / "a.svg").read_text()

    (tmp_path / "in").mkdir()
    (tmp_path / "in/ecg.csv").write_bytes(table)
    (tmp_path / "in/short.csv").write_bytes(table[:200])
    options = ["--sampling-rate-hz", 300, "--unit", "uV", "--lead", 2, "--model", "features"]
    outputs = ["--json", "--csv", tmp_path / "all.csv", "--report", tmp_path / "out"]
    line = json.loads(_command("analyze", tmp_path / "in", *options, *outputs, exit_code=1).splitlines()[0])
    assert (Path(line["file"]).name, line["label"], line["model"]["name"]) == ("ecg.csv", "af", "features")
    assert [path.read_bytes()[:4] for path in (tmp_path / "out").iterdir()] == [b"%PDF"]
    header, good, bad = csv.reader((tmp_path / "all.csv").read_text(encoding="utf-8-sig").splitlines())
    assert header[: len(CSV_COLUMNS.split())] == CSV_COLUMNS.split()
    assert good[1] == "af" and bad[header.index("error")]


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags_of_the_commands_that_run_too_long_for_a_test(command):
    assert set(FLAGS[command].split()) <= set(re.findall(r"[\w-]+", _command(command, "--help").decode()))


def test_the_routes(server, example, table):
    schema, http, called = schemathesis.openapi.from_dict(SPEC), server.http, set()

    def call(method, path, status, values=None, **request):
        prepared = http.build_request(method, path.format(**values or {}), **request)
        prepared.read()  # The validator looks at the request's body too.
        response = http.send(prepared)
        assert response.status_code == status, response.text
        schema[path][method].validate_response(response)
        called.add((path, method.lower()))
        return response

    options = {"sampling_rate_hz": 300, "unit": "uV", "lead": "II", "recording": 1, "model": "cascade"}
    details = {"reference": "visit 9", "patient_id": "P-1", "recorded_at": "2025-03-01T10:15:00+01:00"}
    for upload in (
        {"json": json.loads(example) | details, "headers": WAIT},
        {
            "content": gzip.compress(example),
            "params": details,
            "headers": WAIT | {"Content-Encoding": "gzip"},
        },
        {"content": table, "params": options | details, "headers": WAIT},
        {"files": {"file": table}, "data": options | details, "headers": WAIT},
    ):
        analysis = call("POST", "/v1/analyses", 200, **upload).json()
        assert analysis["result"]["label"] == "af" and analysis.items() >= details.items()
    assert call("POST", "/v1/analyses", 422, content=table).json()["field"] == "sampling_rate_hz"

    once = {"Idempotency-Key": "once"}
    queued = call("POST", "/v1/analyses", 202, content=example, headers=once | {"Prefer": "respond-async"})
    named = {"id": queued.json()["id"], "webhook": "none"}
    assert queued.headers["location"] == f"/v1/analyses/{named['id']}"
    analysis = call("GET", "/v1/analyses/{id}", 200, named, headers=WAIT).json()
    assert call("POST", "/v1/analyses", 200, content=example, headers=once).json() == analysis
    for form in ("fhir", "hl7v2", "report.svg", "report.pdf", "trace"):
        path = "/v1/analyses/{id}/" + form
        [media_type] = SPEC["paths"][path]["get"]["responses"]["200"]["content"]
        assert call("GET", path, 200, named).headers["content-type"].startswith(media_type)
    call("POST", "/v1/analyses/{id}/deliveries/{webhook}/retry", 404, named)
    call("DELETE", "/v1/analyses/{id}", 204, named)

    assert set(MODELS) <= {model["name"] for model in call("GET", "/v1/models", 200).json()["models"]}
    call("GET", "/healthz", 200)
    call("GET", "/readyz", 200)
    metrics = call("GET", "/metrics", 200).text
    for name, labels in METRICS.items():
        series = re.search(rf"^leadone_{name}(\{{.*\}})? ", metrics, re.MULTILINE)[0]
        assert re.findall(r'(\w+)="', series) == labels.split()
    assert called == {(path, method) for path, methods in SPEC["paths"].items() for method in methods}
