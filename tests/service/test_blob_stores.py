"""The blob stores, and long recordings when a worker or a store fails."""

import base64

import numpy as np
import pytest

from leadone_common.blobs.backends import blobs_at, own_blobs
from leadone_common.blobs.framing import frame
from leadone_common.blobs.samples import CHUNK_SAMPLES, StoredSamples, decode_samples, encode_samples
from leadone_common.store.errors import BlobMissingError, BlobStoreUnavailableError, NewerFormatError
from tests.service.calls import analyse, enqueue, get, outcome, post, problem
from tests.service.long_recordings import all_beats, blob_kinds, edf, library_result, whole_result
from tests.service.processes import Server, Worker, free_port, wait_for
from tests.service.s3 import needs_rclone


@pytest.mark.parametrize("kind", ["folder", pytest.param("s3", marks=needs_rclone)])
def test_both_kinds_of_store_behave_alike(kind, request, tmp_path):
    if kind == "s3":
        request.getfixturevalue("s3")
    blobs = own_blobs(str(tmp_path / "blobs") if kind == "folder" else "s3://ecg/alike")
    for name in ("work/a/1", "work/a/2", "work/ab/1"):
        blobs.put(name, b"first")
        blobs.put(name, name.encode())
    assert blobs_at(blobs.location).get("work/a/2") == b"work/a/2"
    for _ in range(2):
        blobs.delete("work/a/1")
        blobs.erase("work/a")
    with pytest.raises(BlobMissingError):
        blobs.get("work/a/2")
    assert blobs.get("work/ab/1") == b"work/ab/1"


def test_a_folder_is_known_by_its_identity_and_one_that_is_away_has_lost_nothing(tmp_path, monkeypatch):
    blobs = own_blobs(str(tmp_path / "here"))
    blobs.put("work/a/1", b"kept")
    (tmp_path / "here").rename(tmp_path / "there")
    for call in (
        lambda: blobs.get("work/a/1"),
        lambda: blobs.erase("work/a"),
        lambda: blobs_at(blobs.location),
    ):
        with pytest.raises(BlobStoreUnavailableError):
            call()
    monkeypatch.setenv("LEADONE_BLOB_STORE", str(tmp_path / "there"))
    assert blobs_at(blobs.location).get("work/a/1") == b"kept"


def test_only_the_stores_in_the_settings_are_used_once_the_former_are_named(
    aws_settings, tmp_path, monkeypatch
):
    aws_settings(f"127.0.0.1:{free_port()}")
    locations = ["s3://ecg/former", own_blobs(str(tmp_path)).location]
    monkeypatch.setenv("LEADONE_FORMER_BLOB_STORES", "[]")
    for location in locations:
        with pytest.raises(BlobStoreUnavailableError):
            blobs_at(location)
    monkeypatch.setenv("LEADONE_FORMER_BLOB_STORES", f"s3://ecg/former/,{tmp_path}")
    assert [blobs_at(location).location for location in locations] == locations


def test_any_slice_of_stored_samples_keeps_every_bit(tmp_path):
    random = np.random.default_rng(1)
    levels = np.append(random.normal(size=4000), [np.nan, -0.0, 0.0])
    samples = np.concatenate(
        [random.choice(levels, CHUNK_SAMPLES), random.normal(1e9, 1, CHUNK_SAMPLES + 77)]
    )
    blobs = own_blobs(str(tmp_path))
    for number in range(3):
        blobs.put(f"samples/a/{number}", encode_samples(samples[number * CHUNK_SAMPLES :][:CHUNK_SAMPLES]))
    assert len(blobs.get("samples/a/0")) < 2.3 * CHUNK_SAMPLES
    stored = StoredSamples(blobs, "a", len(samples))
    edges = [0, CHUNK_SAMPLES, 2 * CHUNK_SAMPLES, len(samples), *random.integers(len(samples), size=8)]
    for first, last in ((first, last) for first in edges for last in edges if first <= last):
        assert stored.read(first, last).tobytes() == samples[first:last].tobytes()


