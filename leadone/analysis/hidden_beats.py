"""Finds the beats of a ventricular tachycardia that the frame network left out."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leadone.signal.arrays import Indices, SampleSpan, Signal
from leadone.signal.marks import find_peaks
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.strip import Strip

_REACH = samples_in(140)
_MIN_MATCH, _MIN_HEIGHT = 0.8, 0.4  # Against the commonest beat of the run.
_FAINT_BEAT = 0.2
_MIN_RR = samples_in(200)
_MIN_CYCLE_SHARE = 0.6  # Nearer to a known beat than this, a match is another wave of that beat.


def hidden_beats(strip: Strip) -> Indices:
    """First those that were dropped as artefacts, then those like the run's commonest beat, then the faint ones."""
    padded, beats = np.pad(strip.signal.samples, _REACH), strip.beats.positions
    marked, faint = (
        find_peaks(strip.marks.beat, each, strip.signal.masked)[0] for each in (0.5, _FAINT_BEAT)
    )
    for span in strip.tachycardia:
        beats = _joined(beats, marked[slice(*marked.searchsorted(span))], _MIN_RR)
        known = beats[slice(*beats.searchsorted(span))]
        matches = _matches(padded, span, known if len(known) else _crests(strip.signal.samples, span))
        cycle = np.median(np.diff(matches)) if len(matches) > 2 else 0
        for found in (matches[~strip.signal.masked[matches]], faint[slice(*faint.searchsorted(span))]):
            beats = _joined(beats, found, max(_MIN_RR, _MIN_CYCLE_SHARE * cycle))
    return np.setdiff1d(beats, strip.beats.positions)


def _joined(beats: Indices, found: Indices, min_distance: float) -> Indices:
    return np.union1d(beats, found[(np.abs(found[:, None] - beats) >= min_distance).all(1)])


def _crests(samples: Signal, span: SampleSpan) -> Indices:
    """Where the network marks no beat at all: the highest sample of each second."""
    starts = range(span[0], span[1], RATE_HZ)
    return np.array([start + samples[start : min(start + RATE_HZ, span[1])].argmax() for start in starts])


def _matches(padded: Signal, span: SampleSpan, known: Indices) -> Indices:
    stretches = sliding_window_view(padded, 2 * _REACH + 1)[span[0] : span[1]]
    shapes = np.asarray(stretches - stretches.mean(1, keepdims=True))
    sizes = np.sqrt(np.square(shapes).sum(1)) + 1e-9
    shapes, own = shapes / sizes[:, None], known - span[0]
    commonest = own[np.einsum("ik,jk->i", shapes[own], shapes[own]).argmax()]
    match = np.einsum("ik,k->i", shapes, shapes[commonest]) * (sizes > _MIN_HEIGHT * sizes[commonest])
    best_nearby = sliding_window_view(np.pad(match, _MIN_RR), 2 * _MIN_RR + 1).max(1)
    return np.asarray(((match > _MIN_MATCH) & (match == best_nearby)).nonzero()[0] + span[0])
