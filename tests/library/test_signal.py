"""The hand-written kernels against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from leadone.recording import Recording
from leadone.signal.arrays import flags_of, joined, overlap, runs
from leadone.signal.filters import ECG_BAND_TAPS, fir_filter, remove_baseline
from leadone.signal.resample import resample
from leadone.signal.statistics import quantile


@given(st.floats(90, 10_000), st.floats(0.5, 30))
def test_resampling_keeps_a_sine_and_its_timing(rate_hz, sine_hz):
    source = np.sin(2 * np.pi * sine_hz * np.arange(int(9 * rate_hz)) / rate_hz)
    samples = resample(Recording(source, rate_hz)).samples
    expected = np.sin(2 * np.pi * sine_hz * np.arange(len(samples)) / 300)
    np.testing.assert_allclose(samples[30:-30], expected[30:-30], atol=0.02)


def test_resampling_does_not_alias():
    assert (
        resample(Recording(np.sin(2 * np.pi * 290 * np.arange(9000) / 1000), 1000)).samples[30:-30].std()
        < 0.01
    )


def test_the_filters_match_scipy():
    samples = np.random.default_rng(0).standard_normal(6000)
    high_pass = signal.sosfiltfilt(signal.butter(2, 0.6, "high", fs=300, output="sos"), samples)
    np.testing.assert_allclose(remove_baseline(samples)[1200:-1200], high_pass[1200:-1200], atol=1e-4)
    low_pass = np.convolve(np.pad(samples, len(ECG_BAND_TAPS) // 2, "reflect"), ECG_BAND_TAPS, "valid")
    np.testing.assert_allclose(fir_filter(samples.astype(np.float32), ECG_BAND_TAPS), low_pass, atol=1e-5)


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=400), st.floats(0, 1))
def test_quantile_matches_numpy(values, share):
    known = [value for value in values if not np.isnan(value)]
    expected = np.quantile(known, share) if known else np.nan
    assert quantile(np.array(values, np.float64), share) == pytest.approx(expected, abs=1e-6, nan_ok=True)


@given(
    st.lists(st.tuples(st.integers(0, 90), st.integers(1, 20)), max_size=8),
    st.integers(0, 90),
    st.integers(1, 40),
)
def test_spans_agree_with_flags(pairs, start, length):
    spans = [(first, first + count) for first, count in pairs]
    flags = flags_of(spans, 200)
    assert joined(spans) == runs(flags)
    assert overlap(joined(spans), (start, start + length)) == flags[start : start + length].sum()


@given(st.floats(90, 2000), st.integers(0, 5000), st.integers(2400, 5000))
def test_a_part_is_resampled_as_it_is_within_the_whole(rate_hz, start, length):
    recording = Recording(np.random.default_rng(0).standard_normal(int(40 * rate_hz)), rate_hz)
    part = resample(recording, start, start + length).samples
    np.testing.assert_allclose(part, resample(recording).samples[start : start + length], atol=0.02)
