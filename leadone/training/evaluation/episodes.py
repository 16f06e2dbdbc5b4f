"""Time-weighted AF detection in long Holter recordings."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from tqdm import tqdm

from leadone.analysis.pipeline import Analysis
from leadone.models.storage import load_model
from leadone.signal.arrays import Flags
from leadone.training.databases import AnnotatedRecord, load_database
from leadone.training.signal_networks import SignalTraining

_AIM = 0.95
_NOTABLE_S = 30


def report(data_dir: Path, model: str, training: SignalTraining) -> str:
    """Every second counts, and `noisy` is not AF. Flutter counts as not AF; the second line leaves it out."""
    lines = []
    for database in ("mitdb", "cpsc2021"):
        rows, failing = [], []
        for record in tqdm(load_database(data_dir, database), desc=database):
            networks = training.holding_out_mitdb(record.name) if database == "mitdb" else None
            result = Analysis(load_model(model), networks).run(record.recording)
            spans_s = [(each.label, each.start_s, each.end_s) for each in result.episodes]
            called = _seconds(record, spans_s or [(result.label, 0, record.recording.duration_s)], "af")
            af, flutter = (_seconds(record, record.rhythms(), name) for name in ("AFIB", "AFL"))
            rows.append((af, called, flutter))
            missed_s, false_s = int((af & ~called).sum()), int((~af & called).sum())
            if missed_s > max(_NOTABLE_S, (1 - _AIM) * af.sum()):
                failing.append(f"  {record.name}: missed {missed_s} s of {af.sum()} s of AF")
            if false_s > max(_NOTABLE_S, (1 - _AIM) * (~af).sum()):
                in_flutter_s = (flutter & called).sum()
                failing.append(f"  {record.name}: {false_s} s wrongly AF, {in_flutter_s} s of it flutter")
        af, called, flutter = (np.concatenate(column) for column in zip(*rows, strict=True))
        lines += [
            f"{database}: sensitivity {called[af].mean():.3f} of {af.sum()} s, "
            f"specificity {1 - called[~af].mean():.3f} of {(~af).sum()} s",
            f"  specificity without flutter {1 - called[~af & ~flutter].mean():.3f}",
            *failing,
        ]
    return "\n".join(lines)


def _seconds(record: AnnotatedRecord, spans_s: Iterable[tuple[str, float, float]], wanted: str) -> Flags:
    flags = np.zeros(round(record.recording.duration_s), np.bool_)
    for name, start_s, end_s in spans_s:
        flags[round(start_s) : round(end_s)] |= name == wanted
    return flags
