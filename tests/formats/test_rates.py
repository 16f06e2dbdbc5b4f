"""Which frequencies are the sampling rate, and the ends of the range that is taken."""

import io

import numpy as np
import pytest
import scipy.signal

from leadone import InputError, analyze, read
from leadone.synthetic import example
from tests.formats.writers import apple_csv, assert_reads_as, lines, table, wave

UV = wave(250)
ROWS = [f"{value:g}" for value in UV]
NOT_THE_RATE = [
    "ECG (.05 - 150 Hz)",
    "ECG 0.05-250Hz",
    "ECG 0,5 Hz bis 200 Hz",
    "ECG (150 Hz)",
    "ECG DC-300 Hz",
    "ECG LPF300Hz",
    "ECG, low-pass at 200 Hz",
    "ECG, -3 dB at 200 Hz",
    "Bandwidth: 200 Hz",
    "Anti-aliasing 200 Hz",
    "Tiefpass: 200 Hz",
    "ФНЧ 200 Гц (200 Hz)",
    "Hum 120 Hz",
    "Stimulus: 200 Hz",
    "Frequency: 100 - 500 Hz",
    "Frequency: 120 Hz notch",
    "[Notch filter]\nFrequency=100",
    "Rate: 120 bpm",
    "FS: 400 mV",
]


@pytest.mark.parametrize("setting", NOT_THE_RATE)
def test_another_frequency_is_never_the_rate_and_never_hides_it(setting):
    with pytest.raises(InputError, match="does not state its sampling rate"):
        read(lines(setting, "ecg", *ROWS))
    assert read(lines(setting, "Sampling rate: 250", "ecg", *ROWS)).sampling_rate_hz == 250


@pytest.mark.parametrize(
    "setting",
    [
        "4 msec/sample",
        "Sampling interval: 0,004 s",
        "dt=4e-3 s",
        "250 samples/s",
        "Lead II, 250 Hz",
        "Frequency: 250 Hz",
        "Sample rate (kHz): 0.25",
        "0.5-40 Hz band-pass, sampled at 250 Hz",
        "Frequency: 50 Hz\nfs=250",
    ],
)
def test_ways_to_say_the_rate(setting):
    assert read(lines(setting, "ecg", *ROWS)).sampling_rate_hz == 250


def test_other_readers_pass_over_a_filters_frequency_too():
    np.savez(arrays := io.BytesIO(), freq=120, fs=250, ecg=UV)
    columns = table("frequency,sample_rate,ecg", [120] * len(UV), [250] * len(UV), UV)
    apple = apple_csv(UV, 250).replace("Lead,Lead I", "Bandwidth,150 hertz\nLead,Lead I").encode()
    for data in (arrays.getvalue(), columns, apple):
        assert read(data).sampling_rate_hz == 250


@pytest.mark.parametrize("rate_hz", [90, 4000, 10_000])
@pytest.mark.parametrize("per_second", [1, 1e3, 1e6])
def test_stamps_of_no_stated_unit_at_the_ends_of_the_range(rate_hz, per_second):
    samples = wave(rate_hz, 8)
    stamps = (np.arange(len(samples)) * per_second / rate_hz).round(6)
    assert_reads_as(read(table("time,ecg", stamps, samples)), samples, rate_hz, None)


@pytest.mark.parametrize(("step", "message"), [(100, "is 10;.*heart-rate"), (20, "is 50;.*too few samples")])
def test_a_slow_log_is_refused_with_the_reason(step, message):
    with pytest.raises(InputError, match=message):
        read(table("time,ecg", step * np.arange(len(UV)), UV))


@pytest.mark.parametrize("label", ["normal", "af"])
@pytest.mark.parametrize("rate_hz", [90, 10_000])
def test_the_answer_at_the_ends_of_the_range_is_the_one_at_300_hz(label, rate_hz):
    recording = example(label)
    usual = analyze(recording).measurements.heart_rate_bpm
    result = analyze(scipy.signal.resample_poly(recording.samples, rate_hz, 300), rate_hz, unit="mV")
    assert result.label == label
    assert result.measurements.heart_rate_bpm == pytest.approx(usual, abs=1)
