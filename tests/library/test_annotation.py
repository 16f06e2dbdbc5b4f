"""The one annotation: its timeline, its templates, and that nothing derived from it contradicts the rest."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import leadone
from leadone import synthetic
from leadone.analysis.annotation import templates
from leadone.analysis.annotation.annotation import BEAT, WAVEFORM, Annotation
from leadone.analysis.interpretation.interpret import interpret
from leadone.analysis.pipeline import analyze_timed
from leadone.synthetic import SINUS, VENTRICULAR, WITHOUT_P, Wave
from tests.library.annotations import N, V, result_of
from tests.library.contradictions import contradictions, spans_of
from tests.library.strips import RATE_HZ, analyzed, codes, drawn, finding, sinus
from tests.library.test_rhythms import FLAGGED, outside

FROZEN = Path(__file__).parent / "frozen" / "annotation-1.bin"
EXAMPLES = [synthetic.example(label).samples for label in synthetic.LABELS]
PIECES = [*(samples for samples, _, _ in FLAGGED.values()), *EXAMPLES * 2, np.full(9000, np.nan)]


@settings(max_examples=120)
@given(
    st.lists(
        st.tuples(st.sampled_from(range(len(PIECES))), st.integers(0, 20), st.integers(3, 30)),
        min_size=3,
        max_size=9,
    )
)
def test_no_mixture_of_rhythms_gives_a_contradiction(pieces):
    samples = np.concatenate(
        [PIECES[index][start_s * 300 :][: length_s * 300] for index, start_s, length_s in pieces]
    )
    assert contradictions(analyzed(samples)) == []


def test_the_check_for_contradictions_can_fail():
    result = analyzed(FLAGGED["three ventricular beats"][0])
    result.beats.kind = ["normal"] * len(result.beats.kind)
    result.rhythms[0].code = "pause"
    assert {"the beats of VT are ventricular", "a pause has no beat"} <= {*contradictions(result)}


@pytest.mark.parametrize(
    ("label", "code"),
    [("normal", "sinus"), ("other", "sinus"), ("af", "atrial_fibrillation"), ("noisy", "unreadable")],
)
def test_a_plain_strip_has_one_rhythm(label, code):
    result = leadone.analyze(synthetic.example(label))
    assert [each.model_dump() for each in result.rhythms] == [{"code": code, "start_s": 0, "end_s": 30}]


@pytest.mark.parametrize(
    ("rr_s", "is_tachycardia"), [([0.59] * 2, True), ([0.59], False), ([0.6] * 5, False)]
)
def test_ventricular_tachycardia_is_three_beats_at_over_100_bpm(rr_s, is_tachycardia):
    result = result_of([1.0] * 10 + [0.7, *rr_s] + [1.0] * 10, [N] * 10 + [V] * (len(rr_s) + 1) + [N] * 10)
    assert ("ventricular_tachycardia" in codes(result)) == is_tachycardia


def test_a_slow_ventricular_rhythm_is_no_sinus_rhythm():
    result = result_of([1.0] * 20 + [1.5] * 5 + [1.0] * 20, [N] * 20 + [V] * 5 + [N] * 20)
    assert spans_of(result, "undetermined") == [pytest.approx((21.5, 27.5), abs=0.2)]


RAMP_S = np.linspace(0.8, 0.36, 200).tolist()


@pytest.mark.parametrize(
    ("before_s", "after_s", "is_svt"),
    [
        (RAMP_S, [], False),
        ([], RAMP_S[::-1], False),
        ([0.8] * 20, [], True),
        (RAMP_S, [0.6] * 20, True),
        (RAMP_S[:160], [], True),
        ([], [], True),
    ],
    ids=["ramps up", "ramps down", "starts at once", "ends at once", "jumps during exercise", "throughout"],
)
def test_a_fast_steady_rhythm_is_svt_unless_it_came_or_went_gradually(before_s, after_s, is_svt):
    rr_s = np.array(before_s + [0.35] * 150 + after_s)
    result = result_of(rr_s, scores={"p_wave_percent": 100 * (rr_s > 0.35)})
    assert ("supraventricular_tachycardia" in codes(result)) == is_svt


@pytest.mark.parametrize(("rr_s", "is_flutter"), [(0.8, False), (0.65, True)])
def test_flutter_waves_are_tremor_where_sinus_beats_march_through(rr_s, is_flutter):
    mark = np.repeat([0, 100, 0], 30)
    scores = {"af_percent": mark, "flutter_percent": mark, "p_wave_percent": 100 - mark}
    assert ("atrial_flutter" in codes(result_of(np.where(mark, rr_s, 0.8), scores=scores))) == is_flutter


def test_a_finding_counts_the_beats_that_the_holter_table_does():
    kinds, rr_s = np.zeros(200, int), np.ones(200)
    kinds[[10, 20]], kinds[50:58], rr_s[51:58] = V, V, 0.4
    result = result_of(rr_s, kinds)
    assert result.holter.ventricular.beat_count == 10
    described = finding(result, "premature_ventricular_beats").description
    assert described.startswith("10 premature ventricular beats among 200, 8 of them in tachycardia")


@pytest.mark.parametrize(("filling", "code"), [(0.0, "pause"), (np.nan, "unreadable")])
@pytest.mark.parametrize("length_s", [4, 15, 40])
def test_a_pause_or_a_short_unreadable_stretch_does_not_end_an_episode_of_af(filling, code, length_s):
    beats = outside(synthetic.af_beats(np.random.default_rng(0), 240), 100, 100 + length_s)
    f_waves = 0.025 * synthetic.band_noise(np.random.default_rng(1), 240 * RATE_HZ, 5, 8)
    f_waves[round(100.5 * RATE_HZ) : round((99.7 + length_s) * RATE_HZ)] = filling
    result = analyzed(drawn(beats, 240) + f_waves)
    assert code in {each.code for each in result.rhythms}
    assert [(each.label, each.start_s, each.end_s) for each in result.episodes] == [("af", 0, 240)]
    assert result.holter.af.count == 1


@pytest.mark.parametrize("start_s", np.arange(76.0, 83.0))
def test_a_run_across_the_border_of_two_windows_is_one_run(start_s):
    run = [(start_s + 0.4 * index, VENTRICULAR) for index in range(10)]
    beats = sorted(
        outside(sinus(duration_s=150), start_s - 0.45, start_s + 4.4) + run, key=lambda beat: beat[0]
    )
    result = analyzed(drawn(beats, 150))
    assert spans_of(result, "ventricular_tachycardia") == [pytest.approx((start_s, start_s + 3.6), abs=0.2)]
    assert "10 beats at 150 bpm" in finding(result, "ventricular_tachycardia").description


def test_beats_of_one_shape_share_a_template_in_either_polarity():
    second = replace(VENTRICULAR, qrs=(Wave(0.0, -1.3, 0.03, 0.03),), t=VENTRICULAR.t._replace(height_mv=0.4))
    odd = replace(WITHOUT_P, qrs=(Wave(-0.04, 0.8, 0.015, 0.015), Wave(0.04, -1.0, 0.015, 0.015)))
    beats = sinus(duration_s=200, pattern="NNNNNNV")
    beats = [(at_s, second if index % 21 == 6 else shape) for index, (at_s, shape) in enumerate(beats)]
    beats[100] = (beats[100][0], odd)
    beats = outside(beats, 199.5, 201)
    numbers = {SINUS: 1, VENTRICULAR: 2, second: 3, odd: 0}
    for samples in (drawn(beats, 200), -drawn(beats, 200)):
        assert analyzed(samples).beats.template == [numbers[shape] for _, shape in beats]


def test_noise_that_fills_every_slot_takes_no_template_from_the_heart():
    rng, slots, windows = np.random.default_rng(0), np.zeros(0, templates.SLOT), []
    usual, late = rng.normal(size=(2, *WAVEFORM.shape))
    for number in range(60):
        windows.append(np.zeros(12, BEAT))
        waveforms = [usual, late if number >= 50 else usual, *rng.normal(size=(10, *WAVEFORM.shape))]
        slots = templates.sort_beats(slots, windows[-1], np.array(waveforms), 12 * number)
    assert len(templates.finish_templates(slots, beats := np.concatenate(windows))) == 3
    assert beats["template"].tolist() == [1, 1, *[0] * 10] * 50 + [1, 2, *[0] * 10] * 10


def test_the_summary_names_a_slow_spell_and_not_the_one_premature_beat():
    early = sinus(duration_s=80, pattern="N" * 40 + "S" + "N" * 99)
    slow = [(at_s + early[-1][0] + 0.6, shape) for at_s, shape in sinus(46, duration_s=189.5)]
    late = [(at_s + slow[-1][0] + 0.5, shape) for at_s, shape in sinus(duration_s=30)]
    summary = analyzed(drawn(early + slow + late, 295)).summary
    assert summary.startswith("Not a normal rhythm, because of a slow heart rate of 46 bpm from 1 min")
    assert "Also seen: 1 premature atrial beat." in summary


def mixed_annotation():
    samples = np.concatenate(
        [EXAMPLES[2], EXAMPLES[1], EXAMPLES[1], FLAGGED["7 s between beats"][0], EXAMPLES[3]]
    )
    return analyze_timed(leadone.Recording(samples, RATE_HZ), "cascade")[0]


def test_a_stored_annotation_gives_the_result_again_without_the_samples():
    fields, annotation = mixed_annotation()
    again = interpret(Annotation.from_bytes(annotation.to_bytes()))
    assert again == {name: fields[name] for name in again}
    with pytest.raises(ValueError, match="newer leadone"):
        Annotation.from_bytes(annotation.to_bytes().replace(b'"format_version":2', b'"format_version":9'))


def test_an_annotation_of_format_1_still_opens():
    fields = interpret(Annotation.from_bytes(FROZEN.read_bytes()))
    assert (fields["label"], fields["priority"], fields["holter"].pauses.count) == ("af", "urgent", 1)
    assert fields["holter"].af.longest_s == pytest.approx((30, 90), abs=3)
    assert fields["beats"].kind.count("ventricular") == fields["beats"].template.count(2) == 4
    assert (fields["paced_share"], {*fields["beats"].paced}) == (0, {False})


@pytest.mark.parametrize(
    ("count", "codes_in_order"), [(2, ["sinus"]), (3, ["sinus", "undetermined", "sinus"])]
)
def test_slow_ventricular_beats_at_the_very_start_leave_the_timeline_whole(count, codes_in_order):
    rhythms = result_of([0.9] * 30, [V] * count + [N] * (30 - count)).rhythms
    assert [each.code for each in rhythms] == codes_in_order
