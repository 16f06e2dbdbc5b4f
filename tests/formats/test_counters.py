"""Counters and stamps that wrap. Their skips are missing signal."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadone import InputError, read
from tests.formats.writers import as_json, assert_reads_as, seeds, table, wave

SAMPLES = wave(200, 20)
ROWS = np.arange(len(SAMPLES))
STATED = "Sampling rate: 200 Hz\n"


def without(*spans):
    """The rows that came, and the samples that should be read."""
    is_kept = np.ones(len(ROWS), bool)
    for start, stop in spans:
        is_kept[start:stop] = False
    return ROWS[is_kept], np.where(is_kept, SAMPLES, np.nan)


@given(
    seed=seeds,
    period=st.sampled_from([16, 100, 256, 1000, 2**16]),
    lowest=st.sampled_from([0, 1, -128]),
    header=st.sampled_from(["sample_index,ecg_uV", "sample id,ecg_uV", "n,ecg_uV"]),
)
def test_a_sample_counter_shows_what_was_lost(seed, period, lowest, header):
    rng = np.random.default_rng(seed)
    starts = np.array([500, 1500, 2500]) + rng.integers(0, 500, 3)
    rows, expected = without(*zip(starts, starts + rng.integers(1, min(period - 1, 300), 3), strict=True))
    numbers = (rows - rng.integers(1, 3500)) % period + lowest
    recording = read(table(STATED + header, numbers, SAMPLES[rows]))
    assert_reads_as(recording, expected, 200, "uV")
    assert "3 gaps" in recording.warnings[0]


def test_many_single_losses_are_not_taken_for_rounding():
    rows, expected = without(*((row, row + 1) for row in range(10, 3990, 20)))
    assert_reads_as(read(table(STATED + "seq,ecg_uV", rows % 256, SAMPLES[rows])), expected, 200, "uV")


def test_a_packet_counter_in_a_table_and_in_json():
    rows, expected = without((400, 440), (1900, 1920))
    assert_reads_as(read(table(STATED + "packet,uV", rows // 20 % 64, SAMPLES[rows])), expected, 200, "uV")
    packets = [
        {"seq": int(each[0] // 20 % 64), "ecg": SAMPLES[each].tolist()} for each in rows.reshape(-1, 20)
    ]
    assert_reads_as(read(as_json({"fs": 200, "packets": packets})), expected, 200, None)


def test_a_garbled_number_is_no_gap():
    numbers = ROWS % 256
    numbers[[700, 2000]] = 7, 251
    recording = read(table(STATED + "counter,ecg_uV", numbers, SAMPLES))
    assert_reads_as(recording, SAMPLES, 200, "uV")
    assert recording.warnings == ()


@pytest.mark.parametrize("stamps", ["exact", "by row", "on arrival"])
def test_a_counter_beside_time_stamps_counts_each_loss_once(stamps):
    rows, expected = without((400, 420), (1900, 1920), (3000, 3020))
    late_s = np.random.default_rng(0).uniform(0, 0.09, 200)[rows // 20]
    time_s = {
        "exact": rows / 200,
        "by row": np.arange(len(rows)) / 200,
        "on arrival": rows // 20 / 10 + late_s,
    }
    recording = read(table("time_s,counter,ecg_uV", time_s[stamps].round(4), rows % 256, SAMPLES[rows]))
    np.testing.assert_array_equal(recording.samples, expected)
    assert recording.sampling_rate_hz == pytest.approx(200, rel=0.005)


@pytest.mark.parametrize(("unit", "step", "period"), [("ms", 5, 2**16), ("us", 5000, 2**32)])
def test_stamps_in_a_register_that_overflows(unit, step, period):
    rows, expected = without((3000, 3100))
    stamps = (rows - 1234) * step % period
    assert_reads_as(read(table(f"time ({unit}),ecg_uV", stamps, SAMPLES[rows])), expected, 200, "uV")


@pytest.mark.parametrize(("header", "step"), [("index,ecg", 1), ("time (ms),ecg", 5)])
def test_a_restart_is_no_wrap(header, step):
    with pytest.raises(InputError, match="2 recordings"):
        read(table(STATED + header, np.r_[ROWS, ROWS[:3000]] * step, np.r_[SAMPLES, SAMPLES[:3000]]))
