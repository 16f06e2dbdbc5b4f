"""The features that the published methods add."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from leadone import synthetic
from leadone.features.p_waves import find_p_waves
from leadone.features.registry import Extractor, family_features
from leadone.features.tq import complexity, count_phrases, leakage
from leadone.features.wavelets import decompose, sub_band_densities, total_powers, welch_density
from leadone.recording import Recording
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import resample
from leadone.signal.strip import read_strip

FAMILIES = ("tachogram", "contour", "stability", "p_waves", "tq", "wavelets")
NAMES = [feature.name for feature in family_features(*FAMILIES)]
TIME_S = np.arange(9000) / 300


def strip_of(samples):
    return read_strip(resample(Recording(samples, 300)), shipped_bundle())


def measured(samples):
    return dict(zip(NAMES, Extractor(NAMES)(strip_of(samples)), strict=True))


@cache
def example(label):
    return measured(synthetic.example(label).samples)


def drawn(times_s):
    return synthetic.draw([(at_s, synthetic.SINUS) for at_s in times_s], 30)


@pytest.mark.parametrize("label", ["normal", "af"])
def test_unit_and_polarity_change_nothing(label):
    turned = measured(-1024 * synthetic.example(label).samples)
    assert np.isfinite(list(turned.values())).all()
    assert turned == pytest.approx(example(label), rel=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "samples",
    [np.full(9000, np.nan), np.zeros(2400), drawn([15.0]), drawn([0.05, 29.97])],
    ids=["missing", "flat", "one beat", "beats at the ends"],
)
def test_a_strip_without_a_rhythm_is_unmeasured(samples):
    assert np.isnan(measured(samples)["tachogram.change_mean_ms"])


@pytest.mark.filterwarnings("error")
@given(seed=st.integers(0, 999), start=st.integers(0, 2400), end=st.integers(0, 2400))
def test_what_is_measured_in_broken_noise_is_in_range(seed, start, end):
    samples = np.random.default_rng(seed).standard_normal(2400).cumsum()
    samples[start:end] = np.nan
    values = measured(samples)
    shares = [values[each.name] for each in family_features(*FAMILIES) if each.unit == "fraction"]
    assert not any(share < 0 or share > 1 + 1e-9 for share in shares)


def test_nothing_is_measured_where_all_is_masked():
    assert np.isnan(list(measured(np.full(9000, np.nan)).values())).all()


@pytest.mark.parametrize(
    "name",
    [
        "tachogram.relative_change_mean",
        "tachogram.af_grade",
        "tq.f_wave_level",
        "p_waves.per_cycle_sd",
        "stability.p_to_r_sd_ms",
    ],
)
def test_signs_of_af_are_higher_in_af(name):
    assert example("af")[name] > example("normal")[name]


def test_fibrillatory_waves_set_the_dominant_frequency():
    samples = drawn(np.arange(0.5, 30, 1.3)) + 0.1 * np.sin(2 * np.pi * 7 * TIME_S)
    assert measured(samples)["tq.dominant_mean_hz"] == pytest.approx(7, abs=0.75)


def test_odd_beats_and_noise_stray_from_the_common_shape():
    assert example("other")["stability.beat_deviation"] > 2 * example("normal")["stability.beat_deviation"]
    noise = 0.1 * synthetic.band_noise(np.random.default_rng(0), len(TIME_S), 1, 20)
    assert (
        measured(synthetic.example("normal").samples + noise)["stability.tq_deviation"]
        > 2 * example("normal")["stability.tq_deviation"]
    )


def test_alternating_intervals():
    samples = drawn(np.cumsum([0.7, 0.9] * 18 + [0.7]))
    values = measured(synthetic.with_background(np.random.default_rng(0), samples))
    assert values["tachogram.rr_deviation_ms"] == pytest.approx(100, abs=4)
    assert values["tachogram.change_median_ms"] == pytest.approx(200, abs=4)
    assert values["tachogram.relative_change_mean"] == pytest.approx(0.25, abs=0.01)


def test_one_p_wave_is_found_before_each_sinus_beat():
    strip = strip_of(synthetic.example("normal").samples)
    lead_s = (strip.beats.positions[1:] - find_p_waves(strip)[0]) / 300
    assert np.all((lead_s > 0.1) & (lead_s < 0.22))
    assert example("normal")["contour.p_peak_to_q_ms"] == pytest.approx(
        1000 * lead_s.mean() + strip.waves.qrs_onset_ms, abs=15
    )


def test_phrases_of_the_textbook_sequence():
    assert count_phrases(np.array([bit == "1" for bit in "0001101001000101"])) == 6


def test_a_sine_is_simple_and_does_not_leak_but_noise_is_neither():
    sine, noise = np.sin(2 * np.pi * 6 * TIME_S[:900]), np.random.default_rng(0).standard_normal(900)
    assert leakage(sine) == pytest.approx((0, 1000 / 6), rel=0.01, abs=0.01)
    assert leakage(noise)[0] > 0.6
    assert complexity(sine) < 0.2 < 0.9 < complexity(noise)


def test_each_wavelet_level_has_the_quadratic_spline_response():
    angle = 2 * np.pi * 4 / 300
    peaks = np.abs(decompose(np.sin(angle * np.arange(3000)))[:, 500:-500]).max(1)
    halves = angle * 2 ** np.arange(6) / 2
    passed = np.cumprod([1, *np.abs(np.cos(halves)) ** 3])
    np.testing.assert_allclose(peaks, passed * [*(4 * np.abs(np.sin(halves))), 1], rtol=0.005)


def test_density_is_that_of_scipy_and_gives_42_and_7_features():
    rows = decompose(np.random.default_rng(0).standard_normal(3600))
    spectra = welch_density(rows, 360)
    for ours, theirs in zip(spectra, welch(rows, 360, nperseg=256, detrend=False), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)
    assert (sub_band_densities(*spectra).shape, total_powers(*spectra).shape) == ((42,), (7,))
