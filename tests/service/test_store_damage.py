"""The private store's files after a power cut, or worse."""

import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadone_service.supervision.store_log import cut_off, ends_cleanly, find_damage
from tests.service.calls import body, enqueue
from tests.service.processes import Server, refusal


@pytest.fixture(scope="module")
def stored(launch_for_module):
    """A stopped server's data folder, and the ids of the three jobs in it."""
    server = launch_for_module(Server, workers=0)
    ids = [enqueue(server.http, body(duration_s=10.0)) for _ in range(3)]
    server.stop()
    return server.data_dir, ids


@pytest.fixture
def data(stored, tmp_path):
    return shutil.copytree(stored[0], tmp_path / "data")


def _log(data):
    [path] = data.glob("store/appendonlydir/*.incr.aof")
    return path


def _zero(path, start, stop):
    content = bytearray(path.read_bytes())
    content[start:stop] = bytes(stop - start)
    path.write_bytes(content)
    return bytes(content)


def _kept(server, ids):
    return [server.http.get(f"/v1/analyses/{each}").status_code == 200 for each in ids]


def _refusal(data):
    return refusal("serve", "--port", 0, "--workers", 0, "--data-dir", data)


def test_zeros_at_the_end_are_cut_off_with_a_copy_and_the_loss_is_named(launch, stored, data):
    ids, log = stored[1], _log(data)
    within_last_job = log.read_bytes().index(ids[2].encode()) + 1000
    damaged = _zero(log, within_last_job, log.stat().st_size + 4096)
    server = launch(Server, "--data-dir", data, workers=0)
    assert _kept(server, ids) == [True, True, False]
    [entry] = [each for each in server.log_entries() if "lost_bytes" in each]
    assert entry["analysis_ids"] == [ids[2]]
    assert (Path(entry["copy"]) / log.name).read_bytes() == damaged

    later = enqueue(server.http)
    server.stop()
    server.start()
    assert _kept(server.ready(), [*ids, later]) == [True, True, False, True]
    assert "lost_bytes" not in server.output()


def test_damage_before_sound_data_is_cut_only_when_asked(launch, stored, data):
    ids, log = stored[1], _log(data)
    second_job = log.read_bytes().index(ids[1].encode())
    damaged = _zero(log, second_job - 40, second_job + 4096)
    message = _refusal(data)
    assert "The store would not start" in message and "--repair-store" in message and "2 analyses" in message
    assert log.read_bytes() == damaged
    server = launch(Server, "--data-dir", data, "--repair-store", workers=0)
    assert _kept(server, ids) == [True, False, False]


def test_a_damaged_snapshot_gets_a_command_that_works(launch, data):
    [snapshot] = data.glob("store/appendonlydir/*.base.*")
    _zero(snapshot, 0, snapshot.stat().st_size)
    message = _refusal(data)
    assert "The store would not start" in message and "check-aof" not in message
    subprocess.run(message.partition("start empty: ")[2], shell=True, check=True)
    enqueue(launch(Server, "--data-dir", data, workers=0).http)


def _command(*words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words)


def _write_log(folder, *contents):
    names = [f"appendonly.aof.{number}.incr.aof" for number in range(9, 9 + len(contents))]
    (folder / "appendonly.aof.manifest").write_text("".join(f"file {name} seq 1 type i\n" for name in names))
    for name, content in zip(names, contents, strict=True):
        (folder / name).write_bytes(content)
    return [folder / name for name in names]


@given(st.lists(st.binary(max_size=30), min_size=1, max_size=5), st.floats(0, 1), st.integers(1, 50))
def test_wherever_the_zeros_begin_exactly_the_whole_transactions_stay(tmp_path_factory, values, place, zeros):
    folder = tmp_path_factory.mktemp("log")
    steps = [_command(b"MULTI") + _command(b"SET", b"key", value) + _command(b"EXEC") for value in values]
    prefixes = [b"".join(steps[:count]) for count in range(len(steps) + 1)]
    written = prefixes[-1][: round(place * len(prefixes[-1]))]
    [log] = _write_log(folder, written + bytes(zeros))
    assert not ends_cleanly(folder)
    damage = find_damage(folder)
    assert damage.is_at_end
    cut_off(damage, folder)
    assert log.read_bytes() == max(filter(written.startswith, prefixes), key=len)
    assert ends_cleanly(folder) and find_damage(folder) is None


def test_the_end_of_one_file_is_not_the_end_of_the_log_if_the_next_holds_writes(tmp_path):
    write = _command(b"SET", b"key", b"value")
    _write_log(tmp_path, write + bytes(9), b"")
    assert find_damage(tmp_path).is_at_end
    first, second = _write_log(tmp_path, write + bytes(9), write)
    damage = find_damage(tmp_path)
    assert not damage.is_at_end and damage.kept_bytes == {first: len(write), second: 0}
