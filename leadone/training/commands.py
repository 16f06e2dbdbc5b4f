"""What `leadone train` and `leadone evaluate` do. Each yields text as it goes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from leadone.analysis.compilation import use_compiled_kernels
from leadone.errors import InputError
from leadone.models.catalog import ALIASES
from leadone.models.storage import save_model
from leadone.signal.network import shipped_bundle
from leadone.training.corpus import Corpus
from leadone.training.data.challenge import load_challenge
from leadone.training.data.databases import database_path
from leadone.training.evaluation import (
    batista,
    beats,
    ec57,
    episodes,
    faithfulness,
    finding_plots,
    findings,
    hospital,
    invariance,
    marks,
    relabelling,
    reliability,
    ventricular,
    waves,
)
from leadone.training.evaluation.bench import Bench
from leadone.training.evaluation.scores import describe
from leadone.training.method import Method, Trained, train
from leadone.training.methods import METHODS
from leadone.training.networks.bundles import BundleTrainer
from leadone.training.provenance import provenance

_Check = Callable[[Bench], Iterator[str]]
_BEAT_CHECKS = (ec57.report_beats, relabelling.report, beats.report)
_EPISODE_CHECKS = (ec57.report_episodes, episodes.report)
# The checks that run on the held-out patients.
_HELD_OUT_CHECKS: dict[str, tuple[_Check, ...]] = {
    "beats": _BEAT_CHECKS,
    "ec57": (ec57.report_beats, ec57.report_runs, ec57.report_episodes),
    "episodes": _EPISODE_CHECKS,
    "findings": (findings.report,),
    "hospital": (hospital.report,),
    "chapman": (hospital.report,),  # Its name in 0.1.0.
    "ventricular": (ventricular.report,),
    "marks": (marks.report,),
    "rhythms": (ventricular.report, *_BEAT_CHECKS, *_EPISODE_CHECKS, hospital.report, marks.report),
}


def train_models(data: Path, cache_dir: Path, names: Sequence[str], folder: Path) -> Iterator[str]:
    methods = _methods(names)
    folder.mkdir(parents=True, exist_ok=True)  # Fail now rather than after the fitting.
    use_compiled_kernels()
    corpus = Corpus(load_challenge(data), cache_dir)
    for method in methods:
        trained = train(method, corpus)
        save_model(trained.model, folder, trained.about)
        yield _describe(trained)
    yield f"Saved in {folder}. To use: export LEADONE_MODEL_DIR={folder.resolve()}"


def train_signal_networks(data_dir: Path, cache_dir: Path, folder: Path) -> Iterator[str]:
    folder.mkdir(parents=True, exist_ok=True)
    use_compiled_kernels()
    trainer = BundleTrainer(data_dir, cache_dir)
    about = {"schedule": trainer.schedule._asdict(), **provenance(trainer.data_digest)}
    trainer.shipped.save(folder, about)
    yield f"Saved in {folder}. They belong in leadone/signal/parameters; then train every model again."


def cross_validate(
    data: Path, cache_dir: Path, names: Sequence[str], plot_path: Path | None
) -> Iterator[str]:
    methods = _methods(names)
    use_compiled_kernels()
    corpus = Corpus(load_challenge(data), cache_dir)
    for method in methods:
        trained = train(method, corpus)
        if plot_path and method is methods[0]:
            reliability.plot(corpus.challenge.labels, trained.held_out, plot_path)
        yield _describe(trained)


def run_check(
    task: str,
    data_dir: Path,
    cache_dir: Path,
    names: Sequence[str],
    *,
    shipped_networks: bool = False,
    all_patients: bool = False,
    plot_dir: Path | None = None,
) -> Iterator[str]:
    if task == "batista":
        yield batista.report(data_dir)
        return
    methods, trainer = _methods(names), BundleTrainer(data_dir, cache_dir)
    if task == "findings":  # Fail now rather than after the fitting.
        for database in findings.DATABASES:
            database_path(data_dir, database)
    if plot_dir:
        plot_dir.mkdir(parents=True, exist_ok=True)
    use_compiled_kernels()
    for method in methods:
        yield f"{(name := method.name)}:"
        if task in _HELD_OUT_CHECKS:
            bundle = shipped_bundle() if shipped_networks else trainer.held_out
            bench = Bench(data_dir, name, bundle, all_patients=all_patients)
            yield bench.caveat()
            for check in _HELD_OUT_CHECKS[task]:
                yield from check(bench)
            if plot_dir and method is methods[0]:
                yield f"{finding_plots.write(bench, plot_dir)} plots are in {plot_dir}."
        elif task == "waves":
            yield from waves.report(data_dir, name, trainer)
        else:
            yield from {"invariance": invariance, "faithfulness": faithfulness}[task].report(data_dir, name)


def _methods(names: Sequence[str]) -> list[Method]:
    """An alias is trained under its own name when it is asked for, and `all` leaves it out."""
    known = METHODS | {alias: replace(METHODS[name], name=alias) for alias, name in ALIASES.items()}
    if not {*names} <= {*known, "all"}:
        raise InputError(f"--model must be all or one of: {', '.join(known)}.", "model")
    return [known[name] for name in (METHODS if "all" in names else dict.fromkeys(names))]


def _describe(trained: Trained) -> str:
    lines = [
        f"{trained.model.name}: {trained.about['data']}; 95% intervals",
        describe(trained.about["scores"]),
    ]
    lines += [f"score, {name:<18}{value:.3f}" for name, value in trained.about["ablation"].items()]
    return "\n".join([*lines, ""])
