from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leadone import InputError, read
from tests.formats.writers import assert_reads_as, rates_hz, seeds, table, wave

UV = wave(seconds=30)
TIME_S = np.arange(len(UV)) / 250


def read_stamped(stamps, samples=UV, header="time_s,ecg", **options):
    return read(table(header, stamps, samples), **options)


@settings(max_examples=60)
@given(
    seed=seeds,
    rate_hz=rates_hz,
    gaps=st.lists(st.tuples(st.floats(0.01, 0.85), st.sampled_from([1, 2, 16, 100])), min_size=1, max_size=4),
    digits=st.sampled_from([4, 6]),
)
def test_rows_that_are_missing_become_missing_samples(seed, rate_hz, gaps, digits):
    expected = wave(rate_hz, 12, seed)
    for place, length in gaps:
        expected[round(place * len(expected)) :][:length] = np.nan
    rows = np.flatnonzero(np.isfinite(expected))
    recording = read_stamped(np.round(rows / rate_hz, digits), expected[rows])
    assert_reads_as(recording, expected, rate_hz, None)
    assert "read as missing signal" in recording.warnings[0]


@pytest.mark.parametrize("rate_hz", [130, 300, 360, 512, 700, 900, 1000, 1024, 2000])
def test_stamps_in_whole_milliseconds_make_no_gaps(rate_hz):
    samples = wave(rate_hz)
    recording = read_stamped(np.arange(len(samples)) * 1000 // rate_hz + 4321, samples, "millis,ecg")
    assert_reads_as(recording, samples, rate_hz, None)


def test_a_fractional_rate_is_kept():
    assert read_stamped(np.round(np.arange(len(UV)) / 513.625, 6)).sampling_rate_hz == pytest.approx(513.625)


@given(seed=seeds, jitter_s=st.sampled_from([0.0005, 0.003, 0.02]), packet=st.sampled_from([1, 16, 73]))
def test_stamps_taken_on_arrival_make_no_gaps(seed, jitter_s, packet):
    rows = np.arange(len(UV))
    delays_s = np.random.default_rng(seed).exponential(jitter_s, len(UV))[rows // packet]
    stamps = np.maximum.accumulate((rows // packet + 1) * packet / 250 + delays_s) + rows % packet * 2e-5
    recording = read_stamped(np.round(stamps, 6))
    assert recording.sampling_rate_hz == pytest.approx(250, rel=0.01)
    np.testing.assert_array_equal(recording.samples, UV)


@pytest.mark.parametrize("repeat", [True, False])
def test_a_lost_packet_where_each_packet_has_one_stamp(repeat):
    rows = np.delete(np.arange(len(UV)), slice(1600, 1616))
    stamps = [f"{row // 16 * 0.064:.3f}" if repeat or row % 16 == 0 else "" for row in rows]
    expected = UV.copy()
    expected[1600:1616] = np.nan
    assert_reads_as(read_stamped(stamps, UV[rows]), expected, 250, None)


def test_stamps_in_whole_seconds():
    assert_reads_as(
        read_stamped((1_700_000_000.7 + TIME_S).astype(int), header="Timestamp,Sample"), UV, 250, None
    )


@pytest.mark.parametrize(
    ("start", "style"),
    [
        ("2024-01-31 23:59:50", "%d.%m.%Y %H:%M:%S.%f"),
        ("2024-01-31 23:59:50", "%m/%d/%Y %I:%M:%S.%f %p"),
        ("2024-01-31 12:59:50", "%I:%M:%S.%f"),
        ("2024-01-31 10:59:50", "%M:%S.%f"),
        ("2024-01-31 23:59:50", "%d %b %Y %H:%M:%S.%f +0100"),
    ],
)
def test_a_clock_that_rolls_over(start, style):
    stamps = [
        (datetime.fromisoformat(start) + timedelta(seconds=time_s)).strftime(style) for time_s in TIME_S
    ]
    assert_reads_as(read_stamped(stamps, header="time,ecg"), UV, 250, None)


def test_spreadsheet_day_numbers():
    assert_reads_as(read_stamped(45_322.5 + TIME_S / 86400, header="Time,ecg"), UV, 250, None)


def test_the_newest_row_first():
    assert_reads_as(read_stamped(TIME_S[::-1], UV[::-1]), UV, 250, None)


def test_one_garbled_stamp_is_no_gap():
    stamps = TIME_S.copy()
    stamps[[1000, 5000]] = 98765.4, 0.1
    assert_reads_as(read_stamped(stamps), UV, 250, None)


def test_a_gap_of_minutes_is_kept_and_each_stretch_can_be_picked():
    stamps = np.round(1_700_000_000 + TIME_S + 180 * (TIME_S >= 12), 3)
    header = "Movesense 174630000192\nTimestamp,Sample"
    whole = read_stamped(stamps, header=header)
    assert_reads_as(whole, np.insert(UV, 3000, [np.nan] * 45_000), 250, None)
    assert "a gap of 180 s" in whole.warnings[0]
    assert "recording with 1 to 2" in whole.warnings[0]
    assert_reads_as(read_stamped(stamps, header=header, recording=2), UV[3000:], 250, None)


@pytest.mark.parametrize("jump_s", [86_400, -12])
def test_what_cannot_be_one_recording_lists_its_stretches(jump_s):
    stamps = np.round(TIME_S + jump_s * (TIME_S >= 12), 3)
    with pytest.raises(InputError, match=r"1 \(12 s\), 2 \(18 s\)") as refusal:
        read_stamped(stamps)
    assert refusal.value.field == "recording"
    assert_reads_as(read_stamped(stamps, recording=1), UV[:3000], 250, None)


def test_leftovers_from_an_earlier_run_are_dropped_with_a_warning():
    recording = read_stamped(np.round(TIME_S + 500 * (TIME_S < 0.4), 3))
    assert_reads_as(recording, UV[100:], 250, None)
    assert "from sample 101" in recording.warnings[0]


def test_a_gap_stays_when_the_caller_gives_the_rate():
    rows = np.delete(np.arange(len(UV)), slice(1000, 1500))
    recording = read_stamped(rows, UV[rows], "index,ecg", sampling_rate_hz=300)
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == list(range(1000, 1500))


def test_stamps_that_a_spreadsheet_rounded_away_give_no_rate():
    stamps = ["1.70407E+12"] * len(UV)
    with pytest.raises(InputError, match="does not advance") as refusal:
        read_stamped(stamps)
    assert refusal.value.field == "sampling_rate_hz"
    assert_reads_as(read_stamped(stamps, sampling_rate_hz=250), UV, 250, None)


def test_stamps_outrank_a_stated_rate_with_a_warning():
    recording = read_stamped(TIME_S, header="Sampling rate: 500 Hz\ntime_s,ecg")
    assert recording.sampling_rate_hz == 250
    assert "states 500 Hz" in recording.warnings[0]


@pytest.mark.parametrize("digits", [0, 1, 2, 3])
def test_coarse_stamps_with_a_gap_of_minutes(digits):
    stamps = np.floor((1_700_000_000.37 + TIME_S + 200.4 * (TIME_S >= 14.3)) * 10**digits) / 10**digits
    recording = read_stamped(stamps, header="Timestamp,Sample")
    missing = np.flatnonzero(np.isnan(recording.samples))
    assert (recording.sampling_rate_hz, missing[0], missing[-1] + 1) == (250, 3575, 3575 + len(missing))
    assert len(missing) / 250 == pytest.approx(200.4, abs=10**-digits + 0.005)


@given(seed=seeds, jitter_s=st.sampled_from([0.001, 0.004, 0.03]), digits=st.sampled_from([3, 6]))
def test_packets_stamped_from_their_arrival_overlap_and_still_show_a_gap(seed, jitter_s, digits):
    delays_s = np.random.default_rng(seed).exponential(jitter_s, len(UV))[np.arange(len(UV)) // 16]
    recording = read_stamped(np.round(1.7e9 + TIME_S + delays_s + 120 * (TIME_S >= 16), digits))
    assert recording.sampling_rate_hz == pytest.approx(250, rel=0.01)
    missing = np.flatnonzero(np.isnan(recording.samples))
    assert (missing[0], missing[-1] + 1) == (4000, 4000 + len(missing))
    assert len(missing) / 250 == pytest.approx(120, rel=0.01)


def test_bursts_a_millisecond_apart_are_not_a_fast_rate_with_gaps():
    rows = np.arange(len(UV))
    recording = read_stamped(rows // 16 * 64 + rows % 16, header="millis,ecg")
    assert recording.sampling_rate_hz == pytest.approx(250, rel=0.002)
    np.testing.assert_array_equal(recording.samples, UV)


@given(seed=seeds, spread_ms=st.sampled_from([0.3, 1, 2]))
def test_a_sketch_whose_loop_takes_a_varying_time(seed, spread_ms):
    stamps = np.cumsum(np.random.default_rng(seed).uniform(4 - spread_ms, 4 + spread_ms, len(UV))).astype(int)
    recording = read_stamped(stamps, header="millis,ecg")
    assert recording.sampling_rate_hz == pytest.approx(250, rel=0.02)
    np.testing.assert_array_equal(recording.samples, UV)


@pytest.mark.parametrize("row_text", ["!", "{},!"])
def test_a_lead_that_is_off_in_a_stamped_log(row_text):
    rows = [f"{4 * row},{value:.0f}" for row, value in enumerate(UV)]
    rows[2000:2600] = [row_text.format(4 * row) for row in range(2000, 2600)]
    expected = UV.copy()
    expected[2000:2600] = np.nan
    assert_reads_as(read("\n".join(rows).encode()), expected, 250, None)
