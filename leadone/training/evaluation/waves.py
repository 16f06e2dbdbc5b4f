"""PR, QRS and QT on LUDB lead I, each record delineated by a network that never saw it."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from leadone.analysis.pipeline import analyze_with
from leadone.models.storage import load_model
from leadone.signal.arrays import Floats
from leadone.signal.network import Bundle, shipped_bundle
from leadone.signal.statistics import median
from leadone.training.data.databases import load_database
from leadone.training.data.records import Record, annotated_waves_s
from leadone.training.networks.bundles import BundleTrainer


def intervals_ms(
    records: Sequence[Record], model: str, bundle_for: Callable[[str], Bundle]
) -> tuple[Floats, Floats]:
    """Reported and annotated PR, QRS and QT, a row a record. The annotated value is the median over beats."""
    reported, annotated = [], []
    for record in records:
        found = analyze_with(record.recording, load_model(model), bundle_for(record.name)).measurements
        _, p_onset, _, qrs_onset, qrs_offset, t_offset = 1000 * annotated_waves_s(record.annotations).T
        reported.append((found.pr_ms, found.qrs_ms, found.qt_ms))
        annotated.append(
            [median(each) for each in (qrs_onset - p_onset, qrs_offset - qrs_onset, t_offset - qrs_onset)]
        )
    return np.array(reported, np.float64), np.array(annotated)


def report(data_dir: Path, model: str, trainer: BundleTrainer) -> Iterator[str]:
    records = load_database(data_dir, "ludb", lead_count=1)
    reported, annotated = intervals_ms(
        records, model, lambda name: trainer.without_ludb_record(name, shipped_bundle())
    )
    for name, ours, theirs in zip(("PR", "QRS", "QT"), reported.T, annotated.T, strict=True):
        measurable = np.isfinite(theirs)
        yield (
            f"{name:<4}mean absolute error {np.nanmean(np.abs(ours - theirs)):.1f} ms, "
            f"bias {np.nanmean(ours - theirs):+.1f} ms; null in {np.isnan(ours[measurable]).sum()} of "
            f"{measurable.sum()} measurable, given in {np.isfinite(ours[~measurable]).sum()} of "
            f"{(~measurable).sum()} unannotated"
        )
