"""The public databases: their layouts, their patients, and fetching them from a local server."""

import hashlib
import shutil
import threading
from collections import Counter
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb

from leadone.errors import InputError
from leadone.training.data.databases import database_digest, load_database
from leadone.training.data.download import fetch_database, fetch_sets
from leadone.training.data.sources import SOURCES
from leadone.training.examples.annotated import DATABASES
from leadone.training.examples.curriculum import TIMING_DATABASES
from leadone_service.cli.main import main


class FaultyHandler(SimpleHTTPRequestHandler):
    """Answers each file's next requests with the statuses in the server's `faults`; 0 hangs up."""

    def do_GET(self):
        name = self.path.rsplit("/")[-1]
        self.server.requests[name] += 1
        if not (faults := self.server.faults.get(name)):
            super().do_GET()
        elif status := faults.pop(0):
            self.send_error(status)


@pytest.fixture(autouse=True)
def direct_and_impatient(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr("leadone.training.data.download.RETRY_WAITS_S", (0, 0, 0))


@pytest.fixture
def server(physionet):
    physionet[2].faults, physionet[2].requests = {}, Counter()
    yield physionet[2]
    physionet[2].faults = {}


def write(folder, name, leads=("MLII",), seconds=10, comments=(), annotators=()):
    folder.mkdir(parents=True, exist_ok=True)
    signals = np.arange(len(leads)) + np.linspace(0, 0.5, 250 * seconds)[:, None]
    wfdb.wrsamp(
        name,
        250,
        ["mV"] * len(leads),
        [*leads],
        signals,
        fmt=["16"] * len(leads),
        comments=[*comments],
        write_dir=str(folder),
    )
    for annotator in annotators:
        wfdb.wrann(name, "atr", np.array([250, 500]), ["N", "V"], fs=250, write_dir=str(folder))
        (folder / f"{name}.atr").rename(folder / f"{name}.{annotator}")


@pytest.fixture(scope="module")
def physionet(tmp_path_factory):
    """Laid out as PhysioNet's files/ folder is, with what a loader could trip over."""
    root = tmp_path_factory.mktemp("files")
    at = {name: root / source.project for name, source in SOURCES.items() if source.project}
    write(at["mitdb"], "114", ("V5", "MLII"), annotators=["atr"])
    write(at["mitdb"] / "x_mitdb", "x_108")
    write(at["nstdb"], "em", ("noise1", "noise2"))
    write(at["nstdb"], "118e00")
    write(
        at["chapman"] / "WFDBRecords" / "01" / "010",
        "JS00001",
        ("I", "II", "III", "V1"),
        comments=["Age: 85", "Dx: 164889003,59118001"],
    )
    for folder, ending in (("records100", "lr"), ("records500", "hr")):
        write(at["ptbxl"] / folder / "00000", f"00001_{ending}", ("I", "II", "III"))
    (at["ptbxl"] / "ptbxl_database.csv").write_text(
        "ecg_id,patient_id,scp_codes,filename_lr,filename_hr\n"
        "1,15709.0,\"{'NORM': 100.0, 'SR': 0.0}\",records100/00000/00001_lr,records500/00000/00001_hr\n"
    )
    write(
        at["vt-alarms"] / "training",
        "v131l",
        ("II", "V", "PLETH"),
        330,
        ["Ventricular_Tachycardia", "True alarm"],
    )
    write(at["vt-alarms"] / "training", "a103l", ("II", "V"), 330, ["Asystole", "False alarm"])
    for folder, name in (
        ("learning-set", "s01"),
        ("learning-set", "t01"),
        ("test-set-b", "b01"),
        ("test-set-b", "b07"),
    ):
        write(at["aftdb"] / folder, name, ("ECG0",))
    for name in ("p01", "p02", "p02c", "n01", "n02", "n02c", "t99", "t100"):
        write(at["afpdb"], name, ("ECG0", "ECG1"))
    write(at["qtdb"], "sel100", ("MLII", "V5"), annotators=["q1c"])
    for folder in filter(lambda folder: folder.exists(), {*at.values()}):
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        rows = [
            f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.relative_to(folder)}\n" for path in files
        ]
        (folder / "SHA256SUMS.txt").write_text("".join(rows) + f"{'0' * 64} ../../100.hea\n")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(FaultyHandler, directory=root)) as server:
        server.faults, server.requests = {}, Counter()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield root, f"http://127.0.0.1:{server.server_port}", server
        server.shutdown()


@pytest.mark.parametrize(
    ("database", "expected"),
    [
        ("mitdb", [("mitdb/114", "MLII", 10, set())]),
        ("nstdb", [("nstdb/em", "noise1", 10, set())]),
        ("chapman", [("chapman/JS00001", lead, 10, {"164889003", "59118001"}) for lead in ("I", "II", "V1")]),
        ("ptbxl", [("ptbxl/15709", lead, 10, {"NORM", "SR"}) for lead in ("I", "II")]),
        ("vt-alarms", [("vt-alarms/v131l", lead, 30, {"true"}) for lead in ("II", "V")]),
        (
            "afpdb",
            [("afpdb/p02", lead, 10, {label}) for label in ("before_af", "af") for lead in ("ECG0", "ECG1")],
        ),
        ("ptbxl-100hz", [("ptbxl/15709", lead, 10, {"NORM", "SR"}) for lead in ("I", "II")]),
        (
            "bedside-alarms",
            [("bedside-alarms/a103l", lead, 60, {"asystole", "false"}) for lead in ("II", "V")],
        ),
        (
            "afpdb-no-af",
            [
                (f"afpdb/{name}", lead, 10, set())
                for name in ("n02", "n02", "t100", "t100")
                for lead in ("ECG0", "ECG1")
            ],
        ),
        ("aftdb", [(f"aftdb/{name}", "ECG0", 10, {"af"}) for name in ("b", "b", "s01", "s01")]),
        ("qtdb", [("mitdb/100", lead, 10, set()) for lead in ("MLII", "V5")]),
    ],
)
def test_physionets_own_layout_is_read_whole_and_as_fetched(physionet, tmp_path, database, expected):
    shutil.copytree(physionet[0] / SOURCES[database].project, tmp_path / "whole" / database)
    fetch_database(tmp_path / "fetched", database, physionet[1])
    for data_dir in (tmp_path / "whole", tmp_path / "fetched"):
        records = load_database(data_dir, database)
        assert [(r.patient, r.recording.lead, r.recording.duration_s, r.labels) for r in records] == expected


