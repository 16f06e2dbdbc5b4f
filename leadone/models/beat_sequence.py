"""What the beat network reads: a row a beat, with its timing and shape, and the strip's intervals beside it."""

import numpy as np

from leadone.signal.beat_kinds import SUPRAVENTRICULAR, UNKNOWN, VENTRICULAR, kind_inputs
from leadone.signal.kernels import Signal, median
from leadone.signal.strip import Strip

COLUMNS = 42
PRESENT = 0
# Empty rows after the last beat, as far as the network sees, so that it ends as a padded training batch does.
_EMPTY_ROWS = 4
_USUAL_RR_S = 0.85
_LIMIT = 5.0


def beat_inputs(strip: Strip) -> Signal:
    """Each column is shifted and scaled by fixed numbers to about unit size; what is not measurable is 0."""
    count = len(strip.beats)
    inputs = np.zeros((count + _EMPTY_ROWS, COLUMNS), np.float32)
    if count:
        inputs[:count, PRESENT] = 1
        inputs[:count, 1:17] = kind_inputs(strip.beats, strip.rr_s)
        inputs[:count, 17:31] = _of_each_beat(strip)
        inputs[:count, 31:] = _of_the_strip(strip)
        inputs[np.isnan(inputs)] = 0
    return np.clip(inputs, -_LIMIT, _LIMIT, out=inputs)


def _of_each_beat(strip: Strip) -> Signal:
    beats = strip.beats
    intervals = np.full(len(beats) + 1, np.nan)
    intervals[1:-1] = 3 * np.log(np.minimum(np.maximum(strip.rr_s, 0.25), 3.0) / _USUAL_RR_S)
    columns = (
        intervals[:-1],
        intervals[1:],
        np.isnan(intervals[1:]),
        strip.unreadable[beats.positions],
        *(strip.kinds == kind for kind in (SUPRAVENTRICULAR, VENTRICULAR, UNKNOWN)),
        *(np.log(strip.kind_chances[1:] + 0.003) / 2 + 2),
        np.log(1.01 - beats.confidence) / 2 + 1.5,
        np.log(1.01 - beats.twin_match) / 2 + 1.5,
        beats.p_gain - 1,
        np.log(beats.hiss + 0.003) + 4,
        np.log(beats.noise + 0.003) + 3,
    )
    return np.array(columns, np.float32).T


def _of_the_strip(strip: Strip) -> list[float]:
    waves, rr_s = strip.waves, median(strip.rr_s)
    return [
        3 * np.log(rr_s / _USUAL_RR_S),
        *(np.tanh(15 * np.log(rr_s * limit_bpm / 60)) for limit_bpm in (50, 100)),
        (waves.pr_ms - 160) / 40,
        (waves.qrs_ms - 90) / 20,
        (waves.qt_ms - 380) / 60,
        waves.p_log_odds / 4,
        np.log1p(waves.p_onset_doubt_ms) - 2,
        np.log1p(waves.qrs_doubt_ms) - 1.5,
        2 * strip.usable_fraction - 1,
        strip.qrs_height - 1,
    ]
