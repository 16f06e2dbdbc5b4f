"""The hand-written kernels against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from leadone.features.spectra import spectrogram
from leadone.recording import Recording
from leadone.signal.amplifier import find_clipping
from leadone.signal.arrays import flags_of, runs
from leadone.signal.filters import ECG_BAND_TAPS, fir_filter, low_pass_taps, remove_baseline
from leadone.signal.kernels import KERNELS
from leadone.signal.resample import bridge, resample
from leadone.signal.spans import are_inside, coverage, intersection, overlap, union, without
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


@given(st.integers(33, 3200) | st.sampled_from([1023, 1024, 1025, 2048, 2060]), st.sampled_from([33, 65]))
def test_the_fir_filter_mirrors_its_ends_and_joins_its_blocks(length, tap_count):
    samples, taps = np.random.default_rng(length).standard_normal(length), low_pass_taps(40, tap_count)
    expected = np.convolve(np.pad(samples, tap_count // 2, "reflect"), taps, "valid")
    for variant in (fir_filter, fir_filter.uncompiled):
        np.testing.assert_allclose(variant(samples.astype(np.float32), taps), expected, atol=1e-5)


@given(st.lists(st.integers(-3, 3), max_size=70), st.integers(0, 99))
def test_each_stand_in_gives_what_its_kernel_does(numbers, seed):
    rng, values = np.random.default_rng(seed), np.array(numbers, np.float64)
    flags, matrix = rng.random(len(values)) < 0.3, rng.normal(size=(len(values), len(values))).astype("f")
    samples = rng.normal(size=len(values) + 40).astype(np.float32)
    arguments = {
        "fir_filter": (samples, ECG_BAND_TAPS),
        "inner_product": (samples, samples[::-1].copy()),
        "mean": (samples,),
        "sorted_known": (np.where(flags, np.nan, values),),
        "times_matrix": (values, matrix),
    }
    with_stand_in = {each.__name__: each for each in KERNELS if each.uncompiled is not each.function}
    assert with_stand_in.keys() == arguments.keys()
    for name, each in with_stand_in.items():
        np.testing.assert_allclose(each.uncompiled(*arguments[name]), each(*arguments[name]), atol=1e-12)


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=400), st.floats(0, 1))
def test_quantile_matches_numpy(values, share):
    known = [value for value in values if not np.isnan(value)]
    expected = np.quantile(known, share) if known else np.nan
    assert quantile(np.array(values, np.float64), share) == pytest.approx(expected, abs=1e-6, nan_ok=True)


SPANS = st.lists(
    st.tuples(st.integers(0, 90), st.integers(1, 20)).map(lambda pair: (pair[0], sum(pair))), max_size=8
)


@given(SPANS, SPANS, st.integers(0, 90), st.integers(91, 130))
def test_spans_agree_with_flags(spans, others, start, end):
    flags, other_flags = flags_of(spans, 200), flags_of(others, 200)
    assert union(spans, others) == runs(flags | other_flags)
    spans, others = union(spans), union(others)
    assert without(spans, others) == runs(flags & ~other_flags)
    assert intersection(spans, others) == runs(flags & other_flags)
    assert (
        overlap(spans, (start, end)) == coverage(spans, np.array([start, end]))[0] == flags[start:end].sum()
    )
    assert (are_inside(np.arange(200), spans) == flags).all()


@given(st.floats(90, 2000), st.integers(0, 5000), st.integers(2400, 5000))
def test_a_part_is_resampled_as_it_is_within_the_whole(rate_hz, start, length):
    recording = Recording(np.random.default_rng(0).standard_normal(int(40 * rate_hz)), rate_hz)
    part = resample(recording, start, start + length).samples
    np.testing.assert_allclose(part, resample(recording).samples[start : start + length], atol=0.02)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [0, 1, 599, 900])
def test_empty_and_wholly_missing_arrays_give_nothing(length):
    samples, missing = np.full(length, np.nan), np.ones(length, np.bool_)
    assert runs(~missing) == find_clipping(samples, missing, 300) == []
    bridge(samples, missing)
    assert not samples.any()
    assert spectrogram(np.ones(length, np.float32), missing).tolist() == [[0.0] * 72]


def test_a_bridge_is_straight_inside_and_level_at_the_ends():
    samples = np.array([np.nan, 1, np.nan, np.nan, 4, np.nan])
    bridge(samples, np.isnan(samples))
    assert samples.tolist() == [1, 1, 2, 3, 4, 4]
