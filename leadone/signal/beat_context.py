"""Each beat's timing and shape against its neighbours', scaled to about unit size for a network."""

import numpy as np

from leadone.signal.arrays import Floats
from leadone.signal.beats import BeatShapes
from leadone.signal.kernels import kernel
from leadone.signal.statistics import median, quantile

_RATIO_GAIN = 4.0
_MAX_LOG_RATIO = 0.8  # Past about twice or half, a ratio says no more.
_LOCAL_REACH = 4  # Intervals to either side.


@kernel
def intervals_around(rr_s: Floats, count: int, reach: int) -> tuple[Floats, Floats, Floats, Floats]:
    """For each beat: the interval before last, the one before it, the one after it, and their local median."""
    beyond = np.full(2, np.nan)
    padded_s = np.concatenate((beyond, rr_s, beyond))
    local_s = np.array([median(padded_s[max(0, i - reach) : i + reach + 1]) for i in range(1, count + 1)])
    return padded_s[:count], padded_s[1 : count + 1], padded_s[2 : count + 2], local_s


@kernel
def _scaled_log(ratios: Floats) -> Floats:
    """Zero where a ratio was not measured."""
    logs = np.minimum(np.maximum(np.log(ratios), -_MAX_LOG_RATIO), _MAX_LOG_RATIO)
    return np.where(np.isnan(logs), 0.0, _RATIO_GAIN * logs)


@kernel
def beat_timing(rr_s: Floats, count: int) -> tuple[Floats, ...]:
    earlier_s, before_s, after_s, local_s = intervals_around(rr_s, count, _LOCAL_REACH)
    irregularity = np.log(quantile(np.abs(np.log(after_s / before_s)), 0.3) + 0.01) + 3
    return (
        _scaled_log(before_s / local_s),
        _scaled_log(after_s / local_s),
        _scaled_log(before_s / earlier_s),
        _scaled_log(before_s / after_s),
        _scaled_log(before_s / quantile(rr_s, 0.75)),
        np.full(count, 0.0 if np.isnan(irregularity) else irregularity),
    )


@kernel
def beat_shape(shapes: BeatShapes) -> tuple[Floats, ...]:
    usual_p_match = median(shapes.p_match)
    return (
        np.log(1.02 - shapes.qrs_match) + 2,
        2 * (shapes.p_match - usual_p_match),
        np.full(len(shapes.p_match), 2 * usual_p_match - 1),
        shapes.t_match,
        _scaled_log(shapes.height_ratio) / 2,
        _scaled_log(shapes.width_ratio),
    )
