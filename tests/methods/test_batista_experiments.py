"""The protocol of the MIT-BIH experiments."""

import numpy as np
import pytest

from leadone.training.data.databases import load_database
from leadone.training.evaluation.batista import EXPERIMENTS, balanced_folds, recall_by_run, tabulate
from leadone.training.evaluation.batista_segments import Segments, cut_segments


@pytest.fixture
def by_patient():
    """Segments and labels in which the features tell only who the patient is, and each patient has one rhythm."""
    rng = np.random.default_rng(0)
    patients = np.repeat(np.arange(60), 5)
    labels = (patients >= 40).astype(np.int64)
    features = {
        name: rng.standard_normal((60, width))[patients] + 0.001 * rng.standard_normal((300, width))
        for name, width in zip("ABC", (42, 7, 2), strict=True)
    }
    return Segments(np.array(["N", "AFIB"])[labels], patients.astype(str), features), labels


@pytest.mark.parametrize("by_record", [False, True])
def test_a_run_is_balanced_and_tests_each_segment_once(by_patient, by_record):
    segments, labels = by_patient
    folds = list(balanced_folds(segments, labels, 0, by_record))
    tested = np.concatenate([held_out for _, held_out in folds])
    assert len(folds) == 4
    assert len(set(tested)) == 200
    assert np.bincount(labels[tested]).tolist() == [100, 100]
    shared = [set(segments.patients[kept]) & set(segments.patients[held_out]) for kept, held_out in folds]
    assert any(shared) != by_record


def test_recognising_the_patient_pays_only_under_the_papers_folds(by_patient):
    assert recall_by_run(*by_patient, "B", "kNN", 3, by_record=False).mean() > 0.9
    assert recall_by_run(*by_patient, "B", "kNN", 3, by_record=True).mean() < 0.65


@pytest.mark.models
def test_the_table_has_each_feature_set_under_both_protocols(by_patient):
    lines = tabulate(EXPERIMENTS[0], by_patient[0], {"kNN": 1, "MLP": 1, "SVM": 1}).splitlines()
    assert "paper's folds" in lines[2] and "folds by record" in lines[2]
    assert [(line.split()[0], line.count("±")) for line in lines[4:9]] == [
        (name, 6) for name in ("A", "B", "C", "A+C", "B+C")
    ]


@pytest.mark.models
def test_mit_bih_gives_the_papers_segments_and_nearly_its_accuracy(data_dir):
    segments = cut_segments(load_database(data_dir, "mitdb"), 60, ("N", "AFIB"))
    labels = (segments.rhythms == "AFIB").astype(np.int64)
    assert np.bincount(labels).tolist() == [pytest.approx(911, rel=0.01), 98]
    assert recall_by_run(segments, labels, "B+C", "SVM", 10, by_record=False).mean() > 0.98
