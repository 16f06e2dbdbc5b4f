"""`leadone serve` and its own store: killed, stopped and started again, with nothing accepted lost."""

import os
import signal
import stat
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.calls import Load, analyse, body, enqueue, get, outcome, post
from tests.service.processes import Server, free_port, is_alive, refusal, wait_for


def test_every_kill_under_load_ends_in_one_result_each(launch):
    server = launch(Server, workers=2, port=free_port())
    wait_for(lambda: server.metric("leadone_workers") == 2)
    with Load(server) as load:
        for role in ("worker", "gateway", "store"):
            before = server.children(role)
            before[0].kill()
            wait_for(lambda role=role, before=before: set(server.children(role)) - set(before))
            load.flow()

        orphans = server.descendants()
        server.kill()
        server.start()
        wait_for(lambda: not any(map(is_alive, orphans)))
        server.ready()
        load.flow()

        # The store first, so that it has no chance to save.
        for process in [*server.children("store"), server.popen, *server.children("gateway")]:
            process.kill()
        server.popen.wait()
        server.start()
        server.ready()
        load.flow()
    load.assert_one_result_each(server)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_drains_and_leaves_nothing_running(launch, number):
    server = launch(Server)
    analyse(server.http, b"1\n2\n3\n" * 3000, sampling_rate_hz=300)  # Starts a subprocess.
    [worker] = server.children("worker")
    everyone = server.descendants()
    worker.suspend()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(post, server.client())
        wait_for(lambda: server.metric("leadone_queue_depth"))
        server.popen.send_signal(number)
        server.wait_for_output('"stopping"')
        worker.resume()
        assert waiting.result().json()["status"] == "succeeded"
    assert server.popen.wait(60) == 0
    assert not any(map(is_alive, everyone))
    assert {entry["level"] for entry in server.log_entries()} <= {"info", "warning"}


def test_a_request_that_cannot_finish_before_the_stop_is_told_where_to_look(launch):
    server = launch(Server, workers=0)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(post, server.client())
        wait_for(lambda: server.metric("leadone_queue_depth"))
        assert server.stop() == 0
    assert waiting.result().status_code == 202
    server.command[server.command.index("--workers") + 1] = "1"
    server.start()
    assert outcome(server.ready().http, waiting.result().json()["id"])["status"] == "succeeded"


def test_a_folder_or_port_in_use_is_refused_and_the_store_is_private(launch, tmp_path):
    server = launch(Server, workers=0)
    analysis_id = enqueue(server.http)
    assert "in use by another" in refusal("serve", "--port", 0, "--data-dir", server.data_dir)
    assert "--port" in refusal("serve", "--port", server.http.base_url.port, "--data-dir", tmp_path)
    assert get(server.http, analysis_id)["status"] == "queued"
    assert server.children("store")[0].net_connections("inet") == []
    assert stat.S_IMODE((server.data_dir / "store").stat().st_mode) == 0o700


@pytest.mark.parametrize("name", ["a folder? 100% né", "long" * 40])
def test_awkward_data_folders(launch, tmp_path, name):
    server = launch(Server, "--data-dir", tmp_path / name, workers=0)
    assert get(server.http, enqueue(server.http))["status"] == "queued"
    assert list((tmp_path / name).rglob("*.aof"))


def test_erased_data_leaves_the_disk_at_the_hourly_compaction(launch):
    server = launch(Server, workers=0)

    def is_on_disk():
        found = subprocess.run(["grep", "-rqs", "PATIENT-55", server.data_dir], check=False)
        return found.returncode == 0

    analysis_id = enqueue(server.http, body(patient_id="PATIENT-55"))
    server.http.delete(f"/v1/analyses/{analysis_id}")
    assert is_on_disk()
    [base] = server.data_dir.rglob("*.base.*")
    os.utime(base, (time.time() - 3601,) * 2)
    wait_for(lambda: not is_on_disk())


def test_a_start_that_cannot_work_says_why(tmp_path):
    (tmp_path / "file").touch()
    assert "--data-dir" in refusal("serve", "--port", 0, "--data-dir", tmp_path / "file")
    assert "LEADONE_API_KEYS" in refusal("serve", "--port", 0, "--data-dir", tmp_path, api_keys="clinic=x")
    assert "LEADONE_REDIS_URL" in refusal("worker")