def test_a_file_that_fails_its_checksum_is_named_and_the_rest_is_kept_for_the_next_try(physionet, tmp_path):
    served = physionet[0] / SOURCES["nstdb"].project / "em.dat"
    right = served.read_bytes()
    served.write_bytes(right[:-2])
    with pytest.raises(InputError, match=r"em\.dat does not match its checksum"):
        fetch_database(tmp_path, "nstdb", physionet[1])
    assert not (tmp_path / "nstdb").exists()
    served.write_bytes(right)
    fetch_database(tmp_path, "nstdb", physionet[1])
    digest = database_digest(tmp_path, "nstdb")
    shutil.make_archive(tmp_path / "zipped" / "nstdb", "zip", tmp_path, "nstdb")
    assert database_digest(tmp_path / "zipped", "nstdb") == digest
    (tmp_path / "nstdb" / "em.dat").write_bytes(right[:-2])
    assert database_digest(tmp_path, "nstdb") != digest


def test_a_busy_server_is_asked_again(physionet, server, tmp_path):
    server.faults = {"SHA256SUMS.txt": [502], "em.dat": [503, 0, 429]}
    fetch_sets(tmp_path, ["nstdb"], physionet[1])
    assert len(load_database(tmp_path, "nstdb")) == 1
    assert server.requests == {"SHA256SUMS.txt": 2, "em.dat": 4, "em.hea": 1}


def test_failures_stop_nothing_and_are_listed_at_the_end(physionet, server, tmp_path, capsys):
    server.faults = {"114.atr": [404], "114.dat": [500] * 4}
    sets = [f"--set={name}" for name in ("mitdb", "svdb", "treadmill", "nstdb")]
    assert main(["fetch-data", str(tmp_path), "--mirror", physionet[1], *sets]) == 1
    listed = capsys.readouterr().err.split("Could not download:\n")[1].splitlines()[:-1]
    causes = ["114.atr answered 404", "114.dat answered 500", "svdb/1.0.0/SHA256SUMS.txt", "TROIKA"]
    assert all(cause in line for cause, line in zip(causes, listed, strict=True))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mitdb.part", "nstdb"]
    fetch_sets(tmp_path, ["mitdb", "nstdb"], physionet[1])
    assert [server.requests[name] for name in ("114.hea", "114.atr", "114.dat", "em.dat")] == [1, 2, 5, 1]
    assert len(load_database(tmp_path, "mitdb")) == 1


def test_a_server_that_has_gone_is_given_up(physionet, server, tmp_path, monkeypatch):
    monkeypatch.setattr("leadone.training.data.download._MAX_FAILURES_IN_A_ROW", 2)
    server.faults = {f"114.{ending}": [404] for ending in ("atr", "dat", "hea")}
    with pytest.raises(InputError, match="2 files failed in a row") as raised:
        fetch_database(tmp_path, "mitdb", physionet[1])
    assert str(raised.value).count("404 ") == 2


def test_fetching_everything_does_not_need_the_treadmill(physionet, tmp_path, capsys):
    for name in SOURCES.keys() - {"treadmill", "aftdb"} | {"training2017.zip", "REFERENCE-v3.csv"}:
        (tmp_path / name).touch()
    assert main(["fetch-data", str(tmp_path), "--mirror", physionet[1]]) == 0
    assert "treadmill is left out. It is not on PhysioNet" in capsys.readouterr().out
    assert (tmp_path / "aftdb").is_dir()


def test_chapman_ends_where_ningbo_begins():
    names = [f"JS{number:05}" for number in range(1, 12_000)]
    assert SOURCES["chapman"]._replace(max_records=None).chosen(names) == names[:1051] + names[1052:10646]


def test_the_networks_digest_covers_what_they_learn_from_and_no_more():
    assert {*SOURCES} == {*DATABASES, *TIMING_DATABASES, "nstdb"}


@pytest.mark.parametrize(
    ("database", "patient", "expected"),
    [
        ("ptbxl-100hz", "ptbxl/13243", {("00002", 10, frozenset({"NORM", "SBRAD"}))}),
        ("bedside-alarms", "bedside-alarms/a142s", {("a142s", 60, frozenset({"asystole", "true"}))}),
        ("afpdb-no-af", "afpdb/t46", {(name, 1800, frozenset()) for name in ("t45", "t46")}),
        ("aftdb", "aftdb/s03", {(name, 60, frozenset({"af"})) for name in ("s03", "t03")}),
        ("treadmill", "treadmill/run01", {("run01_1", 303, frozenset())}),
    ],
)
def test_the_flat_excerpts_are_read(data_dir, database, patient, expected):
    records = load_database(data_dir, database, 1, patient.__eq__)
    assert {(each.name, round(each.recording.duration_s), each.labels) for each in records} == expected
