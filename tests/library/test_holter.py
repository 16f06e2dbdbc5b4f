"""The Holter summary, against beats whose totals are known; and long recordings on several cores."""

import csv
import io
import json
import subprocess
import sys
from datetime import datetime, time
from itertools import pairwise
from pathlib import Path
from time import monotonic, sleep

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import leadone
from leadone import Recording, Result, synthetic
from leadone.analysis import parallel
from leadone.analysis.batches import add_batch, analyze_batch, batches_of, finish
from leadone.analysis.interpretation.episodes import Stretch, abridged
from leadone.analysis.second_pass import Annotator
from leadone.reports.context import ReportContext
from leadone.reports.export import beats_csv, episodes_csv
from leadone.reports.printable import render_pdf
from leadone.result import Beats, Episode
from leadone_service.cli.main import main
from tests.library.annotations import S, V, annotation_of, result_of


@pytest.fixture(scope="module")
def paroxysm():
    """Two minutes of AF between two of sinus rhythm."""
    parts = [synthetic.example(label, duration_s=120).samples for label in ("normal", "af", "normal")]
    recording = Recording(np.concatenate(parts), 300, unit="mV", start_time=datetime(2025, 3, 1, 23, 57))
    return recording, leadone.analyze(recording)


def test_rates_have_their_times_and_strips():
    rr_s = [1.0] * 100 + [1.5] * 8 + [1.0] * 88 + [0.5] * 24 + [1.0] * 88
    holter = result_of(rr_s).holter
    assert (holter.lowest_rate.bpm, holter.mean_rate_bpm, holter.highest_rate.bpm) == (40, 62, 120)
    assert holter.lowest_rate.time_s == pytest.approx(106, abs=1)
    assert holter.highest_rate.time_s == pytest.approx(206, abs=1)
    strips = {strip.code: strip.span_s for strip in holter.strips}
    assert strips["highest_rate"] == pytest.approx((201, 211), abs=1)


def test_noise_and_fibrillation_give_no_extreme_rate():
    rr_s = [1.0] * 100 + [0.25] * 80 + [1.0] * 80 + [30.0] + [1.0] * 70
    holter = result_of(rr_s, noise=[(100, 120)], fibrillation=[(201, 229)]).holter
    assert (holter.lowest_rate.bpm, holter.mean_rate_bpm, holter.highest_rate.bpm) == (60, 60, 60)
    assert holter.analysed_s == 280.5
    assert (holter.strips[0].code, holter.strips[0].span_s) == ("ventricular_fibrillation", (199, 209))


def test_premature_beats_are_counted_by_kind_and_company():
    kinds, rr_s = np.zeros(200, np.int64), np.ones(200)
    kinds[[10, 20, 21, 40, 41, 42, 60, 61, 62, 63, 64]], kinds[[11, 90, 91]] = V, S
    rr_s[41:43], rr_s[61:65] = 0.4, 0.5
    holter = result_of(rr_s, kinds).holter
    counts = [
        (each.beat_count, each.single_count, each.couplet_count, each.run_count)
        for each in (holter.ventricular, holter.supraventricular)
    ]
    assert counts == [(11, 1, 1, 2), (3, 1, 1, 0)]
    longest, fastest = holter.ventricular.longest_run, holter.ventricular.fastest_run
    assert (longest.beat_count, longest.rate_bpm, longest.start_s, longest.end_s) == (5, 120, 59.8, 61.8)
    assert (fastest.beat_count, fastest.rate_bpm) == (3, 150)


def test_variability_leaves_out_af_premature_beats_and_missed_beats():
    rr_s, kinds = np.tile([0.9, 1.0], 300), np.zeros(600, np.int64)
    rr_s[50:52], kinds[50] = (0.75, 1.15), S
    rr_s[100] = 1.9
    rr_s[300:400] = np.random.default_rng(0).uniform(0.7, 1.2, 100)
    holter = result_of(rr_s, kinds, af=[(280, 390)]).holter
    assert holter.sdnn_ms == pytest.approx(50, abs=0.2)
    assert holter.rmssd_ms == pytest.approx(100, abs=0.1)


