"""Cuts a strip into the pieces that several families measure: windows around beats, and TQ segments."""

import numpy as np

from leadone.signal.arrays import Flags, Floats
from leadone.signal.resample import samples_in
from leadone.signal.statistics import median
from leadone.signal.strip import Strip

# At fast rates the T wave runs into the next P wave; this much of the cycle is still left to look at.
_LATEST_T_OFFSET_IN_CYCLES = 0.6


def beat_windows(strip: Strip, start_ms: float, end_ms: float) -> Floats:
    """A row for each beat whose window is whole and unmasked, in QRS heights. Times count from the R peak."""
    offsets = np.arange(samples_in(start_ms), samples_in(end_ms))
    at = strip.beats.positions[:, None] + offsets
    at = at[(at[:, 0] >= 0) & (at[:, -1] < len(strip.residual))]
    at = at[~strip.signal.masked[at].any(1)]
    return np.asarray(strip.signal.samples[at], np.float64) / strip.qrs_height


def in_tq_segment(strip: Strip) -> Flags:
    """True from the end of each T wave to the start of the next QRS, unless that stretch is partly masked."""
    flags = np.zeros(len(strip.residual), np.bool_)
    measured = ~np.isnan(strip.rr_s)
    if measured.any():
        t_offset_ms = min(strip.waves.t_offset_ms, 1000 * _LATEST_T_OFFSET_IN_CYCLES * median(strip.rr_s))
        starts = strip.beats.positions[:-1][measured] + samples_in(t_offset_ms)
        ends = strip.beats.positions[1:][measured] + samples_in(strip.waves.qrs_onset_ms)
        for start, end in zip(starts.clip(0).tolist(), ends.clip(0).tolist(), strict=True):
            flags[start:end] = True
    return flags


def joined_tq_segments(strip: Strip) -> Floats:
    """The TQ segments end to end, in QRS heights. Each starts and ends at zero, so the joints add no steps."""
    flags = in_tq_segment(strip)
    at = np.flatnonzero(flags)
    if len(at) == 0:
        return np.empty(0)
    ends = np.flatnonzero(flags & ~(np.roll(flags, 1) & np.roll(flags, -1)))
    samples = strip.signal.samples
    return np.asarray((samples[at] - np.interp(at, ends, samples[ends])) / strip.qrs_height)
