"""Pacing is named, is never normal, and hides no asystole."""

import io
from dataclasses import replace

import numpy as np
import pytest

import leadone
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.pacing import settle_paced_beats
from leadone.analysis.interpretation.interpret import interpret
from leadone.analysis.pipeline import analyze_timed
from leadone.recording import Recording
from leadone.reports.export import beats_csv, wfdb_marks
from leadone.reports.intervals import beat_marks
from leadone.review.changes import SetBeat
from leadone.review.corrections import correct
from leadone.synthetic import SINUS, VENTRICULAR
from tests.library.annotations import annotation_of
from tests.library.contradictions import contradictions
from tests.library.strips import RATE_HZ, analyzed, assert_each_beat_once, codes, drawn, finding

# The beat's shape, and how long before its R peak each spike comes.
MODES = {
    "atrial": (SINUS, [0.21]),
    "ventricular": (VENTRICULAR, [0.07]),
    "dual": (replace(VENTRICULAR, p=SINUS.p), [0.21, 0.07]),
}


def paced(mode, duration_s=30, lost_s=(0, 0)):
    """At 75 bpm, with the beats that it captures."""
    shape, leads_s = MODES[mode]
    times_s = np.arange(0.5, duration_s - 0.2, 0.8)
    beats = [(at_s, shape) for at_s in times_s if not lost_s[0] < at_s < lost_s[1]]
    samples = drawn(beats, duration_s)
    for lead_s in leads_s:
        samples[np.round((times_s - lead_s) * RATE_HZ).astype(int)] += 2.0
    return samples, beats


@pytest.mark.parametrize("duration_s", [10, 30, 100])
@pytest.mark.parametrize("mode", MODES)
def test_pacing_is_named_and_af_is_not_denied(mode, duration_s):
    samples, beats = paced(mode, duration_s)
    result = analyzed(samples)
    assert (result.label, contradictions(result)) == ("other", [])
    assert "Paced rhythm at 75 bpm" in finding(result, "paced_rhythm").description
    assert "atrial fibrillation is not ruled out" in result.summary
    assert result.paced_share > 0.9
    assert_each_beat_once(result, beats)


@pytest.mark.parametrize("mode", MODES)
def test_spikes_that_capture_nothing_are_an_urgent_pause(mode):
    pause = finding(analyzed(paced(mode, lost_s=(12, 19))[0]), "pause")
    assert (pause.priority, pause.spans_s) == ("urgent", [pytest.approx((11.7, 19.7), abs=0.2)])


def test_exports_and_reports_mark_paced_beats():
    result = analyzed(paced("ventricular")[0])
    assert (
        np.loadtxt(io.StringIO(beats_csv(result)), int, delimiter=",", skiprows=1, usecols=3).tolist()
        == result.beats.paced
    )
    assert [mark.symbol for mark in wfdb_marks(result)].count("/") == sum(result.beats.paced) > 30
    assert beat_marks(result, slice(5, 7)) == ["paced", "paced"]


def test_a_stored_paced_beat_stays_so_until_a_reviewer_gives_it_a_kind():
    analysed, _ = analyze_timed(Recording(paced("ventricular")[0], RATE_HZ), "cascade")
    stored, before = Annotation.from_bytes(analysed.annotation.to_bytes()), analysed.fields["beats"]
    after = interpret(
        correct(stored, [SetBeat(op="set_beat", time_s=before.time_s[5], kind="ventricular")], "other")
    )
    assert before.paced[4:7] == [True, True, True]
    assert after["beats"].paced[4:7] == [True, False, True]


@pytest.mark.parametrize(("marked_count", "percent", "paced_count"), [(9, 99, 0), (12, 99, 12), (200, 70, 0)])
def test_hours_must_show_a_pacemaker_surely(marked_count, percent, paced_count):
    annotation = annotation_of([0.8] * 5000)
    annotation.beats["paced_percent"][100 : 100 + marked_count] = percent
    settle_paced_beats(annotation)
    assert annotation.is_paced.sum() == paced_count


@pytest.mark.parametrize(("name", "rate_bpm"), [("aai60", 60), ("ddd60", 60), ("vvi70_over_af", 70)])
def test_the_drawn_cases(data_dir, name, rate_bpm):
    result = leadone.analyze(leadone.read(data_dir / "cases" / "rhythms" / f"paced_{name}.csv"))
    assert (result.label, "paced_rhythm" in codes(result)) == ("other", True)
    assert result.measurements.heart_rate_bpm == rate_bpm
    assert "no sign of" not in result.summary


def test_the_drawn_loss_of_capture(data_dir):
    result = leadone.analyze(leadone.read(data_dir / "cases" / "rhythms" / "paced_loss_of_capture.csv"))
    assert (result.priority, finding(result, "pause").spans_s) == (
        "urgent",
        [pytest.approx((11.6, 18.5), abs=0.2)],
    )
