"""What `leadone train` and `leadone evaluate` do. Each yields text as it goes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from leadone.errors import InputError
from leadone.models.storage import save_model
from leadone.training import batista_experiments
from leadone.training.challenge import load_challenge
from leadone.training.corpus import Corpus
from leadone.training.evaluation import beats, chapman, episodes, faithfulness, invariance, reliability, waves
from leadone.training.method import Method, Trained, train
from leadone.training.methods import METHODS
from leadone.training.scores import describe
from leadone.training.signal_networks import SignalTraining


def train_models(data: Path, cache_dir: Path, names: Sequence[str], folder: Path) -> Iterator[str]:
    methods = _methods(names)
    folder.mkdir(parents=True, exist_ok=True)  # Fail now rather than after the fitting.
    corpus = Corpus(load_challenge(data), cache_dir)
    for method in methods:
        trained = train(method, corpus)
        save_model(trained.model, folder, trained.about)
        yield _describe(trained)
    yield f"Saved in {folder}. To use: export LEADONE_MODEL_DIR={folder.resolve()}"


def train_signal_networks(data_dir: Path, cache_dir: Path, folder: Path) -> Iterator[str]:
    SignalTraining(data_dir, cache_dir).save(folder)
    yield f"Saved in {folder}. They belong in leadone/signal/parameters; then train every model again."


def cross_validate(
    data: Path, cache_dir: Path, names: Sequence[str], plot_path: Path | None
) -> Iterator[str]:
    methods = _methods(names)
    corpus = Corpus(load_challenge(data), cache_dir)
    for method in methods:
        trained = train(method, corpus)
        if plot_path and method is methods[0]:
            reliability.plot(corpus.challenge.labels, trained.held_out, plot_path)
        yield _describe(trained)


def run_check(task: str, data_dir: Path, cache_dir: Path, names: Sequence[str]) -> Iterator[str]:
    training = SignalTraining(data_dir, cache_dir)
    if task in ("beats", "batista"):
        yield beats.report(data_dir, training) if task == "beats" else batista_experiments.report(data_dir)
        return
    for name in (method.name for method in _methods(names)):
        yield f"{name}:"
        if task in ("waves", "episodes"):
            yield (waves if task == "waves" else episodes).report(data_dir, name, training)
        else:
            module = {"chapman": chapman, "invariance": invariance, "faithfulness": faithfulness}[task]
            yield module.report(data_dir, name)


def _methods(names: Sequence[str]) -> list[Method]:
    if not {*names} <= {*METHODS, "all"}:
        raise InputError(f"--model must be all or one of: {', '.join(METHODS)}.", "model")
    return [METHODS[name] for name in (METHODS if "all" in names else dict.fromkeys(names))]


def _describe(trained: Trained) -> str:
    lines = [
        f"{trained.model.name}: {trained.about['data']}; 95% intervals",
        describe(trained.about["scores"]),
    ]
    lines += [f"score, {name:<18}{value:.3f}" for name, value in trained.about["ablation"].items()]
    return "\n".join([*lines, ""])
