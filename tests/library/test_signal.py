"""The hand-written kernels against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from leadone.recording import Recording
from leadone.signal.filters import ECG_BAND_TAPS, convolve, remove_baseline
from leadone.signal.network import Network
from leadone.signal.resample import resample
from leadone.signal.statistics import quantile

seeds = st.integers(0, 2**32)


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
    np.testing.assert_allclose(convolve(samples.astype(np.float32), ECG_BAND_TAPS), low_pass, atol=1e-5)


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=400), st.floats(0, 1))
def test_quantile_matches_numpy(values, share):
    known = [value for value in values if not np.isnan(value)]
    expected = np.quantile(known, share) if known else np.nan
    assert quantile(np.array(values, np.float64), share) == pytest.approx(expected, abs=1e-6, nan_ok=True)


@given(
    seeds,
    st.integers(0, 90),
    st.sampled_from([1, 3, 7]),
    st.integers(1, 2),
    st.integers(1, 9),
    st.integers(1, 40),
)
def test_a_convolution_matches_numpy(seed, length, taps, stride, dilation, outputs):
    rng = np.random.default_rng(seed)
    inputs, weights, bias = (
        rng.normal(size=(length, 5)),
        rng.normal(size=(taps, 5, outputs)),
        rng.normal(size=outputs),
    )
    network = Network.from_arrays(
        {"layout": np.array([[stride, dilation, 1, 0]]), "weights0": weights, "bias0": bias}
    )
    padded = np.pad(inputs, ((taps // 2 * dilation,) * 2, (0, 0)))
    expected = sum(padded[tap * dilation :][:length] @ weights[tap] for tap in range(taps)) + bias
    np.testing.assert_allclose(network(inputs), np.maximum(expected[::stride], 0), atol=1e-4)


def test_an_exported_network_scores_as_pytorch_does():
    torch = pytest.importorskip("torch", reason="needs the networks extra")
    from leadone.training.networks.convnet import ConvNet, Stage

    torch.manual_seed(0)
    twin = ConvNet(3, [Stage(16, 7, 2, (1,)), Stage(32, 5, 2, (2, 8), normalised=False)], 5)
    inputs = np.random.default_rng(0).normal(size=(4, 301, 3)).astype(np.float32)
    twin(inputs)  # Moves the batch statistics off their starting values.
    expected = twin.eval()(inputs)[0].detach().numpy()
    np.testing.assert_allclose(Network.from_arrays(twin.export())(inputs[0]), expected, atol=1e-4)