def test_hours_follow_the_clock_and_add_up_to_the_totals():
    rr_s, kinds = np.array([1.0] * 3000 + [3.0] + [0.5] * 10_000), np.zeros(13_001, np.int64)
    kinds[[5, 4000, 12_999]] = V
    spans_s = {"af": [(1000, 1300), (5000, 5060)], "calm": [(3000, 3003)], "noise": [(100, 110)]}
    result = result_of(rr_s, kinds, start_time="2025-03-01T22:40:00", **spans_s)
    holter = result.holter
    assert (holter.start_date, holter.start_time) == ("2025-03-01", "22:40:00")
    assert [(hour.start_s, hour.af_s, hour.pause_count) for hour in holter.hours] == [
        (0, 200, 0),
        (1200, 100, 1),
        (4800, 60, 0),
    ]
    assert [hour.mean_rate_bpm for hour in holter.hours] == [60, 90, 120]
    assert [hour.ventricular_count for hour in holter.hours] == [1, 1, 1]
    assert sum(hour.beat_count for hour in holter.hours) == holter.beat_count == 13_001
    assert sum(hour.analysed_s for hour in holter.hours) == holter.analysed_s == 7993.5
    assert holter.af.model_dump() == {"count": 2, "total_s": 360, "longest_s": (1000, 1300)}
    assert holter.pauses.model_dump() == {"count": 1, "total_s": 2.99, "longest_s": (3000.003, 3002.997)}
    assert "16 min 40 s" in result.summary
    strips = {strip.code: strip.span_s for strip in holter.strips}
    assert {finding.code for finding in result.findings} < set(strips)
    assert (strips["longest_af"], strips["pause"]) == ((1145, 1155), (2996.5, 3006.5))


def test_a_day_takes_a_few_bytes_a_beat_and_lists_only_its_longest_noise():
    day = {"rr_s": np.full(108_000, 0.8), "noise": [(at_s, at_s + 2) for at_s in range(50, 25_000, 100)]}
    assert len(annotation_of(**day).to_bytes()) < 15 * 108_000
    result = result_of(**day)
    assert (len(result.beats.time_s), len(result.quality["noisy_spans_s"])) == (108_000, 200)
    assert (len(result.holter.hours), result.holter.analysed_s) == (24, 85_900.5)


def test_up_to_an_hour_keeps_every_span():
    result = result_of(
        np.full(4000, 0.8), [0, 0, 0, V] * 1000, noise=[(at, at + 1) for at in range(0, 3000, 10)]
    )
    assert (len(result.quality["noisy_spans_s"]), len(result.findings[0].spans_s)) == (300, 1000)


@given(st.integers(0, 1000))
def test_abridged_episodes_still_tile_and_keep_all_af(seed):
    random = np.random.default_rng(seed)
    edges = np.cumsum([0, *random.choice([20, 40, 5000], 1500, p=[0.6, 0.39, 0.01])]).tolist()
    labels = random.choice(["normal", "other", "noisy", "af"], 1500, p=[0.4, 0.3, 0.28, 0.02])
    episodes = [Stretch(*span, label) for label, span in zip(labels, pairwise(edges), strict=True)]
    fewer = list(abridged(episodes))
    assert [each for each in fewer if each.label == "af"] == [each for each in episodes if each.label == "af"]
    assert (fewer[0].start, fewer[-1].end) == (0, edges[-1])
    assert all(first.end == second.start for first, second in pairwise(fewer))
    assert len(fewer) < 600
    for long in (each for each in episodes if each.end - each.start == 5000):
        assert next(each for each in fewer if each.end > long.start).label == long.label


def test_a_drawn_paroxysm(paroxysm):
    _, result = paroxysm
    holter = result.holter
    assert holter.af.count == 1 and holter.af.longest_s == pytest.approx((120, 240), abs=5)
    assert [hour.end_s for hour in holter.hours] == [180, 360]
    assert holter.lowest_rate.bpm <= holter.mean_rate_bpm <= holter.highest_rate.bpm
    assert Result.model_validate_json(result.model_dump_json()) == result
    assert leadone.analyze(synthetic.example("normal", duration_s=61)).holter is None


def test_a_recording_with_no_signal_has_no_rates():
    holter = leadone.analyze(np.full(100 * 100, np.nan), 100).holter
    assert (holter.analysed_s, holter.beat_count, holter.af.count) == (0, 0, 0)
    assert {holter.lowest_rate, holter.mean_rate_bpm, holter.sdnn_ms, holter.hours[0].mean_rate_bpm} == {None}


def test_an_annotator_that_is_stored_between_batches_gives_the_same_result(paroxysm):
    recording, result = paroxysm
    annotator = Annotator()
    for batch in batches_of(recording, 5):
        annotator = Annotator.from_bytes(annotator.to_bytes())
        add_batch(annotator, analyze_batch(recording, batch, "cascade"))
        so_far = finish(annotator, recording, "cascade")
    assert Result.model_validate(so_far.fields) == result


