"""Training the networks: export, checkpoints, and a whole tiny run."""

import numpy as np
import pytest

from leadone import synthetic
from leadone.analysis.pipeline import analyze_with
from leadone.models.storage import load_model
from leadone.recording import Recording
from leadone.signal.marks import Marks
from leadone.signal.network import Bundle, Network
from leadone.training.checkpoints import checkpointed, code_digest
from leadone.training.data.records import Annotations, Record
from leadone.training.examples.curriculum import TrainingData, gather
from leadone.training.examples.hearts import WaveBank
from leadone.training.examples.simulation import simulate
from leadone.training.examples.track import ROW
from leadone.training.networks.bundles import BundleTrainer, Schedule
from tests.library.strips import drawn, sinus


@pytest.fixture
def torch():
    pytest.importorskip("onnx", reason="needs the networks extra")
    return pytest.importorskip("torch", reason="needs the networks extra")


def test_an_exported_network_scores_as_pytorch_does_and_loads_back(torch):
    from leadone.training.networks.fitting import run
    from leadone.training.networks.frames import FrameNetwork
    from leadone.training.networks.layers import load_onnx, to_onnx

    torch.manual_seed(0)
    network, other = FrameNetwork().eval(), FrameNetwork()
    inputs = np.random.default_rng(0).normal(size=(1, 1, 640)).astype(np.float32)
    graph = to_onnx(network, 1)
    np.testing.assert_allclose(Network(graph)(inputs[0]), run(network, inputs)[0].detach().numpy(), atol=1e-4)
    load_onnx(other, graph)
    assert to_onnx(other, 1) == graph


def small_data():
    rng, records = np.random.default_rng(0), {}
    for database in ("mitdb", "ludb"):
        beats = sinus(duration_s=20, pattern="NNNV" if database == "mitdb" else "N")
        marks = [(at_s, "V" if shape is synthetic.VENTRICULAR else "N") for at_s, shape in beats]
        if database == "ludb":
            offsets_s = (-0.2, -0.15, -0.11, -0.04, 0, 0.05, 0.15, 0.26, 0.35)
            marks = [
                (at_s + offset_s, symbol)
                for at_s, _ in beats[1:-1]
                for offset_s, symbol in zip(offsets_s, "(p)(N)(t)", strict=True)
            ]
        annotations = Annotations(
            *map(np.array, zip(*marks, strict=True)), ("",) * len(marks), (0,) * len(marks)
        )
        records[database] = [Record("1", "kept", 0, Recording(drawn(beats, 20), 300), annotations)]
    noise = [Record(name, name, 0, Recording(rng.normal(size=30_000), 300)) for name in ("bw", "em", "ma")]
    return TrainingData(records, [], [synthetic.example("normal")], noise)


@pytest.mark.usefixtures("torch")
@pytest.mark.models
def test_a_tiny_run_learns_beats_and_is_fitted_again_only_when_something_changed(tmp_path, monkeypatch):
    data = small_data()
    monkeypatch.setattr("leadone.training.networks.bundles.load_database", lambda _, name: data.records[name])

    def trainer(data_digest="first", **changed):
        schedule = Schedule(5, 50, 40, 40, 40, 2, 30, 5)._replace(**changed)
        made = BundleTrainer(tmp_path, tmp_path, schedule)
        vars(made).update(_data=data, data_digest=data_digest, _ludb_digest=data_digest)
        return made

    trainer().shipped.save(tmp_path / "out", {})
    bundle, kept = Bundle.read(tmp_path / "out"), {*(tmp_path / "networks").iterdir()}
    beats = sinus(seed=5)
    marks = Marks(*bundle["frames"](np.arcsinh(3 * drawn(beats)[:8640:3]).astype(np.float32)[None]))
    at_beats = marks.beat[[round(25 * at_s) for at_s, _ in beats[:-2]]]
    assert np.median(at_beats) > 0 > np.median(marks.beat)
    assert analyze_with(synthetic.example("normal"), load_model("cascade"), bundle).model.version.endswith(
        bundle.version
    )
    assert trainer().shipped.version == bundle.version
    assert {*(tmp_path / "networks").iterdir()} == kept
    assert trainer(beat_steps=6).held_out.graphs["beats"] != trainer().held_out.graphs["beats"]
    assert [path.name[:5] for path in {*(tmp_path / "networks").iterdir()} - kept] == ["beats"]


def test_a_key_follows_the_code_that_is_imported_and_not_its_comments(tmp_path):
    (tmp_path / "fit.py").write_text("from steps import COUNT\n")

    def key(steps):
        (tmp_path / "steps.py").write_text(steps)
        return code_digest("fit", root=tmp_path)

    assert key("COUNT = 1") == key('"""Words."""\nCOUNT = 1  # More words.') != key("COUNT = 2")
    assert checkpointed(tmp_path, "net", "a", lambda: b"first") == checkpointed(
        tmp_path, "net", "a", lambda: b"again"
    )
    assert checkpointed(tmp_path, "net", "b", lambda: b"again") == b"again"


def test_a_damaged_bundle_is_refused(tmp_path):
    Bundle({"frames": b"one"}).save(tmp_path, {})
    (tmp_path / "frames.onnx").write_bytes(b"another")
    with pytest.raises(ValueError, match="damaged"):
        Bundle.read(tmp_path)


@pytest.mark.parametrize("seed", range(3))
def test_simulated_beats_lie_where_their_labels_say(seed):
    rng = np.random.default_rng(seed)
    tracks = [simulate(rng, WaveBank(), []) for _ in range(40)]
    plain = [
        each
        for each in tracks
        if not (each.labels[[ROW["ventricular_arrhythmia"], ROW["not_ecg"]]] == 1).any()
    ]
    for track in plain:
        at = (100 * track.beats_s[(track.beats_s > 1) & (track.beats_s < 23)]).round().astype(int)
        swings = np.ptp(track.samples[at[:, None] + np.arange(-6, 7)], axis=1)
        assert (swings > 0.15).all()
    assert len(plain) > 15


def test_held_out_patients_are_in_no_training_track():
    data = small_data()
    (kept,) = data.records["mitdb"]
    data.records["mitdb"].append(Record("201", "mitdb/201", 0, kept.recording, kept.annotations))
    assert [len(gather(each, 1, None).pools[0].tracks) for each in (data, data.without_held_out())] == [2, 1]
