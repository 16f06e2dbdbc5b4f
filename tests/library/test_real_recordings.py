"""Floors on real recordings. Those that the shipped networks trained on guard the code, and are no score."""

import zipfile

import numpy as np
import pytest

import leadone
from leadone.training.data.databases import load_database
from leadone.training.evaluation import beats, chapman, invariance, waves


def test_a00004_is_af_for_the_right_reasons(data_dir):
    content = zipfile.ZipFile(data_dir / "training2017.zip").read("training2017/A00004.mat")
    result = leadone.analyze(leadone.read(content, sampling_rate_hz=300))
    assert (result.label, result.confident, result.measurements.pr_ms) == ("af", True, None)
    assert result.measurements.heart_rate_bpm == pytest.approx(63, abs=2)
    assert all(entry.contribution > 0 for entry in result.evidence["af"])
    assert any(entry.feature.startswith("fibrillation.") for entry in result.evidence["af"])


def test_short_hospital_strips_that_were_never_trained_on(data_dir):
    shares = {name: hits / total for name, (hits, total) in chapman.measure(data_dir, "cascade").items()}
    assert shares["AF sensitivity"] >= 0.93
    assert shares["AF specificity"] >= 0.98
    assert shares["plain sinus rhythm called normal"] >= 0.93


def test_beats_are_found_in_all_of_mit_bih(data_dir):
    counts = sum(beats.tally(record, record.recording, None) for record in load_database(data_dir, "mitdb"))
    assert beats.detection_f1(counts) >= 0.997


def test_intervals_agree_with_ludb(data_dir):
    reported, annotated = waves.intervals_ms(load_database(data_dir, "ludb", "i"), "cascade", lambda _: None)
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
