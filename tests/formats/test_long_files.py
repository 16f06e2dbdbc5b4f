"""Files that are read in slices: each slice must equal the same part of the file read whole."""

import gzip
import os
import pickle
import tracemalloc
import zipfile
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from leadone import InputError, Recording, read
from leadone.errors import NoRoomError, TooLargeError
from leadone.formats.content import slices
from leadone.formats.loading import long_files, paths
from leadone.formats.sources import InMemory, WithGaps
from leadone.formats.tables import long_timeline
from leadone.formats.tables.timeline import fill_gaps
from leadone.ranges import range_of
from leadone.recording import MAX_FILE_BYTES, read_samples
from tests.formats.test_signal_files import edf
from tests.formats.writers import wave, zipped

RATE_HZ = 100
COUNTS = np.random.default_rng(0).integers(-60, 60, (4000 * RATE_HZ, 3))  # Past the hour that is loaded.
SLICES = [(0, 1), (1, 8), (262_143, 262_150), (99_999, 301_001), (399_997, 400_000), (5, 5)]


@pytest.fixture
def small_limits(monkeypatch):
    """So that a file of a few megabytes takes the path of one of gigabytes."""
    monkeypatch.setattr(paths, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(long_timeline, "_BLOCK_ROWS", 2**14)
    monkeypatch.setattr(long_timeline, "_CONTEXT_ROWS", 2**11)
    monkeypatch.setattr(long_files, "_BLOCK_BYTES", 2**16 + 1)


def assert_slices(recording, expected):
    assert recording.sample_count == len(expected)
    for first, last in SLICES:
        np.testing.assert_allclose(read_samples(recording, first, last), expected[first:last], rtol=1e-12)
    assert "samples" not in vars(recording)


def write_record(folder, sample_format, **options):
    wfdb.wrsamp(
        "r",
        RATE_HZ,
        ["mV"] * 3,
        ["V1", "I", "II"],
        d_signal=COUNTS,
        fmt=[sample_format] * 3,
        adc_gain=[200.0] * 3,
        baseline=[3] * 3,
        write_dir=str(folder),
        **options,
    )
    return (COUNTS[:, 1] - 3) / 200


@pytest.mark.parametrize("sample_format", ["16", "212", "24", "516"])
def test_wfdb_in_slices(tmp_path, sample_format):
    expected = write_record(tmp_path, sample_format, base_datetime=datetime(2024, 2, 29, 23, 5, 7))
    recording = read(tmp_path / "r")
    assert_slices(recording, expected)
    assert recording.start_time == datetime(2024, 2, 29, 23, 5, 7)
    np.testing.assert_array_equal(recording.samples, expected)
    assert not recording.samples.flags.writeable


def test_wfdb_differences_in_slices(tmp_path):
    (tmp_path / "r.dat").write_bytes(np.diff(COUNTS[:, 0], prepend=5).astype(np.int8).tobytes())
    (tmp_path / "r.hea").write_text(f"r 1 {RATE_HZ} {len(COUNTS)} 9:30:00\nr.dat 8 200 8 0 5 0 0 I\n")
    recording = read(tmp_path / "r")
    assert_slices(recording, COUNTS[:, 0] / 200)
    assert recording.start_time == time(9, 30)


def test_a_zipped_record_past_the_size_limit(tmp_path, small_limits):
    expected = write_record(tmp_path, "212")
    members = {f"data/{path.name}": path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "upload").write_bytes(zipped(members))
    assert_slices(recording := read(tmp_path / "upload"), expected)
    assert_slices(pickle.loads(pickle.dumps(recording)), expected)


@pytest.mark.parametrize(
    "pack", [bytes, lambda data: gzip.compress(data, 1), lambda data: zipped({"e": data})]
)
def test_edf_in_slices(tmp_path, small_limits, pack):
    started = {"recording": edfio.Recording(startdate=date(2025, 3, 1)), "starttime": time(8, 15)}
    data = edf({"Resp": COUNTS[:, 0] * 1.0, "ECG": COUNTS[:, 1] * 1.0}, RATE_HZ, annotations=[], **started)
    (tmp_path / "upload").write_bytes(pack(data))
    recording = read(tmp_path / "upload")
    assert_slices(recording, edfio.read_edf(data).signals[1].data)
    assert recording.start_time == datetime(2025, 3, 1, 8, 15)


def test_a_start_is_kept_only_where_it_is_known_and_of_use():
    started = {"recording": edfio.Recording(startdate=date(2025, 3, 1)), "starttime": time(8, 15)}
    strip, longer = {"ECG": wave(100, 60)}, {"ECG": wave(100, 70)}
    assert read(edf(strip, 100, **started)).start_time is None
    assert read(edf(longer, 100)).start_time is None
    assert read(edf(longer, 100, starttime=time(8, 15))).start_time == time(8, 15)
    assert read(edf(longer, 100, **started), start_s=5).start_time == datetime(2025, 3, 1, 8, 15, 5)


@pytest.fixture
def three_weeks(tmp_path):
    """A sparse file of 900 MB, with ten seconds of signal on its twentieth day."""
    with (tmp_path / "r.dat").open("wb") as file:
        file.truncate(21 * 86400 * 250 * 2)
        file.seek(20 * 86400 * 250 * 2)
        file.write(COUNTS[:2500, 0].astype("<i2").tobytes())
    (tmp_path / "r.hea").write_text("r 1 250\nr.dat 16 200\n")
    return tmp_path / "r"


def test_a_fortnight_is_opened_without_loading_it(three_weeks):
    with pytest.raises(InputError, match=r"14 days\. Pass start_s"):
        read(three_weeks)
    tracemalloc.start()
    try:
        recording = read(three_weeks, start_s=7 * 86400)
        part = range_of(recording, 13 * 86400, 10)
        np.testing.assert_array_equal(part.samples, COUNTS[:2500, 0] / 200)
        assert tracemalloc.get_traced_memory()[1] < MAX_FILE_BYTES + 2**20  # A header's buffer.
    finally:
        tracemalloc.stop()
    assert recording.duration_s == 14 * 86400


def test_a_file_that_changes_after_it_was_opened_is_not_misread(three_weeks):
    recording, signal = read(three_weeks, duration_s=86400), three_weeks.with_suffix(".dat")
    os.truncate(signal, 1000)
    with pytest.raises(InputError, match="cut short after"):
        read_samples(recording, 0, 1000)
    signal.unlink()
    with pytest.raises(InputError, match="no longer be read"):
        read_samples(recording, 0, 10)


def test_up_to_an_hour_needs_its_file_no_longer(three_weeks):
    recording = read(three_weeks, duration_s=3600)
    three_weeks.with_suffix(".dat").unlink()
    assert len(recording.samples) == 3600 * 250


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"start_s": -1}, "start_s"),
        ({"start_s": float("nan")}, "start_s"),
        ({"start_s": "5"}, "start_s"),
        ({"start_s": 13}, "start_s"),
        ({"start_s": 10**400}, "start_s"),
        ({"duration_s": 7}, "duration_s"),
        ({"duration_s": True}, "duration_s"),
    ],
)
def test_a_part_that_cannot_be_is_named(options, field):
    with pytest.raises(InputError) as refusal:
        read(b"fs=100\n" + b"1\n5\n" * 1000, **options)
    assert refusal.value.field == field


