"""Jobs whose workers die, hang or meet an error."""

import signal
import time

import pytest

from leadone_common.store.jobs import LEASE_S
from tests.service.calls import analyse, body, enqueue, get, outcome, problem, samples
from tests.service.faulty_worker import CRASH_HZ, HANG_HZ, HOLD_HZ, RAISE_HZ
from tests.service.processes import Server, Worker, wait_for


@pytest.fixture
def gateway(launch):
    return launch(Server, workers=0)


def _worker_in_mid_job(launch, gateway):
    worker = launch(Worker, faulty=True, redis_url=gateway.store_url())
    analysis_id = enqueue(gateway.http, sampling_rate_hz=HOLD_HZ)
    wait_for((worker.folder / "holding").exists)
    return worker, analysis_id


def test_a_live_worker_keeps_its_job_and_a_killed_ones_is_finished_within_15_s(launch, gateway):
    holder, analysis_id = _worker_in_mid_job(launch, gateway)
    held_at = time.monotonic()
    launch(Worker, redis_url=gateway.store_url())
    time.sleep(max(0, held_at + LEASE_S + 2 - time.monotonic()))
    assert get(gateway.http, analysis_id)["status"] == "queued"
    holder.kill()
    assert outcome(gateway.http, analysis_id, timeout_s=15)["status"] == "succeeded"
    assert gateway.metric("leadone_job_retries_total") == 1
    wait_for(lambda: gateway.metric("leadone_workers") == 1)


def test_the_first_result_wins_when_a_frozen_worker_comes_back(launch, gateway):
    holder, analysis_id = _worker_in_mid_job(launch, gateway)
    holder.popen.send_signal(signal.SIGSTOP)
    gateway.end_leases()
    launch(Worker, redis_url=gateway.store_url())
    first = outcome(gateway.http, analysis_id)
    (holder.folder / "release").touch()
    assert holder.stop() == 0
    assert get(gateway.http, analysis_id) == first
    assert gateway.metric("leadone_analyses_total") == 1


def test_sigterm_finishes_the_job_in_progress_and_erasing_one_in_progress_holds(launch, gateway):
    worker, short_id = _worker_in_mid_job(launch, gateway)
    (worker.folder / "holding").unlink()
    long_id = enqueue(gateway.http, body(samples=samples() * 5), sampling_rate_hz=HOLD_HZ)
    wait_for((worker.folder / "holding").exists)
    assert gateway.http.delete(f"/v1/analyses/{long_id}").status_code == 204
    worker.popen.terminate()
    (worker.folder / "release").touch()
    assert worker.popen.wait(60) == 0
    assert get(gateway.http, short_id)["status"] == "succeeded"
    assert not gateway.store().keys(f"*{long_id}*")
    problem(gateway.http.get("/readyz"), 503)


def test_jobs_that_crash_or_hang_fail_after_three_tries_and_others_go_on(launch, gateway):
    worker = launch(Worker, faulty=True, redis_url=gateway.store_url(), job_timeout_s=3)
    crashing = enqueue(gateway.http, sampling_rate_hz=CRASH_HZ)
    hanging = enqueue(gateway.http, sampling_rate_hz=HANG_HZ)
    others = [enqueue(gateway.http, body(samples=samples() * repeats)) for repeats in (1, 5, 1, 5)]

    def all_ended():
        if worker.popen.poll() is not None:
            gateway.end_leases()
            worker.start()
        return gateway.metric("leadone_queue_depth") == 0

    wait_for(all_ended, 240)
    assert [get(gateway.http, each)["status"] for each in others] == ["succeeded"] * 4
    for analysis_id in (crashing, hanging):
        failed = get(gateway.http, analysis_id)
        assert (failed["status"], failed["result"]) == ("failed", None)
        assert "crashed or ran out of time on each of 3 attempts" in failed["error"]
    assert gateway.metric("leadone_job_failures_total", reason="crashed") == 2
    assert "ran out of time" in worker.log_path.read_text()


def test_an_error_fails_the_job_at_once_and_is_logged_without_its_data(launch, gateway):
    worker = launch(Worker, faulty=True, redis_url=gateway.store_url())
    failed = analyse(gateway.http, body(samples=[0.8125] * 9000), sampling_rate_hz=RAISE_HZ)
    assert failed["status"] == "failed" and "internal error" in failed["error"]
    [entry] = [each for each in worker.log_entries() if each.get("analysis_id") == failed["id"]]
    assert entry["exception"] == "ValueError" and "0.8125" not in worker.output()
    url = f"/v1/analyses/{failed['id']}"
    problem(gateway.http.get(f"{url}/report.pdf"), 409)
    assert gateway.http.get(f"{url}/fhir").json()["resourceType"] == "Bundle"
    assert analyse(gateway.http)["status"] == "succeeded"
