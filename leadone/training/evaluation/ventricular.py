"""Ventricular fibrillation and tachycardia in 30 s strips, and false alarms in hand-held recordings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from leadone.models.classifier import NOISY, NORMAL
from leadone.recording import Recording
from leadone.result import Result
from leadone.training.data.challenge import load_challenge
from leadone.training.data.records import VENTRICULAR_FIBRILLATION_RHYTHMS, Record, is_held_out
from leadone.training.evaluation.bench import Bench, codes, share

VENTRICULAR_CODES = {"ventricular_fibrillation", "ventricular_tachycardia"}
_STRIP_S = 30
_MIN_FIBRILLATION_S, _MIN_TACHYCARDIA_S = 8, 4


class Excerpt(NamedTuple):
    name: str
    start_s: float
    recording: Recording


def excerpts(records: list[Record]) -> tuple[list[Excerpt], list[Excerpt]]:
    """Of the strips that lie back to back in the records: those with fibrillation, and the rest with tachycardia."""
    fibrillating, racing = [], []
    for record in records:
        rate_hz, rhythms = record.recording.sampling_rate_hz, record.rhythms()
        for start_s in range(0, int(record.recording.duration_s) - _STRIP_S + 1, _STRIP_S):
            lengths_s = [
                (name, max(0, min(to_s, start_s + _STRIP_S) - max(from_s, start_s)))
                for name, from_s, to_s in rhythms
            ]
            samples = record.recording.samples[
                round(start_s * rate_hz) : round((start_s + _STRIP_S) * rate_hz)
            ]
            excerpt = Excerpt(record.name, start_s, Recording(samples, rate_hz, unit="mV"))
            if (
                sum(each for name, each in lengths_s if name in VENTRICULAR_FIBRILLATION_RHYTHMS)
                >= _MIN_FIBRILLATION_S
            ):
                fibrillating.append(excerpt)
            elif max((each for name, each in lengths_s if name == "VT"), default=0) >= _MIN_TACHYCARDIA_S:
                racing.append(excerpt)
    return fibrillating, racing


def is_ventricular(result: Result) -> bool:
    return bool(codes(result) & VENTRICULAR_CODES)


def report(bench: Bench) -> Iterator[str]:
    found = excerpts(bench.records("vfdb") + bench.records("cudb") + bench.records("mitdb"))
    fibrillating, racing = ([bench.analyze(each.recording) for each in part] for part in found)
    patients = [len({each.name for each in part}) for part in found]
    yield f"8 s or more of fibrillation or flutter, in {patients[0]} patients"
    yield share("  a ventricular finding", [*map(is_ventricular, fibrillating)])
    yield share("  urgent", [each.priority == "urgent" for each in fibrillating])
    yield f"4 s or more of tachycardia, in {patients[1]} patients"
    yield share("  a ventricular finding", [*map(is_ventricular, racing)])
    yield share("  named as tachycardia", ["ventricular_tachycardia" in codes(each) for each in racing])
    true, false = (
        [result for record, result in bench.results("vt-alarms") if label in record.labels]
        for label in ("true", "false")
    )
    yield share("true bedside alarms: a ventricular finding", [*map(is_ventricular, true)])
    yield share("false bedside alarms: a ventricular finding", [*map(is_ventricular, false)])
    yield share(
        "fibrillation, tachycardia or a true alarm called normal",
        [each.label == "normal" for each in fibrillating + racing + true],
    )
    challenge = load_challenge(bench.data_dir)
    chosen = np.isin(challenge.labels, (NORMAL, NOISY)) & [is_held_out(name) for name in challenge.names]
    hand_held = [
        bench.analyze(challenge.recordings[index]) for index in tqdm(chosen.nonzero()[0], leave=False)
    ]
    yield share(
        "the challenge's normal and noisy recordings: urgent",
        [each.priority == "urgent" for each in hand_held],
    )
    yield share(
        "  with a finding for review",
        [any(f.priority == "review" for f in each.findings) for each in hand_held],
    )
