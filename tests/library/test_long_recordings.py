from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadone import synthetic
from leadone.analysis.batches import add_batch, analyze_batch, finish
from leadone.analysis.second_pass import Annotator
from leadone.recording import Recording
from leadone.result import Result
from leadone.signal.windows import windows_of
from tests.library.strips import analyzed, assert_each_beat_once, codes, drawn, sinus
from tests.library.test_result import assert_coherent


def part(label, duration_s, seed=0):
    return synthetic.example(label, duration_s=duration_s, seed=seed).samples


@given(st.integers(2400, 1_080_000))
def test_windows_tile_the_recording(count):
    windows = [*windows_of(count)]
    assert (windows[0].own_start, windows[-1].own_end) == (0, count)
    assert all(first.own_end == second.own_start for first, second in pairwise(windows))
    assert all(0 <= each.start <= each.own_start < each.own_end <= each.end <= count for each in windows)


@given(st.integers(18_400, 200_000), st.integers(1, 200_000))
def test_more_samples_move_no_window_but_the_last(count, more):
    before = [*windows_of(count)]
    assert [*windows_of(count + more)][: len(before) - 1] == before[:-1]


@pytest.mark.parametrize("duration_s", [30, 150])
def test_windows_that_crossed_as_bytes_give_the_same_result(duration_s):
    samples = np.concatenate([part(label, duration_s / 3) for label in ("other", "af", "noisy")])
    samples[900:1500] = np.nan
    recording, annotator = Recording(samples, 300, unit="mV"), Annotator()
    add_batch(annotator, batch := analyze_batch(recording, windows_of(len(samples)), "cascade"))
    assert max(map(len, batch)) < 12_000
    assert Result.model_validate(finish(annotator, recording, "cascade").fields) == analyzed(samples)
    with pytest.raises(ValueError, match="does not follow"):
        add_batch(annotator, batch[-1:])


def test_a_long_recording_is_not_confident_of_a_brief_episode_or_of_what_was_mostly_unread():
    normal, af = part("normal", 300), part("af", 300)
    brief, lasting = (np.concatenate([normal, af[: seconds * 300]]) for seconds in (35, 200))
    half_unread = np.concatenate([normal, part("noisy", 300)])
    answers = [(each.label, each.confident) for each in map(analyzed, (brief, lasting, normal, half_unread))]
    assert answers == [("af", False), ("af", True), ("normal", True), ("normal", False)]


def test_episodes_begin_past_61_s():
    assert analyzed(part("normal", 61)).episodes == []
    result = analyzed(part("normal", 62))
    assert [(each.label, each.start_s, each.end_s) for each in result.episodes] == [("normal", 0, 62)]
    assert result.af_burden == 0


@pytest.mark.parametrize("start_s", [0, 100, 103, 105, 108, 270])
def test_30_s_of_af_anywhere_makes_it_af(start_s):
    samples = part("normal", 300).copy()
    samples[start_s * 300 : (start_s + 30) * 300] = part("af", 30, seed=start_s)
    result = analyzed(samples)
    assert_coherent(result)
    assert result.label == "af"
    (episode,) = (each for each in result.episodes if each.label == "af")
    assert (episode.start_s, episode.end_s) == pytest.approx((start_s, start_s + 30), abs=4)
    assert result.af_burden == pytest.approx(0.1, abs=0.02)
    assert result.evidence_span_s[0] == pytest.approx(start_s, abs=20)


@pytest.mark.parametrize("length_s", [15, 20])
def test_a_shorter_stretch_of_af_is_never_told_as_no_sign_of_it(length_s):
    result = analyzed(np.concatenate([part("normal", 107), part("af", length_s), part("normal", 120)]))
    assert not result.confident
    assert "no sign of atrial fibrillation" not in result.summary


def test_one_premature_beat_in_an_hour_is_a_finding_and_not_the_label():
    beats = sinus(duration_s=3600, pattern="N" * 2500 + "V" + "N" * 2500)
    result = analyzed(drawn(beats, 3600))
    assert (result.label, codes(result)) == ("normal", {"premature_ventricular_beats"})
    assert result.beats.kind.count("ventricular") == 1
    assert_each_beat_once(result, beats)


def test_frequent_premature_beats_are_other():
    assert analyzed(part("other", 180)).label == "other"


def test_burden_is_a_share_of_readable_time():
    result = analyzed(np.concatenate([part("af", 120), np.full(240 * 300, np.nan), part("normal", 120)]))
    assert [each.label for each in result.episodes] == ["af", "noisy", "normal"]
    assert result.af_burden == pytest.approx(0.5, abs=0.05)
    assert result.quality.usable_fraction == pytest.approx(0.5, abs=0.03)


def test_an_hour_of_noise_with_rare_bursts_is_noisy():
    rng = np.random.default_rng(0)
    samples = 0.05 * rng.standard_normal(3600 * 300)
    for start in rng.integers(len(samples), size=40):
        samples[start : start + 150] *= 100
    result = analyzed(samples)
    assert (result.label, result.measurements.heart_rate_bpm, result.af_burden) == ("noisy", None, None)
