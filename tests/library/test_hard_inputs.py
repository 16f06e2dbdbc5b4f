"""Inputs that break other ECG tools, each with its right answer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

import leadone
from leadone import synthetic
from leadone.result import LABELS
from leadone.synthetic import SINUS, Wave
from leadone.training.evaluation.invariance import CHANGES
from tests.library.strips import TIME_S, analyzed, assert_each_beat_once, codes, drawn, marked, sinus


@pytest.mark.parametrize(
    ("samples", "rate_hz", "cause"),
    [
        (np.ones(150), 300, "too short.*8 s"),
        (np.ones(1200), 300, "too short.*8 s"),
        ([], 300, "too short.*8 s"),
        ([72.0] * 600, 2, "90 to 10000 Hz.*heart-rate values"),
        (np.ones(9000), float("nan"), "90 to 10000 Hz"),
        (np.ones(9000), None, "sampling_rate_hz"),
        (np.broadcast_to(np.int8(1), 15 * 86400 * 100), 100, "too long.*14 days"),
        (["0.1"] * 9000, 300, "list of numbers"),
        (np.ones((2, 9000)), 300, "single lead"),
        (np.full(9000, np.inf), 300, "finite"),
    ],
)
def test_unusable_input_is_refused_with_the_cause(samples, rate_hz, cause):
    with pytest.raises(leadone.InputError, match=cause):
        leadone.analyze(samples, rate_hz)


NO_HEART = {
    "constant": np.full(9000, 3.7),
    "zeros": np.zeros(9000),
    "all missing": np.full(9000, np.nan),
    "ramp": TIME_S,
    **{f"white noise {seed}": np.random.default_rng(seed).standard_normal(9000) for seed in range(3)},
    "random walk": np.random.default_rng(0).standard_normal(9000).cumsum() / 50,
    **{
        f"sine at {hz} Hz": np.sin(2 * np.pi * hz * TIME_S)
        for hz in (0.2, 0.3, 0.5, 1, 1.2, 2, 3, 5, 10, 17, 50, 60)
    },
    **{
        f"breathing {seed}": synthetic.band_noise(np.random.default_rng(seed), 9000, 0.2, 0.5)
        for seed in range(3)
    },
    **{f"motion {seed}": synthetic.example("noisy", seed=seed).samples for seed in range(1, 6)},
    "a sine in faint noise": np.sin(8 * np.pi * TIME_S) + np.random.default_rng(0).normal(0, 0.03, 9000),
    "one beat": synthetic.draw([(15.0, SINUS)], 30),
    "one beat in faint noise": drawn([(15.0, SINUS)]),
}


@pytest.mark.parametrize("name", NO_HEART)
def test_no_heartbeat_is_noisy_with_no_heart_rate(name):
    result = analyzed(NO_HEART[name])
    assert (result.label, result.measurements.heart_rate_bpm) == ("noisy", None)
    assert "again" in result.summary or "contact" in result.summary
    assert result.warnings == []


@pytest.mark.parametrize("label", LABELS)
def test_upside_down_gives_the_same_probabilities(label):
    samples = synthetic.example(label).samples
    upright, negated = analyzed(samples), analyzed(-samples)
    assert negated.probabilities == upright.probabilities
    assert (upright.quality.inverted, negated.quality.inverted) == (False, label != "noisy")


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("label", LABELS)
def test_the_label_survives(label, change):
    samples = synthetic.example(label).samples
    before, after = analyzed(samples), leadone.analyze(CHANGES[change](samples))
    assert before.label == after.label == label
    assert "pause" not in codes(after)
    assert bool(after.warnings) == (change == "unit wrong by 1,000") or label == "noisy"
    if change.startswith("resampled"):
        assert after.measurements.heart_rate_bpm == before.measurements.heart_rate_bpm


@pytest.mark.parametrize(
    ("change", "start_s", "end_s"),
    [
        ("20 mV transient at the start", 0, 0.5),
        ("10 mV pulse of 200 ms", 14.9, 15.1),
        ("2 s missing", 14, 16),
        ("first 10 s lost to zeros", 0, 10),
        ("middle 10 s lost to zeros", 10, 20),
    ],
)
def test_a_spoiled_span_is_marked_and_times_do_not_shift(change, start_s, end_s):
    beats = sinus()
    result = leadone.analyze(CHANGES[change](drawn(beats)))
    assert marked(result, start_s, end_s)
    assert max(result.beats.time_s) == pytest.approx(beats[-1][0], abs=0.01)


ODD_SHAPES = {
    "tall T": replace(SINUS, t=SINUS.t._replace(height_mv=1.5)),
    "notched": replace(SINUS, qrs=(Wave(-0.04, 0.9, 0.011, 0.011), Wave(0.04, 0.85, 0.011, 0.011))),
}


@pytest.mark.parametrize("name", ODD_SHAPES)
def test_odd_shapes_are_counted_once(name):
    beats = sinus(shape=ODD_SHAPES[name])
    assert_each_beat_once(analyzed(drawn(beats)), beats)


@pytest.mark.parametrize("spike_mv", [2, 8])
@pytest.mark.parametrize("lead_s", [0.05, 0.2])
def test_pacing_spikes_are_not_beats(lead_s, spike_mv):
    beats = sinus()
    samples = resample_poly(drawn(beats), 10, 3)
    for at_s, _ in beats:
        samples[round((at_s - lead_s) * 1000) :][:2] += spike_mv
    assert_each_beat_once(leadone.analyze(samples, 1000, unit="mV"), beats)


@pytest.mark.parametrize(("rate_bpm", "finding"), [(45, "bradycardia"), (120, "tachycardia")])
def test_a_slow_or_fast_sinus_rhythm_is_explained_by_its_rate(rate_bpm, finding):
    result = analyzed(drawn(sinus(rate_bpm)))
    assert (result.label, codes(result)) == ("other", {finding})
    assert finding in result.summary
    assert result.measurements.heart_rate_bpm == pytest.approx(rate_bpm, abs=1)


@pytest.mark.parametrize(
    ("pattern", "findings"),
    [
        ("NV", {"bigeminy", "premature_ventricular_beats"}),
        ("NS", {"bigeminy", "premature_atrial_beats"}),
        ("NNV", {"trigeminy", "premature_ventricular_beats"}),
        ("NNNSNNSNNNNS", {"premature_atrial_beats"}),
    ],
)
def test_premature_beats_are_other_and_marked(pattern, findings):
    beats = sinus(pattern=pattern)
    result = analyzed(drawn(beats))
    assert (result.label, codes(result)) == ("other", findings)
    assert_each_beat_once(result, beats)
    names = {"N": "normal", "S": "supraventricular", "V": "ventricular"}
    assert result.beats.kind[2:30] == [names[letter] for letter in (pattern * 30)[2:30]]


@pytest.mark.parametrize("baseline", [drawn, lambda beats: synthetic.draw(beats, 30).round(3)])
def test_a_true_pause_is_found_and_no_beat_invented(baseline):
    beats = sinus(60)
    beats = beats[:12] + beats[14:]
    result = analyzed(baseline(beats))
    assert (result.label, codes(result)) == ("other", {"pause"})
    assert_each_beat_once(result, beats)


def test_wide_qrs_and_long_pr_are_found():
    slow_av = replace(SINUS, p=SINUS.p._replace(at_s=-0.25))
    wide = replace(
        SINUS,
        p=SINUS.p._replace(at_s=-0.18),
        qrs=(Wave(0, 0.9, 0.028, 0.03),),
        t=Wave(0.32, -0.3, 0.06, 0.04),
    )
    assert codes(analyzed(drawn(sinus(shape=slow_av)))) == {"long_pr"}
    assert codes(analyzed(drawn(sinus(shape=wide)))) == {"wide_qrs"}


@pytest.mark.parametrize("declared_hz", [100, 1000, 2000])
def test_a_wrong_rate_earns_a_warning(declared_hz):
    result = leadone.analyze(drawn(sinus(duration_s=60), 60), declared_hz)
    assert "check sampling_rate_hz" in " ".join(result.warnings)
