"""A small archive of a huge amount of nothing is refused unparsed, and a recording that packs well is read."""

import gzip

import numpy as np
import pytest

from leadone import read
from leadone.errors import TooLargeError
from leadone.formats.content import expansion
from leadone.formats.loading import long_files, paths
from tests.formats.writers import bomb, wave, zipped

MIB = 2**20
SIGNAL = wave(250, 600).astype("<i2")


def edf_of(counts, empty_channels=0):
    """Records of one second at 250 Hz."""
    count, records = 1 + empty_channels, counts.reshape(-1, 250)
    header = f"{'0':168}01.03.2508.15.00{256 * (count + 1):<52}{len(records):<8}{1:<8}{count:<4}"
    header += "ECG I".ljust(16 * count)
    for value, width in [
        ("", 80),
        ("uV", 8),
        (-32768, 8),
        (32767, 8),
        (-32768, 8),
        (32767, 8),
        ("", 80),
        (250, 8),
        ("", 32),
    ]:
        header += str(value).ljust(width) * count
    return header.encode() + np.pad(records, ((0, 0), (0, 250 * empty_channels))).tobytes()


def table_of(counts):
    lines = np.array([f"{count}\n".encode() for count in range(-2000, 2000)], object)
    return b"fs=250\n" + b"".join(lines[counts + 2000])


PACKINGS = {
    "gzipped table": lambda counts: gzip.compress(table_of(counts), 6),
    "zipped table": lambda counts: zipped({"ecg.csv": table_of(counts)}),
    "gzipped EDF": lambda counts: gzip.compress(edf_of(counts), 6),
    "zipped EDF": lambda counts: zipped({"ecg.edf": edf_of(counts)}),
    "zipped WFDB": lambda counts: zipped({"r.hea": "r 1 250\nr.dat 16 1000\n", "r.dat": counts.tobytes()}),
}


@pytest.fixture
def read_packed(tmp_path, monkeypatch):
    """With limits so low that a few megabytes take the path of gigabytes."""
    monkeypatch.setattr(paths, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(expansion, "MAX_FILE_BYTES", MIB // 2)
    monkeypatch.setattr(long_files, "_BLOCK_BYTES", MIB // 4)

    def read_packed(data):
        (tmp_path / "upload").write_bytes(data)
        return read(tmp_path / "upload")

    return read_packed


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("pattern", [np.zeros(1, "<i2"), SIGNAL[:2500]], ids=["flat", "repeated"])
def test_nothing_but_bulk_is_refused_before_it_is_parsed(read_packed, monkeypatch, packing, pattern):
    monkeypatch.setattr(long_files, "read_long_table", lambda *_: pytest.fail("The table was parsed."))
    with pytest.raises(TooLargeError, match="flat or repeated"):
        read_packed(PACKINGS[packing](np.resize(pattern, 1_000_000)))


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_flat_file_is_refused_without_its_header(read_packed, packing):
    with pytest.raises(TooLargeError, match="flat or repeated"):
        long_files.check_expansion(PACKINGS[packing](np.zeros(1_000_000, "<i2")), None)


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_recording_whose_leads_came_off_is_read(read_packed, packing):
    counts = np.concatenate([np.zeros(500_000, "<i2"), SIGNAL, np.zeros(500_000, "<i2")])
    long_files.check_expansion(packed := PACKINGS[packing](counts), None)
    assert read_packed(packed).sample_count == len(counts)


def test_a_coarse_recording_among_empty_channels_is_read_though_it_packs_past_200(read_packed):
    counts = np.concatenate([np.round(SIGNAL / 100).astype("<i2"), np.zeros(100_000, "<i2")])
    packed = gzip.compress(data := edf_of(counts, empty_channels=23), 6)
    assert len(data) > 200 * len(packed)
    np.testing.assert_allclose(read_packed(packed).samples, counts, atol=1e-6)


def test_the_survey_stops_long_before_a_bombs_end(tmp_path):
    (tmp_path / "upload").write_bytes(bomb())
    with pytest.raises(TooLargeError, match="unpacks to 385 MiB or more"):
        read(tmp_path / "upload", sampling_rate_hz=250)
