"""PR, QRS and QT on LUDB lead I, each record read by a network that never saw it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from leadone.analysis.pipeline import Analysis
from leadone.models.storage import load_model
from leadone.signal.arrays import Floats
from leadone.signal.statistics import median
from leadone.signal.strip import SignalNetworks
from leadone.training.databases import AnnotatedRecord, annotated_waves_s, load_database
from leadone.training.signal_networks import SignalTraining


def intervals_ms(
    records: Sequence[AnnotatedRecord], model: str, networks_for: Callable[[str], SignalNetworks | None]
) -> tuple[Floats, Floats]:
    """Reported and annotated PR, QRS and QT, a row a record. The annotated value is the median over beats."""
    reported, annotated = [], []
    for record in records:
        found = Analysis(load_model(model), networks_for(record.name)).run(record.recording).measurements
        _, p_onset, _, qrs_onset, qrs_offset, t_offset = 1000 * annotated_waves_s(record).T
        reported.append((found.pr_ms, found.qrs_ms, found.qt_ms))
        annotated.append(
            [median(each) for each in (qrs_onset - p_onset, qrs_offset - qrs_onset, t_offset - qrs_onset)]
        )
    return np.array(reported, np.float64), np.array(annotated)


def report(data_dir: Path, model: str, training: SignalTraining) -> str:
    reported, annotated = intervals_ms(load_database(data_dir, "ludb", "i"), model, training.holding_out_ludb)
    lines = []
    for name, ours, theirs in zip(("PR", "QRS", "QT"), reported.T, annotated.T, strict=True):
        measurable = np.isfinite(theirs)
        lines.append(
            f"{name:<4}mean absolute error {np.nanmean(np.abs(ours - theirs)):.1f} ms, "
            f"bias {np.nanmean(ours - theirs):+.1f} ms; null in {np.isnan(ours[measurable]).sum()} of "
            f"{measurable.sum()} measurable, given in {np.isfinite(ours[~measurable]).sum()} of "
            f"{(~measurable).sum()} unannotated"
        )
    return "\n".join(lines)