def test_a_part_stops_at_the_end():
    whole = Recording(np.arange(2000), 100)
    np.testing.assert_array_equal(range_of(whole, 11.5, 10**400).samples, np.arange(1150, 2000))


@given(st.dictionaries(st.integers(1, 39), st.integers(1, 9), max_size=6), st.data())
def test_any_slice_through_gaps(gaps, data):
    rows = np.array(sorted(gaps), np.intp)
    lengths = np.array([gaps[row] for row in rows], np.intp)
    whole = fill_gaps(np.arange(5.0, 45.0), rows, lengths)
    source = WithGaps(InMemory(np.arange(50.0)), 5, 45, rows, lengths)
    first = data.draw(st.integers(0, len(whole)))
    last = data.draw(st.integers(first, len(whole)))
    np.testing.assert_array_equal(source.read(first, last), whole[first:last])


VALUES = COUNTS[:110_000, 0].tolist()
# Gaps at and beside the edges of the blocks in which stamps are judged, and a long one.
LOST = {16_384, 30_719, 30_720, 45_057, *range(70_000, 74_000), 109_000}
KEPT = [(row, value) for row, value in enumerate(VALUES) if row not in LOST]


def clock(row):
    seconds = 23 * 3600 + 55 * 60 + row / 250
    day, seconds = divmod(seconds, 86400)
    return f"2025-03-0{1 + int(day)}T{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}:{seconds % 60:06.3f}"


