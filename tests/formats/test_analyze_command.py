import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import leadone
from leadone.result import DISCLAIMER
from leadone.synthetic import example, example_body
from leadone_service.cli.batch import jobs
from leadone_service.cli.main import main
from tests.formats.writers import lines, table


@pytest.fixture
def analyze(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    # Forking the test runner, whose other tests leave threads behind, is not safe.
    monkeypatch.setattr(jobs, "_core_count", lambda: 1)

    def run(*arguments):
        return main(["analyze", *arguments]), *capsys.readouterr()

    return run


def save(name, label="normal"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(example_body(label))
    return name


def results(output):
    return [json.loads(line) for line in output.splitlines()]


def test_the_summary_says_what_a_reader_needs(analyze):
    code, output, _ = analyze(save("ecg.json", "af"))
    result = leadone.analyze(leadone.read("ecg.json"))
    text = " ".join(output.split())
    assert code == 0
    for expected in (
        f"Label {result.label}",
        f"af {result.probabilities['af']:.2f}",
        result.summary,
        f"heart rate {result.measurements.heart_rate_bpm} bpm",
        result.evidence[result.label][0].description.rstrip("."),
        "json, 30.0 s at 300 Hz, mV",
        DISCLAIMER,
    ):
        assert expected in text


def test_json_from_standard_input_is_the_librarys_result(analyze, monkeypatch):
    body = example_body("other")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(body)))
    code, output, _ = analyze("-", "--json")
    assert (code, results(output)) == (0, [leadone.analyze(leadone.read(body)).model_dump(mode="json")])


def test_an_error_names_the_flag_that_mends_it(analyze):
    samples = example("normal").samples
    Path("two.csv").write_bytes(table("a,b", samples, -samples))
    assert "Pass --lead" in analyze("two.csv")[2]
    assert "Pass --sampling-rate-hz" in analyze("two.csv", "--lead", "b")[2]
    code, output, _ = analyze("two.csv", "--lead", "b", "--sampling-rate-hz", "300", "--unit", "mV", "--json")
    assert code == 0
    assert results(output)[0]["recording"].items() >= {"lead": "b", "unit": "mV", "duration_s": 30}.items()


def test_a_folder_goes_on_past_a_bad_file_and_counts_a_wfdb_pair_once(analyze):
    save("set/z.json")
    Path("set/bad.csv").write_text("nothing here")
    Path("set/r.hea").write_bytes(lines("r 1 300", "r.dat 16 1000/mV 16 0 0 0 0 I"))
    Path("set/r.dat").write_bytes(np.round(example("af").samples * 1000).astype("<i2").tobytes())
    for clutter in ("r.atr", "README.md", ".DS_Store", "RECORDS", "scan.pdf"):
        Path("set", clutter).write_text("?")
    code, output, errors = analyze("set", "set/r.dat", "absent.csv", "--json")
    assert code == 1
    assert [result["file"] for result in results(output)] == ["set/r.hea", "set/z.json"]
    assert "set/bad.csv: No ECG samples" in errors
    assert "absent.csv: The file cannot be opened" in errors
    assert errors.endswith("2 failed.\n")


def test_file_names_stay_text_in_the_table_and_the_terminal(analyze):
    names = [save("=1+1.json"), save("a;@b.json"), save("红\x1b[31m\n.json")]
    Path("+bad").write_text("")
    code, output, errors = analyze(*names, "+bad", "--csv", "out.csv")
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert code == 1
    assert [row["file"] for row in rows] == ["'=1+1.json", "a;'@b.json", "红\\x1b[31m\\n.json", "'+bad"]
    assert [bool(row["error"]) for row in rows] == [False, False, False, True]
    assert float(rows[0][f"p_{rows[0]['label']}"]) >= 0.25
    assert "\x1b" not in output + errors


def test_the_table_is_never_an_input_and_never_replaces_one(analyze):
    save("set/a.csv")
    assert [analyze("set", "--csv", "set/out.csv")[0] for _ in range(2)] == [0, 0]
    code, _, errors = analyze("set", "--csv", "set/a.csv")
    assert (code, "overwrite" in errors) == (1, True)
    assert Path("set/a.csv").read_bytes() == example_body("normal")


def test_reports(analyze):
    assert analyze(save("a/ecg.json"), "--report", "one.svg")[0] == 0
    assert b"<svg" in Path("one.svg").read_bytes()
    assert analyze("a", save("b/ecg.json"), "--report", "out")[0] == 0
    assert {path.name: path.read_bytes()[:4] for path in Path("out").iterdir()} == {
        "ecg.pdf": b"%PDF",
        "ecg-2.pdf": b"%PDF",
    }
    code, output, errors = analyze("a/ecg.json", "--report", "absent/one.pdf")
    assert (code, "Label" in output, "cannot be written" in errors) == (1, True, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "oracle"], "model must be"),
        (["--unit", "kV"], "unit must be"),
        (["--sampling-rate-hz", "nan"], "90 to 10000 Hz"),
        (["--report", "both.pdf"], "must name a folder"),
        (["--csv", "absent/out.csv"], "No such file"),
    ],
)
def test_a_bad_option_is_said_once_before_any_work(analyze, options, message):
    code, output, errors = analyze(save("a.json"), save("b.json"), *options)
    assert (code, output, errors.count(message)) == (1, "", 1)


CRASHING_COMMAND = """
import os, sys, leadone
from leadone_service.cli.batch import jobs
from leadone_service.cli.main import main

def read(path, real_read=leadone.read, **options):
    print("process", os.getpid(), file=sys.stderr, flush=True)
    if path.name == "3.json":
        os._exit(9)
    if path.name == "5.json":
        raise KeyError("0.123 mV")
    return real_read(path, **options)

leadone.read, jobs._core_count = read, lambda: 2
sys.exit(main(["analyze", ".", "--json"]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the fault reaches the workers by forking")
def test_workers_keep_the_order_and_outlast_a_crash(tmp_path):
    for number in range(8):
        save(tmp_path / f"{number}.json")
    command = [sys.executable, "-c", CRASHING_COMMAND]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert [result["file"] for result in results(done.stdout)] == [f"{n}.json" for n in (0, 1, 2, 4, 6, 7)]
    assert "3.json: The analysis crashed" in done.stderr
    assert "5.json: The analysis failed" in done.stderr
    assert "0.123" not in done.stderr
    assert len({line for line in done.stderr.splitlines() if line.startswith("process")}) > 2
