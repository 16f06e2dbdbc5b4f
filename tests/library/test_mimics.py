"""What looks like a dangerous rhythm and is none; and beside each, the danger that must still be found."""

import numpy as np
import pytest

import leadone
from leadone import synthetic
from leadone.analysis.annotation.timeline import FLAGGED
from leadone.analysis.annotation.usual_beats import is_conducted
from leadone.signal.amplifier import find_missing
from leadone.signal.clean import clean
from leadone.signal.marks import FRAME, Marks
from leadone.signal.resample import resample
from leadone.signal.ventricular import ventricular_spans
from leadone.training.data.databases import load_database
from tests.library.annotations import N, S, V, annotation_of, result_of
from tests.library.strips import RATE_HZ, TIME_S, analyzed, codes, drawn, finding, marked, sinus


def case(data_dir, name):
    return leadone.analyze(leadone.read(data_dir / "cases" / "rhythms" / f"{name}.csv"))


def test_an_electrode_without_contact_is_noise(data_dir):
    result = case(data_dir, "no_contact_drift")
    assert (result.label, result.priority) == ("noisy", "routine")


@pytest.mark.parametrize(("name", "rate_bpm"), [("toothbrush", 68), ("tremor", 72), ("zeros_3s", 72)])
def test_sinus_rhythm_shows_through(data_dir, name, rate_bpm):
    result = case(data_dir, name)
    assert (result.priority, codes(result)) == ("routine", set())
    assert result.measurements.heart_rate_bpm == pytest.approx(rate_bpm, abs=2)


def test_filler_zeros_are_missing(data_dir):
    result = case(data_dir, "zeros_3s")
    assert (result.label, marked(result, 13.05, 15.95)) == ("normal", True)


def test_deep_breathing_makes_no_premature_beats(data_dir):
    result = case(data_dir, "deep_breathing")
    assert (result.priority, codes(result)) == ("routine", set())


@pytest.mark.parametrize(("step_mv", "is_missing"), [(0.001, True), (0.1, False)])
def test_zeros_may_be_a_pause_only_where_the_baseline_is_as_still(step_mv, is_missing):
    samples = np.round(drawn(sinus()) / step_mv) * step_mv
    samples[12 * RATE_HZ : 15 * RATE_HZ] = 0
    assert find_missing(samples, RATE_HZ)[13 * RATE_HZ] == is_missing


@pytest.mark.parametrize(("swing_after_s", "found"), [(0.3, set()), (3.0, {"pause"})])
def test_a_gap_that_begins_with_a_leap_of_the_baseline_is_no_pause(swing_after_s, found):
    beats = sinus()
    start_s = beats[12][0]
    since_s = np.maximum(TIME_S - start_s - swing_after_s, 0)
    swing = 2.5 * (1 - np.exp(-since_s / 0.5)) * np.exp(-since_s / 3)
    result = analyzed(drawn([beat for beat in beats if not start_s < beat[0] < start_s + 5]) + swing)
    assert codes(result) & {*FLAGGED} == found


@pytest.fixture(scope="module")
def mitdb(data_dir):
    records = load_database(data_dir, "mitdb", wants_patient=lambda name: name[-3:] in ("116", "207", "208"))
    return {each.name: leadone.analyze(each.recording) for each in records}


@pytest.mark.parametrize("name", ["116", "208"])
def test_beats_that_saturation_hides_are_no_pause(mitdb, name):
    assert "pause" not in codes(mitdb[name])


def test_a_negative_qrs_of_bundle_branch_block_is_not_upside_down(mitdb):
    assert not mitdb["207"].quality.inverted


def with_run(before_s, run_s, template=1):
    annotation = annotation_of(
        [*before_s, *run_s, *[0.9] * 20], [N] * len(before_s) + [V] * len(run_s) + [N] * 20
    )
    annotation.beats["template"][annotation.beats["kind"] == V] = template
    return annotation, annotation.span_of(len(before_s), len(before_s) + len(run_s) - 1)


@pytest.mark.parametrize(
    ("before_s", "run_s", "template", "expected"),
    [
        (np.linspace(0.9, 0.42, 40), [0.4] * 12, 1, True),
        ([0.9] * 20, [0.33, 0.5, 0.38, 0.3, 0.47, 0.35, 0.52], 1, True),
        ([0.9] * 20, [0.4] * 12, 1, False),
        (np.linspace(0.9, 0.42, 40), [0.4] * 12, 0, False),
    ],
    ids=["gradual", "irregular", "abrupt and steady", "another shape"],
)
def test_the_usual_beat_come_fast_is_conducted_unless_it_starts_as_vt_does(
    before_s, run_s, template, expected
):
    assert is_conducted(*with_run(before_s, run_s, template)) == expected


