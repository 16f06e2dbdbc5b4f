"""Each beat's timing and shape against its neighbours', scaled to about unit size for a network."""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Floats
from leadone.signal.beats import BeatShapes
from leadone.signal.kernels import kernel
from leadone.signal.statistics import local_median, median, quantile

_RATIO_GAIN = 4.0
_MAX_LOG_RATIO = 0.8  # Past about twice or half, a ratio says no more.
_LOCAL_REACH = 4  # Intervals to either side.


class BeatTiming(NamedTuple):
    """Scaled logs of ratios between the intervals around each beat; 0 where one was not measured."""

    before_over_local: Floats
    after_over_local: Floats
    before_over_earlier: Floats
    before_over_after: Floats
    before_over_slow: Floats
    irregularity: Floats


class BeatLook(NamedTuple):
    qrs_mismatch: Floats
    p_match_over_usual: Floats
    usual_p_match: Floats
    t_match: Floats
    height: Floats
    width: Floats


@kernel
def scaled_log_ratio(value: float, reference: float) -> float:
    ratio = np.log(np.float64(value) / reference)
    return 0.0 if np.isnan(ratio) else _RATIO_GAIN * min(max(ratio, -_MAX_LOG_RATIO), _MAX_LOG_RATIO)


@kernel
def beat_timing(rr_s: Floats, count: int) -> BeatTiming:
    around_s, steps = np.full(count + 3, np.nan), np.full(count + 3, np.nan)
    for i in range(len(rr_s)):
        around_s[i + 2] = rr_s[i]
        steps[i] = abs(np.log(rr_s[i] / around_s[i + 1]))
    local_s, slow_s = local_median(around_s, _LOCAL_REACH), quantile(rr_s, 0.75)
    irregularity = np.log(quantile(steps, 0.3) + 0.01) + 3
    table = np.empty((6, count))
    timing = BeatTiming(table[0], table[1], table[2], table[3], table[4], table[5])
    for i in range(count):
        earlier_s, before_s, after_s = around_s[i], around_s[i + 1], around_s[i + 2]
        timing.before_over_local[i] = scaled_log_ratio(before_s, local_s[i + 1])
        timing.after_over_local[i] = scaled_log_ratio(after_s, local_s[i + 1])
        timing.before_over_earlier[i] = scaled_log_ratio(before_s, earlier_s)
        timing.before_over_after[i] = scaled_log_ratio(before_s, after_s)
        timing.before_over_slow[i] = scaled_log_ratio(before_s, slow_s)
        timing.irregularity[i] = 0.0 if np.isnan(irregularity) else irregularity
    return timing


@kernel
def beat_look(shapes: BeatShapes) -> BeatLook:
    usual_p_match = median(shapes.p_match)
    table = np.empty((6, len(shapes.p_match)))
    look = BeatLook(table[0], table[1], table[2], table[3], table[4], table[5])
    for i in range(len(shapes.p_match)):
        look.qrs_mismatch[i] = np.log(1.02 - shapes.qrs_match[i]) + 2
        look.p_match_over_usual[i] = 2 * (shapes.p_match[i] - usual_p_match)
        look.usual_p_match[i] = 2 * usual_p_match - 1
        look.t_match[i] = shapes.t_match[i]
        look.height[i] = scaled_log_ratio(shapes.height_ratio[i], 1.0) / 2
        look.width[i] = scaled_log_ratio(shapes.width_ratio[i], 1.0)
    return look
