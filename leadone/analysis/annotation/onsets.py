"""How the rate got to where it is. An arrhythmia starts or ends at a beat; exercise and artefact do not."""

from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.signal.arrays import Floats, SampleSpan

Onset = Literal["abrupt", "gradual", "unseen"]

_SMOOTHED_BEATS = 5
_SEARCHED_BEATS = 2000  # To either side: about a quarter of an hour.
_EDGE_BEATS = 8


class RateHistory:
    """The sure intervals, as running medians, so that a premature or a missed beat is no change of rate."""

    def __init__(self, annotation: Annotation) -> None:
        self._annotation = annotation
        self._beats = (annotation.sure_rr_s > 0).nonzero()[0]

    @cached_property
    def _rr_s(self) -> Floats:
        padded = np.pad(
            self._annotation.sure_rr_s[self._beats].astype(np.float32), _SMOOTHED_BEATS // 2, "reflect"
        )
        return np.asarray(np.sort(sliding_window_view(padded, _SMOOTHED_BEATS))[:, _SMOOTHED_BEATS // 2])

    def _range_of(self, span: SampleSpan) -> list[int]:
        beats = self._annotation.beats_in(span)
        return [*self._beats.searchsorted((beats.start, beats.stop)).tolist()]

    def onset(self, span: SampleSpan) -> Onset:
        """Of a fast stretch, by the nearest beats of a clearly other rate before it and after it."""
        first, end = self._range_of(span)
        if end - first < thresholds.STEADY_SVT_BEATS and not self._is_level(first, end):
            return "abrupt"  # A short run is made of premature beats, and lost in the medians.
        middle, own_s = (first + end) // 2, float(np.median(self._rr_s[first:end]))
        before = self._rr_s[max(0, first - _SEARCHED_BEATS) : middle + 1][::-1]
        onsets = {_departure(side, own_s) for side in (before, self._rr_s[middle : end + _SEARCHED_BEATS])}
        return "abrupt" if "abrupt" in onsets else "gradual" if "gradual" in onsets else "unseen"

    def _is_level(self, first: int, end: int) -> bool:
        """Whether these beats come as fast as those around them, and so are no run of their own."""
        around = self._beats[max(0, first - _EDGE_BEATS) : end + _EDGE_BEATS]
        rr_s = self._annotation.sure_rr_s[around]
        is_seen = end > first and len(rr_s) > _EDGE_BEATS
        return bool(is_seen and rr_s.max() < thresholds.ABRUPT_RR_RATIO * rr_s.min())

    def is_gradual_tachycardia(self, span: SampleSpan) -> bool:
        """Flutter steps from one rate to the next. At a resting rate, though, it can start unnoticed."""
        first, end = self._range_of(span)
        is_fast = end > first and np.median(self._rr_s[first:end]) < 60 / thresholds.FAST_BPM
        return bool(is_fast and self.onset(span) == "gradual")

    def marches_through(self, span: SampleSpan) -> bool:
        """Whether steady beats that P waves lead go on at the same rate across each end that can be seen."""
        edges = [
            edge for edge in self._range_of(span) if _EDGE_BEATS <= edge <= len(self._beats) - _EDGE_BEATS
        ]
        return bool(edges) and all(map(self._is_seamless, edges))

    def _is_seamless(self, edge: int) -> bool:
        beats = self._beats[edge - _EDGE_BEATS : edge + _EDGE_BEATS]
        rr_s, p_waves = self._annotation.sure_rr_s[beats], self._annotation.beats["p_wave_percent"][beats]
        is_steady = np.quantile(np.abs(np.log(rr_s / np.median(rr_s))), 0.8) < thresholds.STEADY_SVT_STEP
        return bool(is_steady and p_waves.reshape(2, -1).mean(1).max() > thresholds.SINUS_P_WAVE_PERCENT)


def speeds_up_gradually(annotation: Annotation, beat: int) -> bool:
    """Whether every interval around this beat is seen, and none is much shorter than the one before."""
    rr_s = annotation.sure_rr_s[max(0, beat - 3) : beat + 2]
    return bool((rr_s[:-1] < thresholds.ABRUPT_RR_RATIO * rr_s[1:]).all() and rr_s[0] > rr_s[-1])


def _departure(rr_s: Floats, own_s: float) -> Onset:
    """The intervals lead away from the fast stretch."""
    if not (is_other := np.abs(np.log(rr_s / own_s)) > np.log(thresholds.SLOWER_RR_RATIO)).any():
        return "unseen"
    way = rr_s[: is_other.argmax() + _SMOOTHED_BEATS]
    return (
        "abrupt"
        if (np.abs(np.log(way[2:] / way[:-2])) > np.log(thresholds.ABRUPT_RR_RATIO)).any()
        else "gradual"
    )
