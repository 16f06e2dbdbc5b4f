"""The WFDB annotations, as the wfdb package reads them."""

import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

import leadone
from leadone import synthetic
from leadone.reports.export import wfdb_annotations
from leadone.result import RHYTHM_CODES, Beats, Episode, Rhythm
from tests.library.strips import drawn, sinus

pytestmark = pytest.mark.filterwarnings("ignore:::wfdb")


@pytest.fixture(scope="module")
def result():
    return leadone.analyze(synthetic.example("normal"))


def read_back(folder, result, **changed):
    (folder / "r.leadone").write_bytes(wfdb_annotations(result.model_copy(update=changed)))
    return wfdb.read_annotations(folder / "r", annotator="leadone")


def timeline(*stretches):
    return [Rhythm(code=code, start_s=start_s, end_s=end_s) for code, start_s, end_s in stretches]


def normal_beats(*times_s):
    return Beats(time_s=times_s, kind=["normal"] * len(times_s))


@pytest.mark.parametrize("rate_hz", [128, 499.5, 10_000])
def test_a_result_without_a_timeline_gives_its_episodes(result, tmp_path, rate_hz):
    times_s = [0.0, 0.5, 130.004, 13 * 86400.0]
    beats = Beats(time_s=times_s, kind=["normal", "supraventricular", "ventricular", "unknown"])
    episodes = [Episode(label="normal", start_s=0, end_s=100), Episode(label="af", start_s=100, end_s=2e6)]
    part = result.recording.model_copy(update={"sampling_rate_hz": rate_hz, "start_s": 60})
    read = read_back(tmp_path, result, beats=beats, episodes=episodes, recording=part, rhythms=[])
    assert (read.fs, read.symbol) == (rate_hz, ["+", "N", "S", "+", "V", "Q"])
    assert read.sample.tolist() == [round((60 + at_s) * rate_hz) for at_s in sorted([0, 100, *times_s])]
    assert [note for note in read.aux_note if note] == ["(N", "(AFIB"]


def test_every_rhythm_has_its_note(result, tmp_path):
    rhythms = timeline(
        *((code, at, at + 1) for at, code in enumerate([*RHYTHM_CODES, "from_a_later_release"]))
    )
    read = read_back(tmp_path, result, rhythms=rhythms)
    notes = [note for note in read.aux_note if note]
    assert " ".join(notes) == "(N (AFIB (AFL (SVTA (VT (VF (BII (ASYS (P (OTHER (NOISE (OTHER"
    assert read.sample[np.array(read.symbol) == "+"].tolist() == [*range(0, 3600, 300)]


def test_fibrillation_is_bracketed_and_noise_is_marked(result, tmp_path):
    rhythms = timeline(
        ("unreadable", 0, 4),
        ("sinus", 4, 10),
        ("unreadable", 10, 20),
        ("ventricular_fibrillation", 20, 30),
    )
    read = read_back(tmp_path, result, rhythms=rhythms, beats=normal_beats(4, 12))
    assert [*zip(read.sample, read.symbol, read.subtype, strict=True)] == [
        (0, "+", 0),
        (0, "~", 0x33),  # bxb's shutdown, whose end must come next.
        (1200, "~", 0),
        (1200, "+", 0),
        (1200, "N", 0),
        (3000, "+", 0),
        (3000, "~", 0x03),
        (3600, "N", 0),
        (6000, "~", 0),
        (6000, "+", 0),
        (6000, "[", 0),
        (8999, "]", 0),
    ]


def test_wfdbs_comparator_finds_the_drawn_beats_around_a_gap(tmp_path):
    samples = drawn(beats := sinus())
    samples[3000:4500] = np.nan
    read = read_back(tmp_path, leadone.analyze(samples, 300))
    symbols, true = np.array(read.symbol), np.array([round(300 * at_s) for at_s, _ in beats])
    start, end = read.sample[symbols == "~"]
    assert (start, end) == pytest.approx((3000, 4500), abs=300)
    true = true[(true < start) | (true > end)]
    compared = compare_annotations(true, read.sample[symbols == "N"], window_width=45)
    assert compared.fp == 0 and compared.fn <= 1
