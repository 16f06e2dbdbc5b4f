"""Draws each rhythm finding beside the record's second lead, which often settles what the first shows."""

from pathlib import Path
from typing import Any

import numpy as np

from leadone.result import Result, Span
from leadone.training.data.databases import load_database
from leadone.training.data.records import Record
from leadone.training.evaluation.bench import Bench
from leadone.training.evaluation.verdicts import (
    UNLABELLED_DATABASES,
    RhythmFinding,
    read_labels,
    rhythm_findings,
)

# No statement of theirs says whether a finding is true.
_DATABASES = (*UNLABELLED_DATABASES, "treadmill", "bedside-alarms", "vt-alarms")
_MAX_PANELS = 6
_PANEL_S, _LEAD_IN_S = 12, 4


def write(bench: Bench, folder: Path) -> int:
    """Returns how many files were written."""
    count = 0
    for database in filter(bench.has, _DATABASES):
        found = [
            (each, pair[1]) for pair in bench.results(database) for each in rhythm_findings(database, *pair)
        ]
        patients = {finding.record.patient for finding, _ in found}
        records = load_database(bench.data_dir, database, 2, patients.__contains__)
        for finding, result in found:
            name, start_s = finding.record.name, finding.record.start_s
            leads = [each for each in records if (each.name, each.start_s) == (name, start_s)]
            plot(
                finding,
                result,
                leads,
                folder / f"{database}_{name}_{finding.spans_s[0][0]:.0f}s_{finding.code}.png",
            )
        count += len(found)
    return count


def plot(finding: RhythmFinding, result: Result, leads: list[Record], path: Path) -> None:
    """A panel a span. Of many, it takes an even sample, and of those without a label if there are any."""
    from matplotlib.figure import Figure

    spans = [(span_s, "") for span_s in finding.spans_s]
    if finding.database in UNLABELLED_DATABASES:
        spans = [*zip(finding.spans_s, finding.span_verdicts(read_labels()), strict=True)]
    spans = [each for each in spans if each[1] == "unlabelled"] or spans
    spans = spans[:: -(-len(spans) // _MAX_PANELS)]
    figure = Figure(figsize=(15, 0.4 + 2.5 * len(spans)), layout="constrained")
    words = [finding.database, finding.record.name, *sorted(finding.record.labels)]
    figure.suptitle(f"{' '.join(words)}: {finding.code}, {len(spans)} of {len(finding.spans_s)} spans")
    for axes, (span_s, verdict) in zip(figure.subplots(len(spans), squeeze=False)[:, 0], spans, strict=True):
        _draw(axes, result, leads, span_s)
        axes.set_ylabel(f"{span_s[0]:.1f} to {span_s[1]:.1f} s\n{verdict}")
    figure.savefig(path, dpi=90)


def _draw(axes: Any, result: Result, leads: list[Record], span_s: Span) -> None:
    """Each lead is scaled to a height of 1. Over the first stand each beat's kind and its interval in ms."""
    offset_s, rate_hz = leads[0].start_s, leads[0].recording.sampling_rate_hz
    from_s = max(offset_s, span_s[0] - _LEAD_IN_S)
    first = round((from_s - offset_s) * rate_hz)
    for row, (lead, colour) in enumerate(zip(leads, ("black", "tab:blue"), strict=False)):
        samples = lead.recording.samples[first : first + round(_PANEL_S * rate_hz)]
        if len(known := samples[np.isfinite(samples)]):
            scaled = (samples - known.min()) / (np.ptp(known) or 1) - row
            axes.plot(from_s + np.arange(len(samples)) / rate_hz, scaled, color=colour, linewidth=0.8)
    beats_s = offset_s + np.array(result.beats.time_s)
    for beat in np.flatnonzero((beats_s > from_s) & (beats_s < from_s + _PANEL_S)):
        interval = f"{1000 * (beats_s[beat] - beats_s[beat - 1]):.0f}" if beat else ""
        text = result.beats.kind[beat][0].upper() + interval
        axes.text(beats_s[beat], 1.03, text, fontsize=7, color="tab:red", ha="center", clip_on=True)
    axes.axvspan(*span_s, color="tab:red", alpha=0.08)
    axes.set(xlim=(from_s, from_s + _PANEL_S), ylim=(0.95 - len(leads), 1.15), yticks=[])
