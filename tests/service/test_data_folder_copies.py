"""A server touches only its own blobs, wherever its data folder came from."""

import shutil

from tests.service.calls import problem
from tests.service.long_recordings import RATE_HZ, blob_kinds, signal
from tests.service.processes import Server, wait_for
from tests.service.streams import Stream


def _open_stream(server):
    stream = Stream(server.http, signal()[: 15 * RATE_HZ].tolist())
    stream.send(0, 1)
    return stream


def _start_copy(launch, original, **settings):
    class Copy(Server):
        def __init__(self, folder, **options):
            shutil.copytree(original.data_dir, folder / "data", ignore=shutil.ignore_patterns("socket"))
            super().__init__(folder, **options)

    return launch(Copy, workers=0, **settings)


def _files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_copy_uses_its_own_blobs_and_a_change_of_the_setting_loses_none(launch, tmp_path):
    original = launch(Server, workers=0)
    in_default, streams = _open_stream(original), []
    for name in ("first", "second"):
        original.stop()
        original.settings["blob_store"] = str(tmp_path / name)
        original.start()
        streams.append(_open_stream(original.ready()))
    in_first, in_second = streams
    before = _files(original.data_dir / "blobs") | _files(tmp_path)

    shutil.copytree(tmp_path / "second", copied_second := original.data_dir.parent / "second")
    copy = _start_copy(launch, original, blob_store=str(copied_second))
    for stream, folder in ((in_default, copy.data_dir / "blobs"), (in_second, copied_second)):
        stream.http = copy.http
        stream.send(2)
        assert len(list(folder.glob(f"work/{stream.id}/part-*"))) == 3
        assert copy.http.delete(stream.path).status_code == 204
        assert not blob_kinds(folder, stream.id)
    in_first.http = copy.http
    problem(in_first.put(2, in_first.parts[2]), 503)
    assert copy.http.delete(in_first.path).status_code == 204
    assert any("LEADONE_FORMER_BLOB_STORES" in entry.get("cause", "") for entry in copy.log_entries())
    assert _files(original.data_dir / "blobs") | _files(tmp_path) == before

    for stream, folder in ((in_default, original.data_dir / "blobs"), (in_first, tmp_path / "first")):
        stream.http = original.http
        stream.send(2)
        assert original.http.delete(stream.path).status_code == 204
        wait_for(lambda: not blob_kinds(folder, stream.id))  # noqa: B023