def test_a_blob_of_format_2_opens_and_a_newer_or_cut_one_is_not_misread():
    frozen = b'\x02\x00\x12\x00\x00\x00{"lengths":[16,8]}' + base64.b16decode(
        "000000000000F83F00000000000000C00000010001000000"
    )
    assert decode_samples(frozen).tolist() == [1.5, -2, -2, 1.5]
    with pytest.raises(ValueError, match="not as long"):
        decode_samples(frozen[:-2])
    with pytest.raises(NewerFormatError):
        decode_samples(b"\x04" + frame({})[1:])


def test_a_gap_takes_no_room_and_an_older_release_is_told_that_it_cannot_read_it():
    random = np.random.default_rng(2)
    for _ in range(20):
        samples = random.normal(size=20_000)
        for start, length in random.integers([20_000, 5000], size=(random.integers(8), 2)):
            samples[max(0, start - 2000) :][:length] = np.nan
        blob = encode_samples(samples)
        assert decode_samples(blob).tobytes() == samples.tobytes()
        assert len(blob) < 8 * (np.isfinite(samples).sum() + 500)
    nothing = encode_samples(np.full(CHUNK_SAMPLES, np.nan))
    assert nothing == b'\x03\x00\x34\x00\x00\x00{"count":131072,"gaps":[[0,131072]],"lengths":[0,0]}'
    assert np.isnan(decode_samples(nothing)).sum() == CHUNK_SAMPLES
    assert encode_samples(np.array([1.0, np.nan])).startswith(b"\x02")


def test_a_killed_worker_costs_one_batch_and_short_recordings_do_not_wait(launch):
    server = launch(Server, workers=0)
    store, blobs = server.store(), server.data_dir / "blobs"
    analysis_id = enqueue(server.http, edf())
    short_id = enqueue(server.http)
    worker = launch(Worker, redis_url=server.store_url())
    wait_for(lambda: get(server.http, analysis_id)["progress"], 120)
    wait_for(lambda: store.xpending("leadone:queue:batch", "workers")["pending"])
    worker.kill()
    server.end_leases()
    assert get(server.http, short_id)["status"] == "succeeded"
    assert 0 < get(server.http, analysis_id)["progress"] < 1
    # Another name for the first batch's file, which would be the only one left if that were done again.
    first_batch, witness = blobs / "work" / analysis_id / "batch-0", server.data_dir / "witness"
    witness.hardlink_to(first_batch)
    [gateway] = server.children("gateway")
    gateway.suspend()  # It would erase the batches as soon as they are merged.
    try:
        worker.start()
        wait_for(lambda: store.hget(f"leadone:analysis:{analysis_id}", "status") != b"queued", 240)
        assert witness.samefile(first_batch)
    finally:
        gateway.resume()
    assert whole_result(server.client(), get(server.client(), analysis_id)) == library_result()
    assert server.metric("leadone_job_retries_total") == 1


@needs_rclone
def test_s3_holds_a_long_recording_through_an_outage_until_it_expires(s3, launch):
    server = launch(Server, blob_store="s3://ecg/leadone", recording_ttl_s=0.2, result_ttl_s=600)
    blobs, [worker] = s3.bucket / "leadone", server.children("worker")
    worker.suspend()
    analysis_id = enqueue(server.http, edf(is_large=True))
    assert blob_kinds(blobs) == {"work"} and not (server.data_dir / "blobs").exists()
    s3.stop()
    worker.resume()
    server.wait_for_output("waiting for the blob store")
    assert "blob store" in problem(post(server.http, edf()), 503)["detail"]
    assert analyse(server.http)["status"] == "succeeded"
    s3.start()

    assert whole_result(server.http, outcome(server.http, analysis_id, 240)) == library_result()
    wait_for(lambda: blob_kinds(blobs) == {"beats"})
    problem(server.http.get(f"/v1/analyses/{analysis_id}/trace"), 410)
    assert all_beats(server.http, analysis_id) == library_result()["beats"]
    [(erasure, due_ms)] = [
        each
        for each in server.store().zrange("leadone:erasures", 0, -1, withscores=True)
        if each[0].startswith(b"beats/")
    ]
    assert due_ms == pytest.approx(server.store().pexpiretime(f"leadone:analysis:{analysis_id}"), abs=1000)
    server.store().zadd("leadone:erasures", {erasure: 0})
    wait_for(lambda: not blob_kinds(blobs))
