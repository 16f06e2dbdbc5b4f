"""The extremes and the variability of a long recording's heart rate."""

import numpy as np

from leadone.analysis.annotation.annotation import Annotation
from leadone.result import RateAt
from leadone.signal.arrays import Floats
from leadone.signal.beat_kinds import NORMAL
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, are_inside

RATE_SPAN_S = 10
_MAX_BEATS_IN_SPAN = 60
_LONGEST_NN_S = 2.0
_NEIGHBOURS = 5
# Of the median around it. Breathing stays within this; a missed beat or an untyped premature one does not.
_MAX_NN_DEPARTURE = 0.3
_MIN_NN_COUNT = 30


def rate_extremes(annotation: Annotation, beats: slice) -> list[RateAt]:
    """The slowest and the fastest 10 s of sure intervals that start at one of these beats."""
    further = slice(beats.start, beats.stop + _MAX_BEATS_IN_SPAN)
    positions, unsure_so_far = annotation.positions[further], np.isnan(annotation.sure_rr_s[further]).cumsum()
    lasts = positions.searchsorted(annotation.positions[beats] + RATE_SPAN_S * RATE_HZ)
    firsts = np.flatnonzero(lasts < len(positions))
    firsts = firsts[unsure_so_far[firsts] == unsure_so_far[lasts[firsts]]]
    if len(firsts) == 0:
        return []
    starts, ends = positions[firsts], positions[lasts[firsts]]
    rates_bpm = 60 * RATE_HZ * (lasts[firsts] - firsts) / (ends - starts)
    return [
        RateAt(bpm=round(rates_bpm[index]), time_s=round((starts[index] + ends[index]) / 2 / RATE_HZ, 2))
        for index in (rates_bpm.argmin(), rates_bpm.argmax())
    ]


def variability_ms(annotation: Annotation, af: Spans) -> tuple[float | None, float | None]:
    """SDNN and RMSSD."""
    if len(annotation.beats) <= _MIN_NN_COUNT:
        return None, None
    nn_s = _normal_intervals_s(annotation, af)
    nn_s, steps_s = (each[np.isfinite(each)] for each in (nn_s, np.diff(nn_s)))
    return (
        round(1000 * float(nn_s.std(ddof=1)), 1) if len(nn_s) >= _MIN_NN_COUNT else None,
        round(1000 * float(np.square(steps_s).mean()) ** 0.5, 1) if len(steps_s) >= _MIN_NN_COUNT else None,
    )


def _normal_intervals_s(annotation: Annotation, af: Spans) -> Floats:
    is_sinus = (annotation.beats["kind"] == NORMAL) & ~are_inside(annotation.positions, af)
    padded_s = np.pad(annotation.rr_s[1:].astype(np.float32), _NEIGHBOURS // 2, "reflect")
    usual_s = np.sort(np.lib.stride_tricks.sliding_window_view(padded_s, _NEIGHBOURS))[:, _NEIGHBOURS // 2]
    rr_s = annotation.sure_rr_s[1:]
    is_usual = (np.abs(rr_s - usual_s) <= _MAX_NN_DEPARTURE * usual_s) & (rr_s <= _LONGEST_NN_S)
    return np.where(is_sinus[:-1] & is_sinus[1:] & is_usual, rr_s, np.nan)
