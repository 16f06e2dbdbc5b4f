"""What holds for every result, and that the evidence is true."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import leadone
from leadone import synthetic
from leadone.models.cascade import NODES
from leadone.models.storage import load_model
from leadone.result import LABELS
from leadone.training.evaluation.faithfulness import measure
from tests.library.contradictions import contradictions
from tests.library.strips import analyzed, drawn, sinus


def assert_coherent(result):
    json.dumps(result.model_dump(), allow_nan=False)
    probabilities, cascade = result.probabilities, result.cascade
    assert result.label == max(probabilities, key=probabilities.get)
    assert sum(probabilities.values()) == pytest.approx(1)
    assert probabilities["af"] == pytest.approx(
        cascade.af_or_noisy * (1 - cascade.noisy_given_af_or_noisy), abs=1e-9
    )
    assert probabilities["other"] == pytest.approx(
        (1 - cascade.af_or_noisy) * cascade.other_given_normal_or_other, abs=1e-9
    )
    assert [len(result.evidence[label]) for label in LABELS] == [5] * 4
    assert contradictions(result) == []
    assert np.all(np.diff(result.beats.time_s) > 0)
    spans = [
        *result.quality.noisy_spans_s,
        *(span for each in (*result.signs["af"], *result.findings) for span in each.spans_s),
    ]
    assert result.priority == "routine" or result.label != "normal"
    assert all(0 <= start < end <= result.recording.duration_s + 0.01 for start, end in spans)


@given(
    seed=st.integers(0, 2**32),
    label=st.sampled_from(LABELS),
    rate_hz=st.floats(90, 10_000),
    duration_s=st.floats(8.01, 70),
    exponent=st.integers(-25, 25),
    damage=st.sampled_from([np.nan, 0.0, 1e4, -3.0]),
    damaged_share=st.floats(0, 1),
)
def test_any_usable_input_gives_a_coherent_result(
    seed, label, rate_hz, duration_s, exponent, damage, damaged_share
):
    source = synthetic.example(label, duration_s=70, seed=seed).samples
    samples = np.interp(
        np.arange(int(duration_s * rate_hz) + 1) * 300 / rate_hz, np.arange(len(source)), source
    )
    rng = np.random.default_rng(seed)
    for start in rng.integers(len(samples), size=3):
        samples[start : start + int(damaged_share * len(samples) / 2)] = damage
    assert_coherent(leadone.analyze(samples * 10.0**exponent, rate_hz, unit="mV"))


@pytest.mark.parametrize("model", ["cascade", "features"])
@pytest.mark.parametrize("label", LABELS)
def test_contributions_add_up_to_each_nodes_log_odds(label, model):
    result = leadone.analyze(synthetic.example(label), model=model)
    assert result.label == label
    assert_coherent(result)
    for node in NODES:
        decision = result.decisions[node]
        assert decision.baseline + sum(decision.contributions.values()) == pytest.approx(
            decision.log_odds, abs=1e-4
        )
        assert 1 / (1 + np.exp(-decision.log_odds)) == pytest.approx(getattr(result.cascade, node), abs=1e-5)


def test_af_is_explained_by_irregular_beats_and_missing_p_waves():
    result = leadone.analyze(synthetic.example("af"), model="features")
    assert "irregular beats" in result.summary
    assert "no clear P waves" in result.summary
    assert result.measurements.pr_ms is None
    strongest = result.evidence["af"][0]
    assert strongest.contribution > 0
    assert not strongest.typical_normal[0] <= strongest.value <= strongest.typical_normal[1]


@pytest.mark.parametrize("model", ["cascade", "features"])
def test_neutralising_the_top_features_moves_the_answer_far_more_than_chance(model):
    recordings = [synthetic.example(label, seed=seed) for label in LABELS[:3] for seed in range(10)]
    found = measure(recordings, model)
    assert found.top_features > 3 * found.random_features


def test_measurements_match_the_drawn_beat():
    result = analyzed(drawn(sinus(60)))
    measured = result.measurements
    assert measured.heart_rate_bpm == pytest.approx(60, abs=1)
    assert (measured.pr_ms, measured.qrs_ms, measured.qt_ms) == pytest.approx((160, 90, 390), abs=20)
    assert max(result.median_beat.samples) == pytest.approx(0.95, abs=0.1)


def test_qtc_is_fridericias():
    measured = analyzed(drawn(sinus(90))).measurements
    assert measured.qtc_ms == pytest.approx(measured.qt_ms * (measured.heart_rate_bpm / 60) ** (1 / 3), abs=2)


def test_lists_with_none_recordings_and_overrides_are_taken():
    recording = synthetic.example("normal")
    listed = [None, *recording.samples[1:].tolist()]
    assert leadone.analyze(listed, 300).label == "normal"
    assert leadone.analyze(recording, 600).recording.duration_s == 15
    with pytest.raises(leadone.InputError, match="model must be one of: cascade"):
        leadone.analyze(recording, model="best")


def test_every_feature_is_declared_once_with_words_and_a_unit():
    features = load_model("cascade").features
    assert (
        len({each.name for each in features}) == len({each.description for each in features}) == len(features)
    )
    assert all(each.unit and each.description[0].isupper() for each in features)


def test_the_supported_names():
    assert leadone.__all__ == ["InputError", "Recording", "Result", "analyze", "read"]
    assert all(getattr(leadone, name) for name in leadone.__all__)
