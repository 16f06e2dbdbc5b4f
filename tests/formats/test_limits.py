import gzip
import io
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from leadone import InputError, Recording, read
from leadone.errors import TooLargeError
from leadone.formats.content.compression import gunzip
from leadone.recording import MAX_FILE_BYTES
from tests.formats import writers
from tests.formats.test_signal_files import edf, saved
from tests.formats.writers import as_json, assert_reads_as, table, wave, zipped

UV = wave(100, 9)
TABLE = table("time_s,ecg_uV", np.arange(len(UV)) / 100, UV)


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(TABLE),
        gzip.compress(TABLE[:999]) + gzip.compress(TABLE[999:]) + bytes(20),
        zipped({"ecg.csv": TABLE, "README.txt": "", ".DS_Store": ""}),
        gzip.compress(zipped({"ecg.csv": TABLE})),
    ],
    ids=["gzip", "members", "zip", "both"],
)
def test_packed_files(data):
    assert_reads_as(read(data), UV, 100, "uV")


@pytest.fixture(scope="module")
def deflated_zeros():
    """A gibibyte of zeros as a raw deflate stream of a mebibyte."""
    stream = zlib.compressobj(wbits=-15)
    return (stream.compress(bytes(2**20)) + stream.flush(zlib.Z_FULL_FLUSH)) * 1024


def compressed_mat(deflated):
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    return header + struct.pack("<2I", 15, len(deflated) + 2) + b"x\x9c" + deflated


def understated_zip(deflated):
    data = bytearray(zipped({"ecg.csv": deflated}, zipfile.ZIP_STORED))
    entry = data.rindex(b"PK\x01\x02")
    data[8] = data[entry + 10] = zipfile.ZIP_DEFLATED
    return bytes(data)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda deflated: gzip.compress(b"")[:10] + deflated,
        compressed_mat,
        understated_zip,
    ],
    ids=["gzip", "mat", "zip"],
)
def test_a_bomb_is_refused_in_bounded_memory(deflated_zeros, wrap):
    data = wrap(deflated_zeros)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"32 MiB|does not unpack"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 4 * MAX_FILE_BYTES
    finally:
        tracemalloc.stop()


def test_gunzip_takes_exactly_the_limit():
    assert len(gunzip(gzip.compress(bytes(MAX_FILE_BYTES), 1))) == MAX_FILE_BYTES
    with pytest.raises(TooLargeError):
        gunzip(gzip.compress(bytes(MAX_FILE_BYTES + 1), 1))


def test_a_large_path_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(100 * MAX_FILE_BYTES)
    with pytest.raises(TooLargeError, match="32 MiB"):
        read(tmp_path / "large.csv")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "empty"),
        (lambda: b"0" * (MAX_FILE_BYTES + 1), "32 MiB"),
        (lambda: zipped({"ecg.csv": bytes(MAX_FILE_BYTES + 1)}), "32 MiB"),
        (lambda: gzip.compress(gzip.compress(gzip.compress(TABLE))), "nested"),
        (lambda: gzip.compress(TABLE)[:-20], "cut short"),
        (lambda: zipped({"ecg.csv": TABLE}, zipfile.ZIP_BZIP2), "deflate"),
        (lambda: b"[" * 100_000, "nested"),
        (lambda: b'{"a":' * 50 + b"1" + b"}" * 50, "nested"),
        (lambda: b"[" + b"[]," * 1_000_001 + b"[]]", "too many values"),
        (lambda: b"1\n" * 8_000_000, "too long"),
        (lambda: TABLE[:500], "too short"),
        (lambda: (b"1," * 300 + b"1\n") * 3000, "256 columns"),
        (lambda: as_json({"samples": [1, 2]})[:-3], "line 1, column"),
        (lambda: as_json({f"k{i}": {"a": [1, 5] * 10, "unit": "mV"} for i in range(300)}), "256 columns"),
        (lambda: as_json({f"k{i}": 1 for i in range(2001)}), "2,000 different keys"),
        (lambda: as_json({"heartRate": 61}), "no ECG samples"),
        (lambda: b"Dear doctor,\nplease find my ECG attached.\n", "No ECG samples"),
        (lambda: b"%PDF-1.7\n", "PDF is damaged"),
        (lambda: b"\x89PNG\r\n", "pixels and not samples"),
        (lambda: b"\0\0\0\x18ftypheic", "pixels and not samples"),
        (lambda: b"fLaC\0\0", ".hea header"),
        (lambda: b"<?xml version='1.0'?><HealthData/>", "XML"),
        (lambda: UV.astype("<i2").tobytes(), ".hea header"),
    ],
)
def test_refusals_name_the_cause(make, message):
    with pytest.raises(InputError, match=message):
        read(make())


def test_a_workbook_cannot_claim_a_billion_rows():
    with zipfile.ZipFile(io.BytesIO(writers.workbook(ecg=[[1], [2]]))) as archive:
        parts = {
            name: archive.read(name).replace(b'<row r="2"', b'<row r="999999999"')
            for name in archive.namelist()
        }
    with pytest.raises(TooLargeError, match="too many cells"):
        read(zipped(parts))


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"sampling_rate_hz": 0}, "sampling_rate_hz"),
        ({"unit": "A"}, "unit"),
        ({"recording": 0}, "recording"),
        ({"recording": 2}, "recording"),
        ({"lead": "V1"}, "lead"),
    ],
)
def test_a_bad_option_is_named(options, field):
    with pytest.raises(InputError) as refusal:
        read(TABLE, **options)
    assert refusal.value.field == field


def test_paths_that_are_no_file(tmp_path):
    for source, message in [
        (tmp_path, "folder"),
        (tmp_path / "absent", "No such file"),
        (TABLE.decode(), "bytes"),
    ]:
        with pytest.raises(InputError, match=message):
            read(source)


SOUND_FILES = [
    TABLE,
    writers.apple_csv(UV, 100).encode(),
    writers.atc(writers.atc_blocks([UV], 100)),
    writers.withings_csv((UV, 100, 1)),
    as_json(writers.observation(**writers.sampled_data(UV, 10))),
    edf({"ECG": UV}, 100, annotations=[]),
    saved(lambda file: scipy.io.savemat(file, {"fs": 100, "s": {"ecg": UV}})),
    saved(lambda file: np.save(file, UV)),
    zipped({"r.hea": "r 1 100\nr.dat 212 200 12 0 0 0 0 I\n", "r.dat": bytes(2000)}, zipfile.ZIP_STORED),
]


@settings(max_examples=300)
@given(
    file=st.integers(0, len(SOUND_FILES) - 1),
    edits=st.lists(st.tuples(st.integers(0, 800), st.integers(0, 8), st.binary(max_size=8)), max_size=4),
    end=st.none() | st.integers(0, 3000),
)
def test_any_damage_gives_a_recording_or_an_input_error(file, edits, end):
    data = bytearray(SOUND_FILES[file][:end])
    for start, length, replacement in edits:
        data[start : start + length] = replacement
    try:
        outcome = read(data)
    except InputError as error:
        outcome = error
    assert isinstance(outcome, Recording) or len(str(outcome)) < 1500


def test_reading_loads_no_heavy_library():
    heavy = {"numba", "scipy", "pandas", "wfdb", "edfio", "openpyxl"}
    script = (
        f"import sys, leadone; leadone.read(sys.stdin.buffer.read()); print(*sys.modules.keys() & {heavy})"
    )
    loaded = subprocess.run([sys.executable, "-c", script], input=TABLE, capture_output=True, check=True)
    assert loaded.stdout.split() == []
