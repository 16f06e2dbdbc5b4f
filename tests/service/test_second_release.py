"""A store that 0.2.0 left, read by a client written against 0.2.0. Never regenerate the files in frozen/.

format-2.zip was taken from a running 0.2.0 whose worker was killed. It holds the store's keys, the blobs, and
what that release answered. The recordings are synthetic, at 100 Hz:

- strips of 30 s of AF (finished, and an upload that was never read) and of 10 s of sinus rhythm (queued)
- 62 minutes, mostly without signal, with AF from 60 to 150 s: finished, and with one of three batches done
- streams of 60 s of sinus rhythm and 60 s of AF in six parts, analysed to 80 s: closed, and open without part 4
"""

import json
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
import redis
import schemathesis

from leadone_common.blobs.backends import own_blobs
from tests.service.calls import PATIENT, body, get, outcome
from tests.service.long_recordings import all_beats
from tests.service.processes import wait_for
from tests.service.reviewing import assert_takes_only_a_label_and_a_signature

FROZEN = Path(__file__).parent / "frozen"
ARCHIVE = zipfile.Path(FROZEN / "format-2.zip")
RELEASED = json.loads((ARCHIVE / "answers.json").read_text())
IDS = RELEASED["ids"]
SPEC = json.loads((FROZEN / "openapi-0.2.0.json").read_text())
SCORED_BY_TIME = ("leadone:erasures", "leadone:expiries", "leadone:idle-streams", "leadone:unfinished")
FORMS = {
    "fhir": b"DiagnosticReport",
    "hl7v2": b"MSH|",
    "report.svg": b"<svg",
    "report.pdf": b"%PDF",
    "trace": b"{",
    "beats": b"time_s",
    "beats.csv": b"normal",
    "episodes.csv": b"start_s",
    "annotations.atr": b"\0\0",
}


def _restore_blobs(folder):
    blobs = own_blobs(str(folder))
    for name in ARCHIVE.root.namelist():
        if name.startswith("blobs/") and not name.endswith("/"):
            blobs.put(name.removeprefix("blobs/"), ARCHIVE.root.read(name))
    return blobs.location


def _restore_keys(store, blob_store):
    frozen = json.loads((ARCHIVE / "store.json").read_text().replace("BLOB_STORE", blob_store))
    age_ms = int(time.time() * 1000) - frozen["now_ms"]
    with suppress(redis.ResponseError):  # The worker may have been first.
        store.xgroup_create("leadone:queue:batch", "workers", "0", mkstream=True)
    at_once = store.pipeline()
    for recording in (ARCHIVE / "recordings").iterdir():
        at_once.set(f"leadone:recording:{recording.name}", recording.read_bytes())
    for key, fields in frozen["hashes"].items():
        at_once.hset(key, mapping=fields)
    for key, scores in frozen["sorted_sets"].items():
        shift_ms = age_ms if key in SCORED_BY_TIME else 0
        at_once.zadd(key, {member: score + shift_ms for member, score in scores.items()})
    for key, entries in frozen["queues"].items():
        for entry, fields in entries.items():
            at_once.xadd(key, fields, entry)
    # The killed worker held the first batch in the queue, and its lease has run out.
    held = next(iter(frozen["queues"]["leadone:queue:batch"]))
    at_once.xreadgroup("workers", "worker", {"leadone:queue:batch": ">"}, count=1)
    at_once.xclaim("leadone:queue:batch", "workers", "worker", 0, [held], idle=60_000, justid=True)
    at_once.execute()


@pytest.fixture(scope="module")
def http(server):
    """A client that checks each answer against 0.2.0's OpenAPI document."""
    _restore_keys(server.store(), _restore_blobs(server.data_dir / "blobs"))
    schema = schemathesis.openapi.from_dict(SPEC)

    def check(response):
        response.request.read()
        response.read()
        operation = schema.find_operation_by_path(response.request.method, response.request.url.path)
        operation.validate_response(response)

    with server.client() as client:
        client.event_hooks["response"] = [check]
        yield client