LAYOUTS = {
    "one column": lambda: (
        "fs=250\n" + "\n".join(f"{value / 7:.9f}" for value in VALUES) + "\n\nEnd of export\n"
    ),
    "rounded stamps": lambda: (
        "time_s,ecg_uV\n" + "".join(f"{row / 128:.3f},{value}\n" for row, value in KEPT)
    ),
    "decimal commas": lambda: (
        "Zeit (ms);EKG\r\n" + "".join(f"{row * 4};{value},5\r\n" for row, value in KEPT)
    ),
    "returns alone": lambda: "t (ms)\tecg\r" + "".join(f"{row * 5}\t{value}.25\r" for row, value in KEPT),
    "clock past midnight": lambda: "time,ecg\n" + "".join(f"{clock(row)},{value}\n" for row, value in KEPT),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_long_table_reads_as_it_does_whole(tmp_path, small_limits, layout):
    data = LAYOUTS[layout]().encode("utf-16" if layout == "decimal commas" else "utf-8")
    (tmp_path / "upload").write_bytes(gzip.compress(data, 1) if layout == "one column" else data)
    streamed, whole = read(tmp_path / "upload"), read(data)
    assert len(data) > 2**20 and streamed.sample_count == len(VALUES)
    np.testing.assert_array_equal(streamed.samples, whole.samples)
    for name in ("sampling_rate_hz", "unit", "lead", "warnings", "start_time"):
        assert getattr(streamed, name) == getattr(whole, name)
    assert streamed.start_time == (datetime(2025, 3, 1, 23, 55) if "clock" in layout else None)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: (
                "t_ms,ecg\n"
                + "".join(f"{4 * r + 4 * max(0, r - 90_000)},{v}\n" for r, v in enumerate(VALUES * 2))
            ),
            "another sampling rate",
        ),
        (
            lambda: "t_ms,ecg\n" + "".join(f"{900_000 - 4 * row},{value}\n" for row, value in KEPT),
            "must run forwards",
        ),
        (
            lambda: "fs=250\n" + "1.000001\n5.000001\n" * 70_000 + "no signal\n" * 70_000 + "1\n",
            "goes on with text",
        ),
        (lambda: '{"samples": [\n' + "1,\n" * 5000 + "1]}", "Only EDF, WFDB and plain tables"),
        (lambda: "ECG:1\nECG:5\n" * 5000, "Only EDF, WFDB and plain tables"),
    ],
)
def test_a_long_table_that_would_be_misread_is_refused(tmp_path, small_limits, make, message):
    (tmp_path / "upload").write_text(make())
    with pytest.raises(InputError, match=message):
        read(tmp_path / "upload")


def test_unpacking_is_bounded_by_the_packed_size(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("r.hea", "r 1 250\nr.dat 16 200\n")
        archive.writestr("r.dat", bytes(34 * 2**20))
    with pytest.raises(TooLargeError, match="Unpack it first"):
        read(tmp_path / "bomb.zip")


def test_a_packed_file_that_is_cut_short_is_refused(tmp_path, small_limits):
    (tmp_path / "upload").write_bytes(gzip.compress(LAYOUTS["one column"]().encode(), 1)[:-2000])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "upload")


def test_no_room_for_a_temporary_file_is_not_blamed_on_the_file(tmp_path, small_limits, monkeypatch):
    monkeypatch.setattr(slices, "_HELD_IN_MEMORY_BYTES", 100)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    (tmp_path / "upload").write_text("fs=250\n" + "1\n5\n" * 5000)
    with pytest.raises(NoRoomError, match="TMPDIR"):
        read(tmp_path / "upload")


def test_an_uncompressed_zip_that_starts_with_its_header_is_read_from_a_path(tmp_path):
    with zipfile.ZipFile(tmp_path / "record.zip", "w", zipfile.ZIP_STORED) as packed:
        packed.writestr("r.hea", "# Made here.\nr 1 250 2500\nr.dat 16 200/mV 16 0 0 0 0 I\n")
        packed.writestr("r.dat", np.arange(2500, dtype="<i2").tobytes())
    np.testing.assert_allclose(read(tmp_path / "record.zip").samples, np.arange(2500) / 200)
