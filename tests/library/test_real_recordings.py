"""Floors on real recordings. Those that the shipped networks trained on guard the code, and are no score."""

import zipfile

import numpy as np
import pytest

import leadone
from leadone.signal.network import shipped_bundle
from leadone.training.data.databases import load_database
from leadone.training.evaluation import comparison, findings, hospital, invariance, marks, ventricular, waves
from leadone.training.evaluation.bench import Bench, codes
from leadone.training.evaluation.comparison import Reading
from tests.library.contradictions import contradictions

pytestmark = pytest.mark.models


def test_a00004_is_af_for_the_right_reasons(data_dir):
    content = zipfile.ZipFile(data_dir / "training2017.zip").read("training2017/A00004.mat")
    result = leadone.analyze(leadone.read(content, sampling_rate_hz=300))
    assert (result.label, result.confident, result.measurements.pr_ms) == ("af", True, None)
    assert result.measurements.heart_rate_bpm == pytest.approx(63, abs=2)
    leading = {sign.sign: sign.contribution > 0 for sign in result.signs["af"][:3]}
    assert leading == {"regularity": True, "p_waves": True, "atrial_activity": True}


@pytest.fixture(scope="module")
def bench(data_dir):
    return Bench(data_dir, "cascade", shipped_bundle())


@pytest.fixture(scope="module")
def shares(bench):
    outcomes = hospital.outcomes(bench.results("chapman") + bench.results("ptbxl"))
    return {name: np.mean(each) for name, each in outcomes.items()}


@pytest.mark.xfail(
    strict=True,
    reason="51 of 55. The misses: muscle noise, a regular rhythm, paired beats, and a wide QRS taken for VT",
)
def test_af_in_short_hospital_strips(shares):
    assert shares["AF sensitivity"] >= 0.93


def test_af_in_the_larger_set_of_hospital_strips(bench):
    assert np.mean(hospital.outcomes(bench.results("ptbxl-100hz"))["AF sensitivity"]) >= 0.92


def test_short_hospital_strips(shares):
    assert shares["AF specificity"] >= 0.99
    assert shares["plain sinus rhythm called normal"] >= 0.93
    assert shares["flutter called af, or found as flutter or SVT"] >= 0.85
    assert shares["flutter, block or VT found where there is none"] <= 0.015


def test_beats_and_af_in_mit_bih(bench):
    pairs = [
        (Reading.of_record(record), Reading.of_result(result)) for record, result in bench.results("mitdb")
    ]
    counts = sum(comparison.beat_counts(*pair, from_s=0) for pair in pairs)
    assert comparison.detection_tally(counts).f1 >= 0.998
    typed = comparison.typing_tally(counts, comparison.VENTRICULAR)
    assert min(typed.found / typed.true, typed.right / typed.called) >= 0.85
    found_ms, true_ms, _, _ = np.sum(
        [comparison.episode_tallies(*pair, "AF", from_s=0)["duration, ms"] for pair in pairs], axis=0
    )
    assert found_ms / true_ms >= 0.95


def test_ventricular_fibrillation_and_tachycardia_are_found_and_never_normal(bench):
    for excerpts, least in zip(
        ventricular.excerpts(bench.records("vfdb") + bench.records("cudb")), (0.95, 0.9), strict=True
    ):
        results = [bench.analyze(each.recording) for each in excerpts]
        assert np.mean([*map(ventricular.is_ventricular, results)]) >= least
        assert "normal" not in {result.label for result in results}


def test_healthy_hours_have_no_af_and_nothing_urgent(bench):
    assert not any(
        result.label == "af" or result.priority == "urgent" for _, result in bench.results("nsrdb")
    )


@pytest.mark.parametrize("database", ["mitdb", "vt-alarms"])
def test_no_result_contradicts_itself(bench, database):
    assert {
        record.name: found for record, result in bench.results(database) if (found := contradictions(result))
    } == {}


def test_p_waves_are_where_ludb_has_them(bench):
    assert min(map(np.mean, marks.p_wave_outcomes(bench))) >= 0.95


def test_intervals_agree_with_ludb(data_dir):
    reported, annotated = waves.intervals_ms(
        load_database(data_dir, "ludb", 1), "cascade", lambda _: shipped_bundle()
    )
    assert (np.nanmean(np.abs(reported - annotated), axis=0) <= [15, 10, 20]).all()
    assert ((np.isnan(reported) & np.isfinite(annotated)).sum(0) <= 0.1 * np.isfinite(annotated).sum(0)).all()


@pytest.fixture(scope="module")
def clear(data_dir):
    return invariance.clear_recordings(data_dir, "cascade")


@pytest.mark.parametrize("change", invariance.CHANGES)
def test_clear_recordings_keep_their_label(clear, change):
    after = invariance.changed_results(clear, invariance.CHANGES[change], "cascade")
    pairs = [(old.label, new.label) for (_, old), new in zip(clear, after, strict=True)]
    if "lost to zeros" in change:  # The lost third may hold the one odd beat, or the noise.
        assert np.mean([old == new for old, new in pairs]) >= 0.92
        pairs = [(old, new) for old, new in pairs if old in ("normal", "af")]
    assert np.mean([old == new for old, new in pairs]) >= 0.95


def test_pacing_in_hospital_strips(bench):
    pairs = bench.results("ptbxl-100hz")
    is_paced = np.array(["PACE" in record.labels for record, _ in pairs])
    is_found = np.array(["paced_rhythm" in codes(result) for _, result in pairs])
    assert is_found[is_paced].mean() >= 0.8
    assert is_found[~is_paced].mean() <= 0.005


def test_no_runner_has_a_rhythm_finding(bench):
    assert findings.findings_in(bench, "treadmill") == []
