"""Rhythms that must be named, and never called normal: drawn, and edited into real recordings."""

from dataclasses import replace

import numpy as np
import pytest

import leadone
from leadone import synthetic
from leadone.models.catalog import model_names
from leadone.models.classifier import NORMAL
from leadone.synthetic import SINUS, VENTRICULAR, WITHOUT_P, Wave
from leadone.training.data.challenge import load_challenge
from leadone.training.data.databases import load_database
from leadone.training.data.records import is_held_out
from tests.library.strips import RATE_HZ, TIME_S, analyzed, codes, drawn, finding, marked, sinus
from tests.library.test_result import assert_coherent

LONE_P = replace(SINUS, qrs=(), t=SINUS.t._replace(height_mv=0.0))


def outside(beats, start_s, end_s):
    return [beat for beat in beats if not start_s < beat[0] < end_s]


def fibrillation(seed=0):
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * np.cumsum(4.8 + 0.6 * synthetic.band_noise(rng, len(TIME_S), 0.2, 1.5)) / RATE_HZ
    return 0.45 * np.exp(0.3 * synthetic.band_noise(rng, len(TIME_S), 0.2, 1)) * np.sin(phase)


def with_run(count, rate_bpm, shape=VENTRICULAR):
    beats = sinus()
    run = [(beats[10][0] + 0.5 + index * 60 / rate_bpm, shape) for index in range(count)]
    return sorted(outside(beats, beats[10][0], run[-1][0] + 0.8) + run, key=lambda beat: beat[0])


def blocked(is_dropped, delay_s=lambda index: 0.0):
    """Sinus P waves at 76 bpm, each conducted after its delay unless it is dropped."""
    times_s = [at_s for at_s, _ in sinus(76)]
    conducted = [
        (at_s + delay_s(i), replace(SINUS, p=None)) for i, at_s in enumerate(times_s) if not is_dropped(i)
    ]
    return drawn(conducted) + synthetic.draw([(at_s, LONE_P) for at_s in times_s], 30)


def flutter(ratio):
    phase = 2 * np.pi * TIME_S / 0.21
    beats = [(at_s, WITHOUT_P) for at_s in np.arange(0.3, 30, ratio * 0.21)]
    return drawn(beats) + 0.08 * (np.sin(phase) + 0.4 * np.sin(2 * phase))


def pulse_wave():
    shape = synthetic.Shape(None, (Wave(0, 1, 0.07, 0.12),), Wave(0.3, 0.3, 0.07, 0.12))
    return drawn(sinus(shape=shape))


def ballistocardiogram():
    ringing = tuple(
        Wave(0.085 * k, height, 0.026, 0.026) for k, height in enumerate((0.3, -0.7, 1, -0.8, 0.4), -2)
    )
    return drawn(sinus(shape=synthetic.Shape(None, ringing, Wave(0.27, -0.2, 0.03, 0.03))))


# The samples, the finding and the priority.
FLAGGED = {
    "fibrillation throughout": (drawn([]) + fibrillation(), "ventricular_fibrillation", "urgent"),
    "fibrillation from 18 s": (
        drawn(outside(sinus(), 18, 30)) + fibrillation(1) * (TIME_S > 18),
        "ventricular_fibrillation",
        "urgent",
    ),
    "three ventricular beats": (drawn(with_run(3, 150)), "ventricular_tachycardia", "review"),
    "12 s of ventricular tachycardia": (drawn(with_run(34, 170)), "ventricular_tachycardia", "urgent"),
    "a run of atrial beats": (drawn(with_run(14, 165, WITHOUT_P)), "supraventricular_tachycardia", "review"),
    "no beat in the first 7 s": (drawn(outside(sinus(), -1, 7)), "pause", "review"),
    "no beat in the last 7 s": (drawn(outside(sinus(), 23, 31)), "pause", "review"),
    "no beat after the first 6 s": (drawn(outside(sinus(), 6, 31)), "pause", "review"),
    "7 s between beats": (drawn(outside(sinus(), 10, 17)), "pause", "urgent"),
    "a dropped beat with no P wave": (drawn(sinus(75)[:15] + sinus(75)[16:]), "pause", "review"),
    "one blocked P wave": (blocked(lambda i: i == 17), "av_block", "review"),
    "Wenckebach": (blocked(lambda i: i % 4 == 3, lambda i: (0, 0.08, 0.12)[i % 4]), "av_block", "review"),
    "2:1 block": (blocked(lambda i: i % 2), "av_block", "review"),
    "4:1 flutter": (flutter(4), "atrial_flutter", "review"),
    "27 bpm": (drawn(sinus(27)), "bradycardia", "urgent"),
    "195 bpm": (drawn(sinus(195, shape=WITHOUT_P)), "tachycardia", "urgent"),
}


