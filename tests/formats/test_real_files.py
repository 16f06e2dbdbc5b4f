"""The device files of the data folder against the right answers in its `cases.csv`."""

import csv
import io
import zipfile
from urllib.parse import parse_qsl

import numpy as np
import pytest
import scipy.io
import wfdb

import leadone
from leadone.recording import MILLIVOLTS_PER_UNIT
from leadone.result import LABELS


@pytest.fixture(scope="module")
def cases(data_dir):
    with (data_dir / "devices" / "cases.csv").open() as file:
        return [case | {"path": data_dir / "devices" / case["file"]} for case in csv.DictReader(file)]


def read_case(case):
    options = {
        key: float(value) if key == "sampling_rate_hz" else value for key, value in parse_qsl(case["query"])
    }
    return leadone.read(case["path"].read_bytes(), **options)


def test_every_file_has_its_rate_and_length(cases):
    assert cases
    for case in cases:
        if case["expected"].startswith("refused: "):
            with pytest.raises(leadone.InputError, match=case["expected"].removeprefix("refused: ")):
                read_case(case)
            continue
        recording = read_case(case)
        assert recording.sampling_rate_hz == float(case["sampling_rate_hz"]), case["file"]
        assert recording.duration_s == pytest.approx(float(case["seconds"]), abs=0.051), case["file"]
        assert recording.warnings == (), case["file"]
        assert case["expected"] != "lead I is read" or recording.lead == "I"


@pytest.fixture(scope="module")
def original_mv(data_dir):
    with zipfile.ZipFile(data_dir / "training2017.zip") as archive:
        return scipy.io.loadmat(io.BytesIO(archive.read("training2017/A00004.mat")))["val"][0] / 1000


def test_rewritten_files_hold_the_recording_that_they_were_made_from(cases, original_mv):
    for case in (case for case in cases if case["file"].startswith("made/")):
        recording = read_case(case)
        # The first seconds of the Polar file hold the strap's settling transient.
        time_s = np.arange(5, 29, 0.01)
        ours = np.interp(
            time_s * recording.sampling_rate_hz, np.arange(len(recording.samples)), recording.samples
        )
        original = np.interp(time_s * 300, np.arange(len(original_mv)), original_mv)
        assert np.corrcoef(ours, original)[0, 1] > 0.99, case["file"]
        if recording.unit:
            ours_mv = ours * {"mV": 1, "uV": 0.001}[recording.unit]
            assert ours_mv.std() == pytest.approx(original.std(), rel=0.03), case["file"]


@pytest.mark.parametrize("database", ["training2017", "mitdb", "ludb", "chapman", "cpsc2021"])
def test_public_records_read_as_the_reference_reads_them(data_dir, tmp_path, database):
    with zipfile.ZipFile(data_dir / f"{database}.zip") as archive:
        stem = next(name for name in archive.namelist() if name.endswith(".hea")).removesuffix(".hea")
        archive.extractall(tmp_path, [name for name in archive.namelist() if name.startswith(f"{stem}.")])
    reference, recording = wfdb.read_record(tmp_path / stem, layout="uniform"), leadone.read(tmp_path / stem)
    assert recording.sampling_rate_hz == reference.metadata.fs
    np.testing.assert_allclose(recording.samples, reference.signals.values[:, 0])


def wrong_labels(cases):
    wrong = {}
    for case in cases:
        expected = case["expected"].partition(" (")[0]
        if expected.removeprefix("not ") in LABELS:
            label = leadone.analyze(read_case(case)).label
            if (label == expected.removeprefix("not ")) == expected.startswith("not "):
                wrong[case["file"]] = label
    return wrong


def test_every_file_has_its_label(cases):
    assert wrong_labels(cases) == {}


STAND_IN_RATES_HZ = {
    "aecg.xml": 500,
    "apple_watch.pdf": 512,
    "arduino_labelled.txt": 100,
    "arduino_millis.csv": 98.04,
    "biopac.txt": 1000,
    "ecg.wav": 256,
    "fitbit_takeout.csv": 250,
    "flac.hea": 500,
    "kardia.pdf": 300,
    "kardia_six_leads.pdf": 300,
    "labchart.txt": 1000,
    "mcl1.hea": 500,
    "movesense.json": 125,
    "physiobank_atm.csv": 360,
    "polar_sdk.jsonl": 130,
    "records.json": 130,
    "waveform.dcm": 500,
}


