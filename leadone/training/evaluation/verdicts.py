"""Whether the rhythm findings in sets without labels are true. The verdicts are model-labelled, from plots."""

import csv
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from leadone.analysis.annotation.timeline import FLAGGED
from leadone.result import Result, Span
from leadone.training.data.records import Record

LABELS_PATH = Path(__file__).with_name("model_labelled_findings.csv")
UNLABELLED_DATABASES = ("afpdb-no-af", "nsrdb")
RHYTHM_CODES = (*FLAGGED, "atrial_fibrillation", "paced_rhythm", "bradycardia", "tachycardia")
# A finding takes the first of these that any of its spans has.
VERDICTS = ("true", "unlabelled", "unsure", "false")
_RATES = ("bradycardia", "tachycardia")


class Label(NamedTuple):
    """Times count from the start of the database's record."""

    database: str
    record: str
    span_s: Span
    code: str
    verdict: str
    seen: str


class RhythmFinding(NamedTuple):
    """One code in one recording. Times count as a Label's do."""

    database: str
    record: Record
    code: str
    spans_s: list[Span]

    def touches(self, label: Label) -> bool:
        is_same = (self.database, self.record.name, self.code) == (label.database, label.record, label.code)
        return is_same and overlaps_any(label.span_s, self.spans_s)

    def span_verdicts(self, labels: Iterable[Label]) -> list[str]:
        """Of the labels that a span overlaps the shortest decides, so a long one can have exceptions."""
        if self.code == "atrial_fibrillation":  # These sets are known to have none.
            return ["false"] * len(self.spans_s)
        own = sorted(filter(self.touches, labels), key=lambda each: each.span_s[1] - each.span_s[0])
        return [
            next((each.verdict for each in own if overlaps_any(span_s, [each.span_s])), "unlabelled")
            for span_s in self.spans_s
        ]

    def verdict(self, labels: Iterable[Label]) -> str:
        return min(self.span_verdicts(labels), key=VERDICTS.index)


def overlaps_any(span_s: Span, others_s: Iterable[Span]) -> bool:
    return any(start_s < span_s[1] and span_s[0] < end_s for start_s, end_s in others_s)


def rhythm_findings(database: str, record: Record, result: Result) -> list[RhythmFinding]:
    """AF counts as one. A slow or a fast rate counts only where it is more than routine."""
    spans_s = {
        each.code: each.spans_s
        for each in result.findings
        if each.code in RHYTHM_CODES and (each.code not in _RATES or each.priority != "routine")
    }
    episodes_s = [(each.start_s, each.end_s) for each in result.episodes if each.label == "af"]
    if result.label == "af":
        spans_s["atrial_fibrillation"] = episodes_s or [(0, result.recording.duration_s)]
    return [
        RhythmFinding(database, record, code, [(record.start_s + a, record.start_s + b) for a, b in spans])
        for code, spans in spans_s.items()
    ]


@cache
def read_labels() -> list[Label]:
    return [
        Label(
            row["database"],
            row["record"],
            (float(row["start_s"]), float(row["end_s"])),
            row["code"],
            row["verdict"],
            row["seen"],
        )
        for row in csv.DictReader(LABELS_PATH.read_text("utf-8").splitlines())
    ]
