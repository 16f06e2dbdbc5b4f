"""Past 61 s: where AF begins and ends, and what each other stretch is."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from leadone.models.classifier import AF, NOISY, NORMAL, OTHER
from leadone.result import LABELS, Episode
from leadone.signal.arrays import Floats, Indices, SampleSpan, overlap
from leadone.signal.events import Events
from leadone.signal.resample import RATE_HZ

# By convention an episode lasts 30 s; the marks take a beat or two to settle at each end.
_MIN_EPISODE_S = 26
# A sure mark without a break makes a shorter episode count, and is needed among many premature beats.
_MIN_SURE_S, _MIN_SURE_IF_RESTLESS_S = 10, 18
_MOSTLY_AF_SHARE = 0.8
_MIN_FURTHER_EPISODE_S = 4  # In a recording that has such an episode.
_BRIDGED_S = 10  # A shorter break is a doubt of the network's, or noise, and not a return of sinus rhythm.
_EDGE = 2 * RATE_HZ
_CLASSIFIED_AF = 0.5


class WindowTable(NamedTuple):
    """A row a window. `edges` bound the windows' own parts, and `readable` counts their readable samples."""

    edges: Indices
    probabilities: Floats
    readable: Indices

    @property
    def labels(self) -> Indices:
        return np.where(self.readable > 0, self.probabilities.argmax(1), NOISY)

    def touching(self, span: SampleSpan) -> slice:
        return slice(
            int(np.searchsorted(self.edges, span[0], "right")) - 1, int(np.searchsorted(self.edges, span[1]))
        )


def af_spans(events: Events, windows: WindowTable) -> list[SampleSpan]:
    """The marks say where an episode begins and ends, and the classifier must agree that it is AF."""
    bridged, total = list[SampleSpan](), int(windows.edges[-1])
    for start, end in events.atrial_arrhythmia:
        if bridged and start - bridged[-1][1] < _BRIDGED_S * RATE_HZ:
            start = bridged.pop()[0]
        # Before the first beat and after the last, the rhythm is that of those beats.
        bridged.append((0 if start < _EDGE else start, total if end > total - _EDGE else end))

    def sure_for(least_s: float) -> list[SampleSpan]:
        return [span for span in events.sure_atrial_arrhythmia if span[1] - span[0] >= least_s * RATE_HZ]

    brief, lasting = sure_for(_MIN_SURE_S), sure_for(_MIN_SURE_IF_RESTLESS_S)
    long = [span for span in bridged if span[1] - span[0] >= _MIN_EPISODE_S * RATE_HZ or overlap(brief, span)]
    agreed = [
        span for span in long if windows.probabilities[windows.touching(span), AF].max() > _CLASSIFIED_AF
    ]
    if agreed and _is_restless(windows, agreed):
        agreed = [span for span in agreed if overlap(lasting, span)]
    if not agreed:
        return []
    return [span for span in bridged if span[1] - span[0] >= _MIN_FURTHER_EPISODE_S * RATE_HZ]


def _is_restless(windows: WindowTable, spans: list[SampleSpan]) -> bool:
    """Whether the rest of the recording is so full of other rhythms that a flurry of premature beats is likely."""
    elsewhere = windows.readable.copy()
    for span in spans:
        elsewhere[windows.touching(span)] = 0
    is_mostly_af = windows.readable[windows.labels == AF].sum() > _MOSTLY_AF_SHARE * windows.readable.sum()
    return bool(not is_mostly_af and 2 * elsewhere[windows.labels == NORMAL].sum() < elsewhere.sum())


def af_burden(af: list[SampleSpan], unreadable: list[SampleSpan], readable_count: int) -> float | None:
    in_af = sum(end - start - overlap(unreadable, (start, end)) for start, end in af)
    return round(in_af / readable_count, 4) if readable_count else None


def episodes_of(af: list[SampleSpan], windows: WindowTable) -> tuple[Episode, ...]:
    """They tile the recording. Outside its episodes, what a window took for AF is another rhythm."""
    af_edges = np.array(af, np.int64).ravel()
    edges = np.union1d(windows.edges, af_edges)
    labels = windows.labels[np.searchsorted(windows.edges, edges[:-1], "right") - 1]
    in_af = np.searchsorted(af_edges, edges[:-1], "right") % 2 == 1
    labels = np.where(in_af, AF, np.where(labels == AF, OTHER, labels))
    # A window that holds an episode's end is no evidence on the rest of it, which takes its neighbour's label.
    for i in (~in_af & np.isin(edges[:-1], af_edges[1::2])).nonzero()[0]:
        if i + 1 < len(labels) and not in_af[i + 1]:
            labels[i] = labels[i + 1]
    for i in (~in_af & np.isin(edges[1:], af_edges[::2])).nonzero()[0]:
        if i > 0 and not in_af[i - 1]:
            labels[i] = labels[i - 1]
    episodes, times_s = [], (edges / RATE_HZ).round(2).tolist()
    for label, group in groupby(range(len(labels)), key=labels.item):
        parts = [*group]
        episodes.append(Episode(label=LABELS[label], start_s=times_s[parts[0]], end_s=times_s[parts[-1] + 1]))
    return tuple(each for each in episodes if each.start_s < each.end_s)
