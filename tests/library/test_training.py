"""fetch-data, train and evaluate as a user runs them, on a small synthetic set from a local server."""

import io
import json
import os
import subprocess
import sys
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from scipy.io import savemat
from sklearn.metrics import f1_score

from leadone import synthetic
from leadone.result import LABELS
from leadone.training.classifiers.base_learners import BASE_LEARNERS, fit_base_learners
from leadone.training.classifiers.cascade import fit_cascade
from leadone.training.corpus import Table
from leadone.training.data.challenge import load_challenge
from leadone.training.evaluation import scores


def run(*arguments, **environment):
    command = [sys.executable, "-m", "leadone_service", *map(str, arguments)]
    environment = os.environ | {"NO_PROXY": "127.0.0.1"} | environment
    return subprocess.run(command, capture_output=True, text=True, env=environment)


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    """Laid out as PhysioNet is: the right labels beside the zip, and outdated ones inside it."""
    folder, rows = tmp_path_factory.mktemp("mirror"), []
    with zipfile.ZipFile(folder / "training2017.zip", "w") as archive:
        for number in range(60):
            samples = synthetic.example(LABELS[number % 4], duration_s=21, seed=number).samples
            savemat(content := io.BytesIO(), {"val": (1000 * samples).astype(np.int16)[None]}, format="4")
            archive.writestr(f"training2017/S{number}.mat", content.getvalue())
            rows.append(f"S{number},{'NAO~'[number % 4]}\n")
        archive.writestr("training2017/REFERENCE.csv", "".join(f"S{number},N\n" for number in range(60)))
    (folder / "REFERENCE-v3.csv").write_text("".join(rows))
    (folder / "portal").mkdir()
    (folder / "portal" / "REFERENCE-v3.csv").write_text("<html>Please sign in</html>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.models
def test_fetch_train_and_use_a_model(mirror, tmp_path):
    data, cache, models = tmp_path / "data", tmp_path / "cache", tmp_path / "models"
    assert run("fetch-data", data, "--url", mirror[1]).returncode == 0
    assert (data / "training2017.zip").read_bytes() == (mirror[0] / "training2017.zip").read_bytes()

    trained = run("train", data, "--model", "features", "--out", models, "--cache-dir", cache)
    assert trained.returncode == 0, trained.stderr
    manifest = json.loads((models / "features.json").read_text())
    assert manifest["scores"]["challenge_score"] > 0.9
    assert "features:" in trained.stderr

    (tmp_path / "af.json").write_bytes(synthetic.example_body("af"))
    answer = run(
        "analyze", tmp_path / "af.json", "--json", "--model", "features", LEADONE_MODEL_DIR=str(models)
    )
    result = json.loads(answer.stdout)
    assert (result["label"], result["model"]["version"]) == (
        "af",
        f"{manifest['version']}.{manifest['networks']}",
    )

    plot = tmp_path / "plot.png"
    evaluated = run(
        "evaluate", data / "training2017.zip", "--model", "xgboost", "--cache-dir", cache, "--plot", plot
    )
    assert all(words in evaluated.stdout for words in ("F1 af", "challenge score", "confusion matrix"))
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("path", "cause"), [("/nowhere", "404"), ("/portal", "something other than")])
def test_a_failed_download_names_its_cause_and_leaves_nothing(mirror, tmp_path, path, cause):
    failed = run("fetch-data", tmp_path, "--url", mirror[1] + path)
    assert (failed.returncode, cause in failed.stderr, list(tmp_path.iterdir())) == (1, True, [])


def test_an_unpacked_folder_reads_as_the_zip_does(mirror, tmp_path):
    zipfile.ZipFile(mirror[0] / "training2017.zip").extractall(tmp_path)
    with pytest.raises(ValueError, match=r"REFERENCE-v3\.csv is neither in nor beside"):
        load_challenge(tmp_path / "training2017")
    (tmp_path / "REFERENCE-v3.csv").write_bytes((mirror[0] / "REFERENCE-v3.csv").read_bytes())
    packed, unpacked = load_challenge(mirror[0]), load_challenge(tmp_path / "training2017")
    assert packed.labels.tolist() == unpacked.labels.tolist() == [0, 1, 2, 3] * 15
    np.testing.assert_array_equal(packed.recordings[7].samples, unpacked.recordings[7].samples)


@pytest.mark.models
def test_cross_validation_finds_nothing_in_random_labels():
    rng = np.random.default_rng(0)
    table = Table(
        rng.normal(size=(200, 40)), rng.integers(4, size=200), np.arange(200) % 5, np.zeros(200, bool), None
    )
    held_out = fit_cascade(table, BASE_LEARNERS, fit_base_learners).held_out
    assert scores.challenge_score(table.labels, held_out.argmax(1)) < 0.38


def test_scores_match_their_definitions():
    rng = np.random.default_rng(0)
    probabilities = rng.dirichlet(np.full(4, 0.4), size=20_000)
    labels = (rng.random((20_000, 1)) > probabilities.cumsum(1)).sum(1)
    expected = f1_score(labels, probabilities.argmax(1), labels=[0, 1, 2], average="macro")
    assert scores.challenge_score(labels, probabilities.argmax(1)) == pytest.approx(expected)
    assert scores.calibration_error(labels, probabilities) < 0.015
    assert scores.calibration_error(labels, probabilities**3 / (probabilities**3).sum(1, keepdims=True)) > 0.1
