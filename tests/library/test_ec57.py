"""Scoring by EC57, on annotations whose counts are known, and the reviewer who relabels templates."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from leadone import Recording, Result, synthetic
from leadone.analysis.pipeline import analyze_timed
from leadone.review.results import corrected_result
from leadone.training.data.records import Annotations
from leadone.training.evaluation import ec57
from leadone.training.evaluation.comparison import (
    SUPRAVENTRICULAR,
    VENTRICULAR,
    Reading,
    Tally,
    beat_counts,
    detection_tally,
    episode_tallies,
    match_beats,
    run_tallies,
    typing_tally,
)
from leadone.training.evaluation.relabelling import relabelled
from tests.library.strips import drawn, sinus


def reading(symbols="", *notes, start_s=300):
    """A symbol a second, with a space for none. Notes are (time, text)."""
    marks = [(start_s + at, symbol, "") for at, symbol in enumerate(symbols) if symbol != " "]
    times_s, symbols, notes = zip(*sorted(marks + [(at_s, "+", note) for at_s, note in notes]), strict=True)
    return Reading.of_annotations(Annotations(np.array(times_s, float), np.array(symbols), notes), 1000)


def test_a_beat_is_matched_once_and_to_the_nearer():
    assert match_beats(np.array([0.9, 1.05, 2.2, 3.0]), np.array([1.0, 2.0, 3.14])).tolist() == [-1, 0, -1, 2]
    assert match_beats(np.array([1150, 2151]), np.array([1000, 2000]), 150).tolist() == [0, -1]


@given(st.integers(0, 2**32))
def test_matching_agrees_with_wfdbs(seed):
    rng = np.random.default_rng(seed)
    true = np.cumsum(rng.integers(600, 1200, 50))
    found = np.unique([*rng.choice(true + rng.integers(-200, 200, 50), 45), *rng.integers(true[-1], size=5)])
    assert (match_beats(found, true, 150) >= 0).sum() == compare_annotations(true, found, 151).tp


def test_beats_are_counted_after_five_minutes_and_outside_true_fibrillation():
    true = reading("NN" + "NVVFQAA N[ N ]N", start_s=298)
    test = reading("V " + "VVNVSSNV  V V N", start_s=298)
    counts = beat_counts(true, test)
    assert detection_tally(counts) == Tally(8, 9, 8, 9)
    assert typing_tally(counts, VENTRICULAR) == Tally(1, 2, 1, 3)
    assert typing_tally(counts, SUPRAVENTRICULAR) == Tally(1, 2, 1, 1)


def test_beats_under_false_fibrillation_are_missed():
    assert detection_tally(beat_counts(reading("NNNNN"), reading("N[N]N"))) == Tally(2, 5, 2, 2)


@pytest.mark.parametrize(
    ("true", "test", "expected"),
    [
        ("NVVN", "NVVN", {"couplets": (1, 1, 1, 1)}),
        ("NVFN", "NVNN", {"couplets": (0, 1, 0, 0)}),
        ("NVVNN", "NVVVN", {"couplets": (1, 1, 0, 0), "short runs": (0, 0, 0, 1)}),
        ("VVVVV", "VVNVV", {"couplets": (0, 0, 2, 2), "short runs": (0, 1, 0, 0)}),
        ("VVVVVVV", "NVVVVVN", {"short runs": (0, 0, 1, 1), "long runs": (0, 1, 0, 0)}),
        ("NNVVVVVVNN", "N[      ]N", {"long runs": (1, 1, 1, 1)}),
        ("N[    ]N", "N  VV  N", {"couplets": (0, 0, 1, 1), "long runs": (0, 1, 0, 0)}),
    ],
)
def test_a_run_needs_one_as_long_on_the_other_side(true, test, expected):
    tallies = run_tallies(reading(true), reading(test), VENTRICULAR)
    assert {name: tally for name, tally in tallies.items() if any(tally)} == expected


def test_af_is_a_long_supraventricular_run():
    true, test = reading("N" * 9, (300.5, "(AFIB"), (307.5, "(N")), reading("NSSSSSSNN")
    assert run_tallies(true, test, SUPRAVENTRICULAR)["long runs"] == Tally(1, 1, 1, 1)


def test_af_by_episode_and_by_duration_with_flutter_excused():
    true = reading("", (0, "(AFIB"), (100, "(N"), (280, "(AFIB"), (400, "(AFL"), (500, "(N"), (900, "(AFIB"))
    changes_s = (350, 410, 450, 460, 600, 630)
    test = reading("", *zip(changes_s, ["(AFIB", "(N"] * 3, strict=True))
    assert episode_tallies(true, test, "AF") == {
        "episodes": Tally(1, 2, 1, 2),
        "duration, ms": Tally(50_000, 200_000, 50_000, 80_000),
    }


def test_fibrillation_is_read_from_brackets_or_else_from_notes():
    tallies = episode_tallies(reading("", (300, "(VFL"), (304, "(VF"), (310, "(N")), reading("  [   ]"), "VF")
    assert tallies == {"episodes": Tally(1, 1, 1, 1), "duration, ms": Tally(4000, 10_000, 4000, 4000)}


def test_the_average_weighs_records_alike_and_leaves_out_the_empty():
    line = ec57.describe("", [Tally(90, 90, 90, 180), Tally(0, 10, 0, 0), Tally(0, 0, 0, 0)])
    assert " ".join(line.split()) == "0.900 (90 of 100) 0.500 (2) 0.500 (90 of 180) 0.500 (1)"


def test_relabelling_mends_shapes_and_keeps_the_split_by_timing():
    beats = sinus(pattern="NNNVNNNSN", duration_s=60)
    fields, annotation = analyze_timed(Recording(drawn(beats, 60), 300), "cascade")[0]
    right = Result.model_validate(fields)
    kinds = annotation.beats["kind"]
    assert (kinds == VENTRICULAR).sum() == sum(shape is synthetic.VENTRICULAR for _, shape in beats)
    assert (kinds == SUPRAVENTRICULAR).sum() > 3
    mistyped = annotation.beats.copy()
    mistyped["kind"][kinds == VENTRICULAR] = 0
    mistyped["kind"][np.flatnonzero(kinds == 0)[3:6]] = VENTRICULAR
    wrong = replace(annotation, beats=mistyped)
    mended = relabelled(Reading.of_result(right), corrected_result(right, wrong), wrong)
    assert mended.beats.kind == right.beats.kind