@pytest.mark.parametrize("name", FLAGGED)
def test_the_rhythm_is_named_with_its_priority(name):
    samples, code, priority = FLAGGED[name]
    result = analyzed(samples)
    assert_coherent(result)
    assert (result.label, result.priority, finding(result, code).priority) == ("other", priority, priority)
    assert finding(result, code).spans_s
    assert all(words in result.summary for words in ("artefact", "unwell", "help now"))
    assert "record again" not in result.summary
    assert any(entry.feature.startswith("rule.") for entry in result.evidence["other"])


@pytest.mark.parametrize("model", model_names())
def test_no_model_calls_such_a_rhythm_normal(model):
    assert "normal" not in {analyzed(samples, model=model).label for samples, _, _ in FLAGGED.values()}


def test_a_run_has_its_length_and_rate_and_is_no_count_of_premature_beats():
    result = analyzed(drawn(with_run(12, 160)))
    assert "12 beats at 160 bpm" in finding(result, "ventricular_tachycardia").description
    assert codes(result) == {"ventricular_tachycardia"}


def test_a_beatless_end_says_that_lost_contact_can_look_the_same():
    pause = finding(analyzed(FLAGGED["no beat in the last 7 s"][0]), "pause")
    assert "Lost contact" in pause.description
    assert pause.spans_s == [pytest.approx((22.6, 30), abs=0.6)]


def test_flutter_at_2_to_1_is_flutter_or_supraventricular_tachycardia():
    assert codes(analyzed(flutter(2))) & {"atrial_flutter", "supraventricular_tachycardia"}


@pytest.mark.parametrize("level_mv", [-2.5, 1.3, 40.0])
@pytest.mark.parametrize(("start_s", "end_s"), [(12, 12.4), (12, 14.5), (12, 15.4), (0, 0.3), (8, 20)])
def test_a_stretch_at_the_rail_is_missing_and_no_pause(level_mv, start_s, end_s):
    result = analyzed(np.where((start_s <= TIME_S) & (end_s > TIME_S), level_mv, drawn(sinus())))
    assert (result.label, result.priority, codes(result)) == ("normal", "routine", set())
    assert marked(result, start_s, end_s)


@pytest.mark.parametrize("label", ["normal", "af"])
def test_clipped_r_waves_keep_their_label(label):
    result = analyzed(synthetic.example(label).samples.clip(max=0.6))
    assert (result.label, "clipping" in codes(result)) == (label, True)


@pytest.mark.parametrize("samples", [pulse_wave(), ballistocardiogram()], ids=["pulse", "ballistocardiogram"])
def test_another_signal_is_no_ecg(samples):
    result = analyzed(samples)
    assert (result.label, codes(result), result.beats.kind) == ("noisy", {"not_ecg"}, [])


def test_advice_for_noise_says_to_seek_help_if_unwell():
    assert "unwell should seek help now" in leadone.analyze(synthetic.example("noisy")).summary


@pytest.mark.parametrize(("start_s", "length_s"), [(100, 8), (93, 20), (100, 75)])
def test_a_pause_in_a_long_recording_is_whole_however_many_windows_it_spans(start_s, length_s):
    result = analyzed(drawn(outside(sinus(duration_s=300), start_s, start_s + length_s), 300))
    assert_coherent(result)
    assert (result.label, result.priority) == ("other", "urgent")
    assert finding(result, "pause").spans_s == [pytest.approx((start_s, start_s + length_s), abs=1)]


@pytest.mark.parametrize(
    ("name", "label", "code", "start_s"),
    [
        ("sinus_then_asystole", "other", "pause", 15),
        ("sinus_then_vf", "other", "ventricular_fibrillation", 15),
        ("ventricular_flutter", "other", "ventricular_fibrillation", 0),
        ("vt_run_5s", "other", "ventricular_tachycardia", 12),
        ("block_2to1", "other", "av_block", 0.5),
        ("wenckebach", "other", "av_block", 2),
        ("mobitz2_one_drop", "other", "av_block", 15),
        ("flutter_4to1", "other", "atrial_flutter", 0),
        ("ppg_pulse", "noisy", "not_ecg", 0),
        ("railed_gap", "normal", None, None),
        ("tremor", "normal", None, None),
        ("exercise_ramp", "other", "tachycardia", 0),
    ],
)
def test_the_drawn_cases(data_dir, name, label, code, start_s):
    result = leadone.analyze(leadone.read(data_dir / "cases" / "rhythms" / f"{name}.csv"))
    assert (result.label, codes(result)) == (label, {code} - {None})
    if code:
        assert finding(result, code).spans_s[0][0] == pytest.approx(start_s, abs=1)