def test_an_abrupt_run_of_the_usual_shape_stays_flagged_under_both_names():
    run = finding(
        result_of([0.9] * 20 + [0.4] * 12 + [0.9] * 20, [N] * 20 + [V] * 12 + [N] * 20),
        "ventricular_tachycardia",
    )
    assert (run.priority, "a fast rhythm from the atria" in run.description) == ("review", True)


@pytest.mark.parametrize(
    ("rate_bpm", "af_percent", "sinus_count", "priority", "rival"),
    [
        (140, 60, 0, "review", "atrial fibrillation or flutter with bundle branch block"),
        (140, 5, 0, "urgent", "a fast rhythm from the atria with bundle branch block"),
        (175, 60, 0, "urgent", "a fast rhythm from the atria with bundle branch block"),
        (140, 60, 30, "urgent", ""),
    ],
    ids=["led by the atria", "no sign of that", "too fast", "unlike the patient's own beat"],
)
def test_a_lasting_wide_rhythm_stays_flagged_and_its_rival_is_named(
    rate_bpm, af_percent, sinus_count, priority, rival
):
    scores = {"af_percent": af_percent, "template": [2] * sinus_count + [1] * 40}
    result = result_of(
        [0.9] * sinus_count + [60 / rate_bpm] * 40, [N] * sinus_count + [V] * 40, scores=scores
    )
    run = finding(result, "ventricular_tachycardia")
    assert (run.priority, run.description.partition("it may be ")[2].rstrip(".")) == (priority, rival)


def test_a_longer_run_that_the_atria_lead_does_not_quieten_a_sustained_one_of_another_shape():
    scores = {"af_percent": 60, "template": [1] * 200 + [2] * 30}
    result = result_of([0.43] * 190 + [0.9] * 10 + [0.4] * 30, [V] * 190 + [N] * 10 + [V] * 30, scores=scores)
    assert finding(result, "ventricular_tachycardia").priority == "urgent"


@pytest.mark.parametrize(("pair_s", "is_found"), [((0.47, 0.63), True), ((0.55, 0.7), False)])
def test_ventricular_beats_at_alternating_intervals_are_judged_by_their_mean_rate(pair_s, is_found):
    result = result_of([0.9] * 20 + [*pair_s] * 6 + [0.9] * 20, [N] * 20 + [V] * 12 + [N] * 20)
    assert ("ventricular_tachycardia" in codes(result)) == is_found


@pytest.mark.parametrize(("flutter_percent", "is_found"), [(20, True), (0, False)])
def test_doubtful_p_waves_make_no_sinus_rhythm_of_what_may_be_flutter(flutter_percent, is_found):
    result = result_of([0.4] * 40, scores={"p_wave_percent": 78, "flutter_percent": flutter_percent})
    assert ("supraventricular_tachycardia" in codes(result)) == is_found


@pytest.mark.parametrize(("run_rr_s", "is_found"), [(0.42, False), (0.33, True)])
def test_beats_that_are_typed_as_premature_in_exercise_make_svt_only_if_they_are_faster(run_rr_s, is_found):
    rr_s = [*np.linspace(0.7, 0.42, 60), *[0.42] * 20, *[run_rr_s] * 6, *[0.42] * 20]
    result = result_of(rr_s, [N] * 80 + [S] * 6 + [N] * 20)
    assert ("supraventricular_tachycardia" in codes(result)) == is_found


@pytest.mark.parametrize(
    ("rate_bpm", "jitter", "not_ecg", "is_found"),
    [(135, 0, 0, True), (85, 0, 0, False), (135, 3, 0, False), (135, 0, 0.6, False)],
    ids=["repeating", "slow", "not repeating", "a pulse wave"],
)
def test_smooth_waves_that_repeat_are_vt_though_the_network_sees_noise(rate_bpm, jitter, not_ecg, is_found):
    phase = 2 * np.pi * rate_bpm / 60 * TIME_S
    phase += jitter * synthetic.band_noise(np.random.default_rng(0), len(TIME_S), 0.1, 0.6)
    signal = clean(resample(leadone.Recording(np.sin(phase) + 0.4 * np.sin(2 * phase), RATE_HZ)))
    silent = np.zeros(len(TIME_S) // FRAME, np.float32)
    marks = Marks._make([silent] * len(Marks._fields))._replace(noise=silent + 0.7, not_ecg=silent + not_ecg)
    assert ventricular_spans(marks, signal) == ([], [(0, len(TIME_S))] * is_found)


@pytest.mark.parametrize(
    ("rate_bpm", "code"), [(190, "ventricular_tachycardia"), (290, "ventricular_fibrillation")]
)
def test_smooth_ventricular_waves_are_named_by_their_rate(rate_bpm, code):
    phase = 2 * np.pi * rate_bpm / 60 * TIME_S
    swell = 1 + 0.12 * synthetic.band_noise(np.random.default_rng(0), len(TIME_S), 0.1, 0.6)
    result = analyzed(drawn([]) + swell * (np.sin(phase) + 0.25 * np.sin(2 * phase)))
    assert finding(result, code).priority == "urgent"
