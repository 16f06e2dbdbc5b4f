import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import leadone
from leadone.result import DISCLAIMER
from leadone.synthetic import example, example_body
from leadone_service.cli.batch import run as batch_run
from leadone_service.cli.main import main
from tests.formats.writers import lines, table
from tests.reports.results import make_finding, make_result, make_urgent_result, rule_evidence


@pytest.fixture
def analyze(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batch_run, "core_count", lambda: 1)

    def run(*arguments):
        return main(["analyze", *arguments]), *capsys.readouterr()

    return run


@pytest.fixture
def shown(analyze, monkeypatch):
    """The text and the table's row for a result."""

    def show(result):
        monkeypatch.setattr(leadone, "analyze", lambda *_, **__: result)
        code, output, _ = analyze(save("ecg.json"), "--csv", "out.csv")
        assert code == 0
        with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
            (row,) = csv.DictReader(file)
        return " ".join(output.split()), row

    return show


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
    reasons = [sign.statement for sign in result.signs.get(result.label, [])]
    reasons += [entry.description.rstrip(".") for entry in result.evidence[result.label]]
    assert code == 0
    for expected in (
        f"Label {result.label}",
        f"af {result.probabilities['af']:.2f}",
        result.summary,
        f"heart rate {result.measurements.heart_rate_bpm} bpm",
        reasons[0],
        "json, 30.0 s at 300 Hz, mV",
        DISCLAIMER,
    ):
        assert expected in text


def test_the_text_leads_with_the_priority_then_the_gravest_finding_and_the_signs(shown):
    result = make_urgent_result()
    result.confident = False
    beats = make_finding(
        "premature_atrial_beats", "routine", *((start_s, start_s + 0.4) for start_s in range(5))
    )
    result.findings = [beats, *reversed(result.findings)]
    result.evidence["other"].append(rule_evidence())
    text, row = shown(result)
    findings = [
        "Urgent: Ventricular tachycardia: 34 beats at 176 bpm for 11.6 s, from 12.4 s. [12.4 to 24.0 s]",
        "Needs review: A pause of 2.3 s. [24.0 to 26.3 s]",
        "Seen: premature_atrial_beats. [0.0 to 0.4 s, 1.0 to 1.4 s, 2.0 to 2.4 s and 2 more]",
    ]
    signs = [
        "Premature beats, for other (+2.9): 34 ventricular beats among 56 (normal: none). [12.4 to 24.0 s]",
        "Signal quality, against other (-0.4): A clean recording.",
    ]
    assert text.startswith("ecg.json Priority Urgent. A clinician should see this recording now.")
    assert "now. Gravest Ventricular tachycardia Label other" in text
    assert (
        f"Findings {' '.join(findings)} Signs {signs[0]} +2.1 Ventricular beats: 34 (normal: 0) {signs[1]}"
        in text
    )
    assert rule_evidence().description in text
    assert "record again" not in text
    assert (row["priority"], row["findings"]) == (
        "urgent",
        "ventricular_tachycardia pause premature_atrial_beats",
    )
    assert (row["finding_details"].split(" | "), row["signs"].split(" | ")) == (findings, signs)


def test_a_result_stored_by_0_1_0_shows_whole_in_the_columns_that_it_had(shown):
    text, row = shown(make_result(confident=False))
    assert text.startswith("ecg.json Label af, not confident: record again or ask a clinician")
    evidence = "for af (+1.8): How much successive beat intervals differ: 0.31 (normal: 0.01 to 0.09)"
    assert f"Findings The heart rate is 112 bpm. Evidence {evidence}" in text
    assert ",".join(row).startswith(
        "file,label,confident,p_normal,p_af,p_other,p_noisy,heart_rate_bpm,pr_ms,qrs_ms,qt_ms,qtc_ms,af_burden,"
        "usable_fraction,findings,format,lead,sampling_rate_hz,duration_s,model,model_version,summary,warnings,error,"
    )
    assert (row["priority"], row["signs"], row["findings"]) == ("", "", "tachycardia")


def test_json_from_standard_input_is_the_librarys_result(analyze, monkeypatch):
    body = example_body("other")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(body)))
    code, output, _ = analyze("-", "--json")
    assert (code, results(output)) == (0, [leadone.analyze(leadone.read(body)).model_dump(mode="json")])


def test_an_error_names_the_flag_that_fixes_it(analyze):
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
    assert errors.endswith("Done 4/4: 1 normal, 1 af, 2 failed. Among them: 1 for review.\n")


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


FAULTS = """
import os, leadone

def read(path, real_read=leadone.read, **options):
    open(f"faults/process-{os.getpid()}", "w").close()
    if path.name == "3.json":
        os._exit(9)
    if path.name == "5.json":
        raise KeyError("0.123 mV")
    return real_read(path, **options)

leadone.read = read
"""


def test_subprocesses_keep_the_order_and_outlast_a_crash(tmp_path):
    for number in range(8):
        save(tmp_path / f"{number}.json")
    faults = tmp_path / "faults"
    faults.mkdir()
    (faults / "sitecustomize.py").write_text(FAULTS)
    files = [f"{number}.json" for number in range(8)]
    command = [sys.executable, "-m", "leadone_service", "analyze", *files, "--json", "--cores", "2"]
    environment = os.environ | {"PYTHONPATH": str(faults)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert [result["file"] for result in results(done.stdout)] == [f"{n}.json" for n in (0, 1, 2, 4, 6, 7)]
    assert "3.json: The analysis crashed" in done.stderr
    assert "5.json: The analysis failed" in done.stderr
    assert "0.123" not in done.stderr
    assert len(list(faults.glob("process-*"))) > 2
