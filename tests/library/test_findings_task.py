"""`leadone evaluate --task findings` on drawn records, and the labels that it judges by."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

from leadone.signal.network import Bundle, shipped_bundle
from leadone.training.data.records import Record
from leadone.training.evaluation import verdicts
from leadone.training.evaluation.bench import Bench
from leadone.training.evaluation.verdicts import Label, RhythmFinding
from leadone_service.cli.main import main
from tests.library.strips import drawn, sinus

pytestmark = pytest.mark.filterwarnings("ignore:::wfdb")


def label(record, span_s, verdict, code="pause"):
    return Label("afpdb-no-af", record, span_s, code, verdict, "drawn")


def with_pause(at_s=None, duration_s=72):
    beats = [beat for beat in sinus(duration_s=duration_s) if at_s is None or not at_s < beat[0] < at_s + 3]
    return drawn(beats, duration_s)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root, strip = tmp_path_factory.mktemp("data"), with_pause(duration_s=10)
    sets = {
        "afpdb-no-af": {
            "n01": with_pause(30),
            "n02": with_pause(40),
            "n03": with_pause(2),
            "n04": with_pause(),
        },
        "nsrdb": {"16265": strip},
        "vfdb": {"418": strip},
        "cudb": {"cu01": strip},
        "mitdb": {"100": strip},
        "bedside-alarms": {"a001l": with_pause(20, 30), "a002l": strip},
        "vt-alarms": {"v001l": strip},
        "ptbxl-100hz": {"00002": strip, "00003": strip, "00004": strip},
        "aftdb": {"n01": strip},
    }
    tables = {
        "bedside-alarms": "record,alarm,true_alarm\na001l,asystole,true\na002l,asystole,true",
        "ptbxl-100hz": "record,patient,statements\n00002,1,SR\n00003,2,1AVB\n00004,4,SR",
    }
    for database, records in sets.items():
        (place := root / database).mkdir()
        for name, samples in records.items():
            leads = np.stack([samples, -samples], axis=1)
            wfdb.wrsamp(name, 300, ["mV"] * 2, ["I", "II"], leads, fmt=["16"] * 2, write_dir=str(place))
            wfdb.wrann(name, "atr", np.array([300]), ["N"], fs=300, write_dir=str(place))
        if database in tables:
            (place / "labels.csv").write_text(tables[database])
    return root


def test_the_command_counts_lists_and_draws(folder, tmp_path, monkeypatch, capsys):
    labels = [label("n01", (31, 32), "true"), label("n02", (41, 42), "false"), label("n04", (9, 12), "true")]
    monkeypatch.setattr(verdicts, "read_labels", lambda: labels)
    options = ["--task", "findings", "--shipped-networks", "--all-patients", "--plot-findings", str(tmp_path)]
    assert main(["evaluate", str(folder), *options]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "pause 1 1 0 1 300.0 300.0 0.500 (1 of 2)" in lines  # One false in 288 s.
    assert "afpdb-no-af (trained on) 1.000 (2 of 2)" in lines  # The third lies before the later start.
    assert "true, and found 0.500 (1 of 2)" in lines
    assert "long_pr 0.000 (0 of 1) 1.000 (2 of 2)" in lines
    assert [line[:15] for line in lines if line.endswith(",pause,,")] == ["afpdb-no-af,n03"]
    assert all(words in " ".join(lines) for words in ("TRAINED ON every patient", "treadmill is left out"))
    plots = sorted(tmp_path.iterdir())
    assert [path.name.split("_")[1] for path in plots] == ["n01", "n02", "n03", "a001l"]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in plots)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--task", "findings"], "afpdb-no-af is not in"),
        (["--task", "waves", "--shipped-networks"], "need one of these tasks"),
        (["--task", "beats", "--plot-findings", "plots"], "needs --task findings"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_fitting(tmp_path, capsys, options, cause):
    assert main(["evaluate", str(tmp_path), "--cache-dir", str(tmp_path), *options]) == 1
    assert cause in capsys.readouterr().err


def test_other_networks_read_the_held_out_patients_alone(folder):
    bench = Bench(folder, "cascade", Bundle(shipped_bundle().graphs | {"frames": b"other"}))
    assert [each.patient for each in bench.records("ptbxl-100hz")] == ["ptbxl/1", "ptbxl/2"]
    assert (bench.title("mitdb"), "never saw them" in bench.caveat()) == ("mitdb", True)


def test_a_span_takes_the_shortest_label_of_its_code_that_it_overlaps():
    record = Record("n01", "afpdb/n02", 0, None)
    finding = RhythmFinding("afpdb-no-af", record, "pause", [(10, 13), (50, 53), (100, 103)])
    labels = [label("n01", (0, 100), "true"), label("n01", (52, 55), "false")]
    labels += [label("n01", (100, 103), "true", "av_block"), label("n02", (100, 103), "true")]
    assert finding.span_verdicts(labels) == ["true", "false", "unlabelled"]
    assert finding.verdict(labels) == "true"
    assert finding._replace(spans_s=finding.spans_s[1:]).verdict(labels) == "unlabelled"
    assert finding._replace(record=replace(record, name="n09")).verdict(labels) == "unlabelled"


def test_the_kept_labels_are_well_formed():
    for each in verdicts.read_labels():
        assert each.database in verdicts.UNLABELLED_DATABASES and each.code in verdicts.RHYTHM_CODES
        assert each.verdict in ("true", "false", "unsure") and each.seen
        assert 0 <= each.span_s[0] < each.span_s[1]
