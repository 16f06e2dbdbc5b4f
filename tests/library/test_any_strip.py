"""Short, odd and mostly masked strips get an answer or an InputError, and no other exception."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import leadone
from leadone import synthetic
from leadone.models.catalog import model_names
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import Resampled
from leadone.signal.strip import read_strip
from tests.library.contradictions import contradictions

RHYTHMS = ("sinus", "ectopy", "af", "ventricular", "fibrillation", "sine", "noise", "spikes", "flat")
MASKS = ("missing", "zeros", "rail", "swings", "hiss")


def drawn_rhythm(rng, rhythm, duration_s, rate_hz):
    count, rate_bpm = round(duration_s * rate_hz), np.exp(rng.uniform(np.log(12), np.log(280)))
    if rhythm == "fibrillation":
        return synthetic.band_noise(rng, count, 3, 6, rate_hz)
    if rhythm == "sine":
        return np.sin(2 * np.pi * rng.uniform(0.3, 8) * np.arange(count) / rate_hz)
    if rhythm in ("noise", "spikes", "flat"):
        return rng.normal(size=count) * (rng.random(count) < {"noise": 1, "spikes": 0.003, "flat": 0}[rhythm])
    if rhythm == "af":
        beats = synthetic.af_beats(rng, duration_s, rate_bpm)
    else:
        pattern = "".join(rng.choice(list("NNSV"), 7)) if rhythm == "ectopy" else "N"
        shape = synthetic.VENTRICULAR if rhythm == "ventricular" else synthetic.SINUS
        beats = synthetic.sinus_beats(rng, duration_s, rate_bpm, shape=shape, pattern=pattern)
    return synthetic.draw(beats, duration_s, rate_hz) + rng.normal(0, 0.005, count)


def masked(rng, samples, mask, share):
    """The share is hidden in one to four stretches."""
    edges = np.sort(rng.integers(0, len(samples), rng.integers(0, 4)))
    for stretch in np.split(samples, edges):
        length = round(share * len(stretch))
        start, noise = rng.integers(0, len(stretch) - length + 1), rng.normal(size=length)
        fillings = {"missing": np.nan, "zeros": 0.0, "rail": 9.0, "swings": 5 * noise.cumsum(), "hiss": noise}
        stretch[start : start + length] = fillings[mask]
    return samples


@settings(max_examples=300)
@given(
    seed=st.integers(0, 2**32),
    duration_s=st.floats(8, 12),
    rate_hz=st.sampled_from([90, 100, 128, 300, 1000]) | st.floats(90, 1000),
    rhythm=st.sampled_from(RHYTHMS),
    mask=st.sampled_from(MASKS),
    share=st.sampled_from([0, 0.5, 0.8, 0.9, 0.97, 0.995, 1]),
    model=st.just("cascade") | st.sampled_from(model_names()),
)
def test_a_short_strip_is_answered_or_refused(seed, duration_s, rate_hz, rhythm, mask, share, model):
    rng = np.random.default_rng(seed)
    samples = masked(rng, drawn_rhythm(rng, rhythm, duration_s, rate_hz), mask, share)
    with suppress(leadone.InputError):
        result = leadone.analyze(samples, rate_hz, model=model)
        assert sum(result.probabilities.values()) == pytest.approx(1)
        assert contradictions(result) == []
        assert leadone.Result.model_validate_json(result.model_dump_json()) == result


@pytest.mark.parametrize("rhythm", RHYTHMS)
@pytest.mark.parametrize("duration_s", [0.5, 1, 2, 2.6, 3.3])
def test_the_few_seconds_of_a_sped_up_probe_can_be_read(rhythm, duration_s):
    for seed in range(4):
        samples = drawn_rhythm(np.random.default_rng(seed), rhythm, duration_s, 300)
        nowhere = np.zeros(len(samples), bool)
        strip = read_strip(Resampled(samples, nowhere, nowhere), shipped_bundle())
        assert len(strip.unreadable) == len(samples)