@pytest.mark.parametrize(
    ("name", "span_s", "offers_both"), [("svt_abrupt", (8.8, 20.8), False), ("running_185", (0, 30), True)]
)
def test_svt_is_offered_beside_exercise_where_neither_end_is_seen(data_dir, name, span_s, offers_both):
    result = leadone.analyze(leadone.read(data_dir / "cases" / "rhythms" / f"{name}.csv"))
    assert finding(result, "supraventricular_tachycardia").spans_s == [pytest.approx(span_s, abs=0.6)]
    assert ("sinus tachycardia" in result.summary) == offers_both


def test_a_slow_spell_is_the_reason_and_its_one_premature_beat_is_not(data_dir):
    result = leadone.analyze(leadone.read(data_dir / "cases" / "rhythms" / "slow_spell_one_pac.csv"))
    assert result.summary.startswith("Not a normal rhythm, because of a slow heart rate of 46 bpm")
    assert finding(result, "bradycardia").spans_s == [pytest.approx((80, 270), abs=3)]


@pytest.fixture(scope="module")
def real(data_dir):
    """Clean, normal hand-held recordings that no network has seen, in mV, each with its result."""
    challenge, chosen = load_challenge(data_dir), []
    for name, recording, label in zip(challenge.names, challenge.recordings, challenge.labels, strict=True):
        if len(chosen) < 60 and is_held_out(name) and label == NORMAL and recording.duration_s == 30:
            result = leadone.analyze(recording)
            if (
                result.probabilities["normal"] > 0.95
                and result.quality.usable_fraction == 1
                and result.measurements.pr_ms
            ):
                chosen.append((recording.samples / 1000, result))
    return chosen


def flattened(samples, start_s, end_s):
    """A straight line, with a trace of noise."""
    start, end = round(start_s * RATE_HZ), min(round(end_s * RATE_HZ), len(samples) - 1)
    edited = samples.copy()
    edited[start:end] = np.linspace(samples[start], samples[end], end - start)
    edited[start:end] += np.random.default_rng(0).normal(0, 0.004, end - start)
    return edited


def beat_near(result, at_s):
    return min(result.beats.time_s, key=lambda beat_s: abs(beat_s - at_s))


def height(result):
    return np.ptp(result.median_beat.samples)


def without_qrs(samples, result, beats_s):
    for at_s in beats_s:
        samples = flattened(samples, at_s + result.median_beat.qrs_onset_ms / 1000 - 0.01, at_s + 0.42)
    return samples


def then_fibrillation(samples, result):
    start_s = beat_near(result, 16) + 0.4
    return flattened(samples, start_s, 30) + fibrillation(2) * height(result) * (start_s < TIME_S)


def with_real_run(samples, result):
    start_s = beat_near(result, 12) + 0.4
    run = synthetic.draw([(start_s + 0.15 + 0.36 * index, VENTRICULAR) for index in range(8)], 30)
    return flattened(samples, start_s, beat_near(result, start_s + 3.8) - 0.3) + run * height(result)


EDITS = {
    "a beatless end": (
        lambda samples, result: flattened(samples, beat_near(result, 21) + 0.45, 30),
        {"pause"},
    ),
    "a pause": (
        lambda samples, result: flattened(samples, beat_near(result, 12) + 0.45, beat_near(result, 16) - 0.3),
        {"pause"},
    ),
    "a blocked P wave": (
        lambda samples, result: without_qrs(samples, result, [beat_near(result, 15)]),
        {"av_block", "pause"},
    ),
    "fibrillation": (then_fibrillation, {"ventricular_fibrillation"}),
    "a ventricular run": (with_real_run, {"ventricular_tachycardia"}),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edited_real_strip_gets_the_finding(real, name):
    edit, wanted = EDITS[name]
    results = [analyzed(edit(*each)) for each in real]
    assert np.mean([bool(codes(result) & wanted) for result in results]) >= 0.9
    assert np.mean([result.label == "normal" for result in results]) <= 0.02
    assert np.mean([result.label == "af" for result in results]) <= 0.02


def test_real_strips_that_are_railed_or_clipped_stay_normal(real):
    railed = [analyzed(np.where(np.abs(TIME_S - 14) < 1.5, 2 * np.abs(each).max(), each)) for each, _ in real]
    clipped = [analyzed(each.clip(-0.6 * height(result), 0.6 * height(result))) for each, result in real]
    assert not any("pause" in codes(result) for result in railed)
    assert np.mean([result.label == "normal" for result in railed + clipped]) >= 0.95
    assert np.mean(["clipping" in codes(result) for result in clipped]) >= 0.8
    assert not any("clipping" in codes(result) for _, result in real)


def test_slow_sinus_rhythm_with_pauses_and_atrial_runs_is_not_af(data_dir):
    (record,) = (each for each in load_database(data_dir, "mitdb") if each.name == "232")
    result = leadone.analyze(record.recording)
    assert (result.label, result.af_burden, "pause" in codes(result)) == ("other", 0, True)
