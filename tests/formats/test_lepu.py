"""Lepu's text and Wellue's recorder file, written from their descriptions."""

import gzip
import struct
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadone import InputError, read
from leadone.formats.devices import lepu
from leadone.formats.loading import paths
from tests.formats.writers import assert_reads_as, seeds, wave

COUNTS = wave(125).astype(int)
START = datetime(2025, 3, 1, 9, 30, 5)


def text(head="F-0-01,125,II,405", counts=COUNTS):
    return ",".join([head, *map(str, counts)])


def recorder_file(counts, seconds=None):
    body, previous = bytearray(), 0
    for count in counts.tolist():
        step, previous = count - previous, count
        if abs(step) < 127:
            body += struct.pack("b", step)
        elif abs(step) <= 382:
            body += bytes([0x7F if step > 0 else 0x81, abs(step) - 127])
        else:
            body += struct.pack("<Bh", 0x80, count)
    header = struct.pack("<BH5B2x", 1, *START.timetuple()[:6])
    return header + body + struct.pack("<IH10xI", seconds or len(counts) // 125, 0xBEEF, 0xA55A0438)


@pytest.mark.parametrize(
    ("written", "counts_per_mv"),
    [
        (text(), 405),
        (text("125,II,405.35") + ",\r\n", 405.35),
        (text("F-0-01,125,II,322.79").replace(",", ";").replace(".", ","), 322.79),
        (text().replace(",", "\n"), 405),
        (text().replace(",", ", "), 405),
        ('"' + text().replace(",", '","') + '"', 405),
        (f"ECG{',' * 5000}\n\n{text('F-0-01,1.25E+02,II,4.05E+02')}\nTotal,1,2\n", 405),
    ],
    ids=["plain", "older", "semicolons", "column", "spaces", "quotes", "title"],
)
@pytest.mark.parametrize("options", [{}, {"sampling_rate_hz": 125}])
def test_the_header_fields_are_not_samples(written, counts_per_mv, options):
    recording = read(written.encode(), **options)
    assert_reads_as(recording, COUNTS / counts_per_mv, 125, "mV")
    assert (recording.format, recording.lead) == ("lepu_text", "II")


def test_text_marks_lost_contact():
    recording = read(text(counts=[32767, *COUNTS, -32767]).encode())
    assert_reads_as(recording, [np.nan, *COUNTS / 405, np.nan], 125, "mV")


def test_several_lines_are_several_recordings():
    file = f"{text()}\n{text('F-0-01,125,I,200')}\n".encode()
    assert_reads_as(read(file, recording=2), COUNTS / 200, 125, "mV")
    with pytest.raises(InputError, match="2 recordings"):
        read(file)


@given(seed=seeds, block_bytes=st.sampled_from([7, 100, 2**20]))
def test_a_recorder_file_gives_its_counts_back_whatever_their_steps(seed, block_bytes):
    rng = np.random.default_rng(seed)
    # Among the steps are those whose second byte looks like an escape itself.
    steps = rng.choice([0, 1, 126, 127, 128, 254, 255, 256, 382, 383, 900], 1000) * rng.choice([-1, 1], 1000)
    counts = np.cumsum(steps).clip(-32000, 32000)
    counts[500:520] = 32767
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lepu, "_BLOCK_BYTES", block_bytes)
        recording = read(recorder_file(counts))
    assert_reads_as(recording, np.where(counts == 32767, np.nan, counts / 405.35), 125, "mV")
    assert (recording.format, recording.start_time, recording.warnings) == ("wellue", START, ())


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_recorder_file_past_the_size_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(paths, "MAX_FILE_BYTES", 100)
    (tmp_path / "R20250301093005").write_bytes(pack(recorder_file(COUNTS)))
    assert_reads_as(read(tmp_path / "R20250301093005"), COUNTS / 405.35, 125, "mV")


def test_a_recorder_file_without_a_date_or_without_its_end():
    file = recorder_file(COUNTS)
    assert read(file[:1] + bytes(9) + file[10:]).start_time is None
    assert "cut short" in read(file[:-100]).warnings[0]


def test_another_recorders_coding_is_not_misread():
    with pytest.raises(InputError, match="not from a single-lead recorder"):
        read(recorder_file(np.tile(COUNTS, 16), seconds=10))
