"""Signs add up, are told in words that agree with their numbers, and are what moved the answer."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import leadone
from leadone import synthetic
from leadone.analysis.explanation.statements import WORDINGS, NormalRange
from leadone.features.registry import FAMILIES, family_features
from leadone.features.signs import sign_of
from leadone.models.catalog import model_names
from leadone.models.storage import load_model
from leadone.result import LABELS, SIGN_NAMES
from leadone.training.data.challenge import load_challenge
from leadone.training.evaluation import faithfulness
from tests.library.strips import analyzed, drawn, sinus
from tests.library.test_rhythms import FLAGGED

FEATURES = family_features(*FAMILIES)


def test_every_feature_has_a_sign_and_every_wording_a_feature_of_its_sign():
    assert {sign_of(feature.name) for feature in FEATURES} == set(SIGN_NAMES)
    for sign, wordings in WORDINGS.items():
        assert {sign_of(each.feature) for each in wordings} == {sign}
        assert {each.feature for each in wordings} <= set(load_model("cascade").feature_names)


@pytest.mark.parametrize("model", model_names())
def test_signs_and_baseline_add_up_to_each_classs_log_odds(model):
    result = leadone.analyze(synthetic.example("af"), model=model)
    for label, signs in result.signs.items():
        rivals = sum(each for other, each in result.probabilities.items() if other != label)
        total = result.sign_baselines[label] + sum(sign.contribution for sign in signs)
        assert total == pytest.approx(np.log(result.probabilities[label] / rivals), abs=2e-3)
        assert [abs(sign.contribution) for sign in signs] == sorted(
            (abs(sign.contribution) for sign in signs), reverse=True
        )
        assert all(
            sign_of(name) == sign.sign and name in result.feature_values
            for sign in signs
            for name in sign.features
        )


def test_the_cascades_baselines_are_the_same_for_every_strip_so_the_signs_explain_all():
    results = [leadone.analyze(synthetic.example(label)) for label in LABELS]
    results += [analyzed(FLAGGED[name][0]) for name in ("one blocked P wave", "no beat in the last 7 s")]
    for result in results:
        assert result.sign_baselines == pytest.approx(results[0].sign_baselines, abs=0.01)
        assert {sign.sign for sign in result.signs["af"]} == set(SIGN_NAMES)


@given(
    st.sampled_from([each for wordings in WORDINGS.values() for each in wordings]),
    st.floats(0, 3),
    st.floats(0.01, 1),
)
def test_a_statements_words_agree_with_its_numbers(wording, share, width):
    scale = {"{percent}": 100, "{seconds}": 0.001}.get(re.search(r"{\w+}", wording.clause)[0], 1)
    typical = (0.5 / scale, (0.5 + width) / scale)
    normal_range = NormalRange.of(wording, typical)
    statement = normal_range.state(
        *normal_range.judge(share * max((wording.limits or typical)[1], 1 / scale))
    )
    told, normal = statement.text.partition(": ")[2].split("(normal: ")
    value, limits = (
        float(re.search(r"[\d.]+", told)[0]),
        [float(each) for each in re.findall(r"\d[\d.]*", normal)],
    )
    expected = wording.low if value < limits[0] else wording.high if value > limits[-1] else ""
    assert statement.phrase == expected
    assert bool(expected) != (limits[0] <= value <= limits[-1])


def test_a_normal_value_that_counts_against_normal_or_for_another_class_says_why():
    signs = [
        (label, sign)
        for each in LABELS[:3]
        for label, row in leadone.analyze(synthetic.example(each)).signs.items()
        for sign in row
    ]
    within = tuple(each.within.lower() for wordings in WORDINGS.values() for each in wordings)
    surprising = [
        sign.statement
        for label, sign in signs
        if sign.statement.lower().startswith(within)
        and sign.contribution * (-1 if label == "normal" else 1) > 0.2
    ]
    assert surprising
    assert all(re.search(r"\), (which|but) ", statement) for statement in surprising)


def test_the_sign_of_a_premature_beat_points_at_it():
    beats = sinus(pattern="N" * 20 + "V" + "N" * 20)
    leading = analyzed(drawn(beats)).signs["other"][0]
    assert (leading.sign, leading.statement) == ("premature_beats", "Premature beats: 1 found (normal: 0).")
    assert leading.spans_s == [pytest.approx((beats[20][0], beats[20][0]), abs=0.2)]


@pytest.mark.models
def test_on_real_recordings_the_leading_sign_is_the_clinical_one_and_moves_the_answer(data_dir):
    found = faithfulness.measure(load_challenge(data_dir).recordings[:1500], "cascade")
    af, noisy = found.leaders["af"], found.leaders["noisy"]
    assert af["regularity"] + af["p_waves"] + af["atrial_activity"] >= 0.9 * af.total()
    assert noisy["signal_quality"] >= 0.9 * noisy.total()
    assert found.leading_sign >= 5 * found.random_sign


def test_the_qrs_that_a_sign_states_is_the_measured_one():
    for seed in range(40):
        result = leadone.analyze(synthetic.example("other", seed=seed))
        [conduction] = [sign for sign in result.signs["other"] if sign.sign == "conduction"]
        assert f"QRS: {result.measurements.qrs_ms} ms" in conduction.statement
