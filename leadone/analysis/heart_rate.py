"""The extremes and the variability of a long recording's heart rate."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leadone.analysis.window_result import BeatSeries
from leadone.result import RateAt
from leadone.signal.arrays import Floats, Indices, SampleSpan
from leadone.signal.beat_kinds import NORMAL
from leadone.signal.resample import RATE_HZ

RATE_SPAN_S = 10
_SAME_INTERVAL_S = 0.05
_LONGEST_NN_S = 2.0
_NEIGHBOURS = 5
# Of the median around it. Breathing stays within this; a missed beat or an untyped premature one does not.
_MAX_NN_DEPARTURE = 0.3
_MIN_NN_COUNT = 30


def sure_intervals_s(beats: BeatSeries) -> Floats:
    """The interval that ends at each beat. NaN also where two windows disagree on the beat before."""
    between_s = np.diff(beats.positions, prepend=beats.positions[:1]) / RATE_HZ
    return np.where(np.abs(between_s - beats.rr_s) < _SAME_INTERVAL_S, between_s, np.nan)


def rate_extremes(positions: Indices, rr_s: Floats, start_count: int) -> list[RateAt]:
    """The slowest and the fastest 10 s of sure intervals that start at one of the first `start_count` beats."""
    lasts = np.searchsorted(positions, positions[:start_count] + RATE_SPAN_S * RATE_HZ)
    firsts = np.flatnonzero(lasts < len(positions))
    unsure_so_far = np.cumsum(np.isnan(rr_s))
    firsts = firsts[unsure_so_far[firsts] == unsure_so_far[lasts[firsts]]]
    if len(firsts) == 0:
        return []
    starts, ends = positions[firsts], positions[lasts[firsts]]
    rates_bpm = 60 * RATE_HZ * (lasts[firsts] - firsts) / (ends - starts)
    return [
        RateAt(bpm=round(rates_bpm[index]), time_s=round((starts[index] + ends[index]) / 2 / RATE_HZ, 2))
        for index in (rates_bpm.argmin(), rates_bpm.argmax())
    ]


class Variability:
    """SDNN and RMSSD, summed up over stretches of beats."""

    def __init__(self, af: list[SampleSpan]) -> None:
        self._af_edges = np.array(af, np.int64).ravel()
        self._nn_count = self._step_count = 0
        self._nn_sum = self._nn_squares = self._step_squares = 0.0

    def add(self, beats: BeatSeries) -> None:
        if len(beats.positions) < _NEIGHBOURS:
            return
        nn_s = self._normal_intervals_s(beats)
        steps_s = np.diff(nn_s)
        self._nn_count += int(np.isfinite(nn_s).sum())
        self._nn_sum += float(np.nansum(nn_s))
        self._nn_squares += float(np.nansum(nn_s**2))
        self._step_count += int(np.isfinite(steps_s).sum())
        self._step_squares += float(np.nansum(steps_s**2))

    def _normal_intervals_s(self, beats: BeatSeries) -> Floats:
        in_af = np.searchsorted(self._af_edges, beats.positions, "right") % 2 == 1
        is_sinus = (beats.kinds == NORMAL) & ~in_af
        between_s = np.pad(np.diff(beats.positions) / RATE_HZ, _NEIGHBOURS // 2, "reflect")
        usual_s = np.median(sliding_window_view(between_s, _NEIGHBOURS), axis=1)
        rr_s = sure_intervals_s(beats)[1:]
        is_usual = (np.abs(rr_s - usual_s) <= _MAX_NN_DEPARTURE * usual_s) & (rr_s <= _LONGEST_NN_S)
        return np.where(is_sinus[:-1] & is_sinus[1:] & is_usual, rr_s, np.nan)

    @property
    def sdnn_ms(self) -> float | None:
        if self._nn_count < _MIN_NN_COUNT:
            return None
        variance = (self._nn_squares - self._nn_sum**2 / self._nn_count) / (self._nn_count - 1)
        return round(1000 * math.sqrt(max(variance, 0)), 1)

    @property
    def rmssd_ms(self) -> float | None:
        if self._step_count < _MIN_NN_COUNT:
            return None
        return round(1000 * math.sqrt(self._step_squares / self._step_count), 1)