def test_a_part_is_analysed_as_its_samples_alone_would_be(paroxysm):
    recording, _ = paroxysm
    part = leadone.analyze(recording, start_s=200, duration_s=70)
    assert part.beats == leadone.analyze(recording.samples[60_000:81_000], 300).beats
    assert (part.recording.start_s, part.recording.duration_s) == (200, 70)
    assert (part.holter.start_date, part.holter.start_time) == ("2025-03-02", "00:00:20")
    assert "times count from there" in part.warnings[-1]
    undated = Recording(recording.samples, 300, start_time=time(23, 59))
    assert leadone.analyze(undated, start_s=290).holter.start_time == "00:03:50"


def test_a_subprocess_gives_the_same_batches_and_its_death_loses_none(paroxysm, monkeypatch):
    recording, _ = paroxysm
    answers, ask = [], parallel.Subprocess.call

    def ask_then_kill(process, *call):
        answers.append(ask(process, *call))
        process.kill()
        return answers[-1]

    def wait_for_the_subprocess(*task):
        deadline_s = monotonic() + 120
        while not answers and monotonic() < deadline_s:
            sleep(0.05)
        return analyze_batch(*task)

    monkeypatch.setattr(parallel.Subprocess, "call", ask_then_kill)
    monkeypatch.setattr(parallel, "analyze_batch", wait_for_the_subprocess)
    monkeypatch.setattr(parallel, "WINDOWS_PER_BATCH", 3)
    shared = [each for batch in parallel.analyze_batches(recording, "cascade", 2) for each in batch]
    assert len(answers) == 1
    assert shared == analyze_batch(recording, next(batches_of(recording)), "cascade")


SCRIPT_WITHOUT_A_GUARD = """
import os, sys, threading
import numpy as np
import leadone
from leadone import synthetic

print("started")
samples = np.full(7300 * 300, np.nan)
samples[-9000:] = synthetic.example("normal", duration_s=30).samples
shares, children = [], set()

def note(share):
    shares.append(share)
    children.update(open(f"/proc/self/task/{threading.get_native_id()}/children").read().split())

def analyze():
    print(leadone.analyze(samples, 300, cores=2, on_progress=note).holter.beat_count > 20)

thread = threading.Thread(target=analyze)
thread.start()
thread.join()
print(shares == sorted(shares), shares[-1], [os.path.exists(f"/proc/{child}") for child in children])
"""


@pytest.mark.skipif(
    not Path("/proc/thread-self/children").exists(), reason="finds the subprocess through /proc"
)
def test_two_cores_from_a_thread_of_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT_WITHOUT_A_GUARD)
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True
    )
    assert (done.stdout.splitlines(), done.stderr) == (["started", "True", "True 1.0 [False]"], "")


def test_the_tables_hold_every_beat_and_episode(paroxysm):
    _, result = paroxysm
    beats, episodes = (
        list(csv.DictReader(io.StringIO(write(result)))) for write in (beats_csv, episodes_csv)
    )
    assert Beats(**{name: [row[name] for row in beats] for name in Beats.model_fields}) == result.beats
    assert [Episode(**row) for row in episodes] == result.episodes


@pytest.mark.filterwarnings("ignore:::wfdb")
def test_the_command_on_a_part_of_a_long_record(paroxysm, tmp_path, capsys):
    recording, _ = paroxysm
    counts = np.full(9000 * 300, -32768, "<i2")
    counts[5000 * 300 : 5360 * 300] = 1000 * recording.samples
    counts.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"r 1 300 {len(counts)} 08:00:00\nr.dat 16 1000 16 0 0 0 0 I\n")
    options = ["--start-s", "4000", "--duration-s", "3700", "--export", str(tmp_path), "--json"]
    assert main(["analyze", str(tmp_path / "r.hea"), *options]) == 0
    output, errors = capsys.readouterr()
    result = Result.model_validate(json.loads(output))
    assert errors.startswith("Analysing: ")
    assert (result.recording.duration_s, result.holter.start_time) == (3700, "09:06:40")
    assert result.holter.af.longest_s == pytest.approx((1120, 1240), abs=5)
    read = wfdb.read_annotations(tmp_path / "r", annotator="leadone")
    beats_s = read.sample[np.isin(read.symbol, [*"NSVQ"])] / 300
    np.testing.assert_allclose(beats_s, np.array(result.beats.time_s) + 4000, atol=0.002)
    assert (tmp_path / "r.beats.csv").read_text() == beats_csv(result)
    assert (tmp_path / "r.episodes.csv").read_text() == episodes_csv(result)
    assert main(["analyze", str(tmp_path), "--start-s", "9000"]) == 1
    assert "--start-s leaves less than 8 s" in (errors := capsys.readouterr().err)
    assert "Done 1/1" in errors


def test_a_holter_report_is_not_read_back_as_a_recording(paroxysm):
    with pytest.raises(leadone.InputError, match="strips are excerpts"):
        leadone.read(render_pdf(*paroxysm, ReportContext()))