@pytest.mark.parametrize(("name", "rate_hz"), STAND_IN_RATES_HZ.items())
def test_a_stand_in_holds_the_recording_that_it_was_made_from(data_dir, original_mv, name, rate_hz):
    given_hz = rate_hz if name == "arduino_labelled.txt" else None
    recording = leadone.read(data_dir / "cases" / "files" / name, sampling_rate_hz=given_hz)
    assert recording.sampling_rate_hz == pytest.approx(rate_hz, abs=0.005)
    # Apple's calibration pulse takes the place of the first samples.
    start_s = 185 / 512 if name == "apple_watch.pdf" else 0
    assert start_s + recording.duration_s == pytest.approx(30, abs=0.05)
    time_s = start_s + np.arange(len(recording.samples)) / recording.sampling_rate_hz
    original = np.interp(time_s * 300, np.arange(len(original_mv)), original_mv)
    assert np.corrcoef(recording.samples, original)[0, 1] > 0.999
    if recording.unit:
        assert (
            np.median(np.abs(recording.samples * {"mV": 1, "uV": 0.001}[recording.unit] - original)) < 0.002
        )
    assert len(recording.warnings) == (name == "mcl1.hea")


@pytest.mark.parametrize(
    ("name", "format_name", "duration_s", "start_time"),
    [
        ("lepu.txt", "lepu_text", 30, None),
        ("wellue_er1.dat", "wellue", 32, "2025-03-01T09:30:00"),
        ("unisens.zip", "unisens", 30, "2025-03-01T09:30:00"),
        ("bezier.pdf", "pdf", 30, None),
    ],
)
def test_one_af_recording_in_four_more_layouts(
    data_dir, original_mv, name, format_name, duration_s, start_time
):
    recording = leadone.read(data_dir / "cases" / "files" / name)
    assert (recording.format, recording.warnings) == (format_name, ())
    assert recording.duration_s == pytest.approx(duration_s, abs=0.01)
    assert (recording.start_time and recording.start_time.isoformat()) == start_time
    assert np.nanstd(recording.samples) * MILLIVOLTS_PER_UNIT[recording.unit] == pytest.approx(
        original_mv.std(), rel=0.01
    )
    result = leadone.analyze(recording)
    assert (result.label, result.measurements.heart_rate_bpm) == ("af", pytest.approx(64, abs=2))


@pytest.mark.parametrize(
    ("name", "duration_s", "missing_s", "start_time"),
    [("counter_wraps.csv", 30, 1.6, None), ("summer_time_ends.csv", 62, 0, "2025-10-26T02:59:29+02:00")],
)
def test_clocks_that_seem_to_go_back(data_dir, name, duration_s, missing_s, start_time):
    recording = leadone.read(data_dir / "cases" / "files" / name)
    assert (recording.duration_s, np.isnan(recording.samples).sum() / recording.sampling_rate_hz) == (
        duration_s,
        missing_s,
    )
    assert (recording.start_time and recording.start_time.isoformat()) == start_time
    result = leadone.analyze(recording)
    assert (result.label, set(result.beats.kind) - {"unknown"}) == ("normal", {"normal"})


@pytest.mark.parametrize(
    ("name", "start_time"),
    [
        ("devices/real/kardia_6_lead.atc", "2018-10-10T11:13:11-07:00"),
        ("devices/real/kardia_af.atc", None),
        ("devices/real/bitalino.txt", "2016-06-11T07:03:47.290000"),
        ("devices/real/apple_1.csv", "2024-01-01T12:00:00+01:00"),
        ("devices/real/plux.edf", "2020-03-16T19:15:24"),
        ("cases/files/labchart.txt", "2024-03-01T10:00:00"),
        ("cases/files/fitbit_takeout.csv", "2024-03-01T10:00:00+00:00"),
        ("cases/files/start_time.edf", "2025-07-01T23:05:09"),
    ],
)
def test_the_start_and_no_symptoms(data_dir, name, start_time):
    recording = leadone.read(data_dir / name)
    assert (recording.start_time and recording.start_time.isoformat(), recording.symptoms) == (start_time, ())