def _holds(value, released):
    """True if it has all that the release gave. It may have more fields."""
    if isinstance(released, dict):
        return all(name in value and _holds(value[name], each) for name, each in released.items())
    if isinstance(released, list):
        return len(value) == len(released) and all(map(_holds, value, released, strict=True))
    return value == released


def _af_spans_s(result):
    return [(each["start_s"], each["end_s"]) for each in result["episodes"] if each["label"] == "af"]


@pytest.mark.parametrize("name", ["finished strip", "finished long"])
def test_a_finished_analysis_opens_whole_and_in_every_form(http, name):
    assert _holds(get(http, IDS[name]), RELEASED["answers"][name])
    for form, mark in FORMS.items():
        response = http.get(f"/v1/analyses/{IDS[name]}/{form}")
        assert (response.status_code, mark in response.content) == (200, True), form


def test_the_beats_and_samples_past_the_first_hour_are_still_there(http):
    path, beats = f"/v1/analyses/{IDS['finished long']}", RELEASED["beats"]
    assert _holds(all_beats(http, IDS["finished long"]), beats) and beats["time_s"][-1] > 3700
    assert len(http.get(f"{path}/beats.csv").text.splitlines()) == 1 + len(beats["time_s"])
    assert http.get(f"{path}/trace", params={"start_s": 3660, "duration_s": 10}).status_code == 200


@pytest.mark.parametrize(("name", "label"), [("queued strip", "normal"), ("queued upload", "af")])
def test_a_queued_recording_is_analysed(http, name, label):
    analysis = outcome(http, IDS[name])
    assert (analysis["status"], analysis["reference"]) == ("succeeded", name)
    assert analysis["result"]["label"] == label


def test_a_long_job_left_half_way_finishes(http):
    result = outcome(http, IDS["half-done long"])["result"]
    times_s = all_beats(http, IDS["half-done long"])["time_s"]
    assert _af_spans_s(result) == [pytest.approx((60, 150), abs=10)]
    assert len(times_s) == pytest.approx(len(RELEASED["beats"]["time_s"]), rel=0.03)
    assert times_s[-1] > 3700
    assert http.get(f"/v1/analyses/{IDS['half-done long']}/report.pdf").status_code == 200


def test_an_open_stream_goes_on_and_ends_as_the_closed_one_does(http):
    path = f"/v1/streams/{IDS['open stream']}"
    stream = http.get(path).json()
    assert _holds(stream, RELEASED["answers"]["open stream"] | {"closes_at": stream["closes_at"]})
    assert stream["result"]["recording"]["duration_s"] == 80

    assert http.put(f"{path}/parts/4", json={"samples": RELEASED["missing_part"]}).status_code == 204
    wait_for(lambda: http.get(path).json()["analysed_s"] == 120)
    so_far = http.get(path).json()["result"]
    assert http.post(f"{path}/close", headers=PATIENT).status_code in (200, 202)
    reopened, closed = (outcome(http, IDS[name])["result"] for name in ("open stream", "closed stream"))
    assert reopened == closed
    for result in (so_far, closed):
        assert _af_spans_s(result) == [pytest.approx((60, 120), abs=10)]
        assert result["beats"]["time_s"][0] < 3


def test_the_client_lists_the_old_analyses_and_makes_new_ones(http):
    listed = {each["reference"] for each in http.get("/v1/analyses").json()["analyses"]}
    assert listed >= set(IDS) - {"open stream"}
    uploaded = http.post("/v1/uploads", files={"file": body()}, headers=PATIENT).json()
    assert uploaded["result"]["label"] == "af"
    opened = http.post("/v1/streams", json={"sampling_rate_hz": 100})
    assert http.delete(opened.headers["location"]).status_code == 204
    assert http.delete(f"/v1/analyses/{uploaded['id']}").status_code == 204
    for path in ("/v1/models", "/healthz", "/readyz", "/metrics"):
        assert http.get(path).status_code == 200


@pytest.mark.parametrize("name", ["finished strip", "finished long"])
def test_a_finished_analysis_is_on_the_worklist_and_can_be_signed(server, http, name):
    assert_takes_only_a_label_and_a_signature(server.http, IDS[name])
