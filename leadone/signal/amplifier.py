"""Finds where the device, and not the heart, made the samples: padding, the amplifier's rail, and clipped peaks."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, SampleSpan, count, runs
from leadone.signal.kernels import kernel
from leadone.signal.spans import union

# A shorter constant stretch on the baseline may be a true pause.
FLAT_S = 3.5
_FLAT_AT_EDGE_S = 0.5
_RAIL_S = 0.2  # Longer than the top of a clipped QRS.
_FAR_IN_SWINGS = 0.25  # From the baseline.
_NEIGHBOURHOOD_S = 1.0
_MAX_REPEATED_SHARE = 0.2  # With more samples that repeat the last, the baseline itself may be constant.
_BLOCK_S = 2.0
_MIN_PLATEAU_S = 0.006
_MIN_PLATEAUS = 3
_NEAR_TOP = 0.1  # Of the range. A true peak spends longer this near its top than at it.


def find_missing(samples: Floats, rate_hz: float) -> Flags:
    """NaN, and constant stretches that are long, at either end, far from the baseline, or zeros amid noise."""
    missing, doubtful = np.isnan(samples), []
    for start, end in _constant_runs(samples, int(_RAIL_S * rate_hz)):
        is_at_edge = start == 0 or end == len(samples)
        if end - start >= (_FLAT_AT_EDGE_S if is_at_edge else FLAT_S) * rate_hz:
            missing[start:end] = True
        else:
            doubtful.append((start, end))
    live = samples[~missing] if doubtful else samples[:0]
    if len(live):
        blocks = np.array_split(live, max(1, int(len(live) / (_BLOCK_S * rate_hz))))
        far = _FAR_IN_SWINGS * np.quantile([np.ptp(block) for block in blocks], 0.6)
        # Each level counts once, so that a rail cannot pass for the baseline by lasting.
        baseline, limits = np.median(live[np.append(True, live[1:] != live[:-1])]), (live.min(), live.max())
        reach = int(_NEIGHBOURHOOD_S * rate_hz)
        for start, end in doubtful:
            level = samples[start]
            around = np.append(samples[max(0, start - reach) : start], samples[end : end + reach])
            around = around[~np.isnan(around)]
            is_a_step = len(around) > 0 and abs(level - np.median(around)) > far
            is_filler = level == 0 and count(around[1:] == around[:-1]) < _MAX_REPEATED_SHARE * len(around)
            missing[start:end] = is_a_step or is_filler or (level in limits and abs(level - baseline) > far)
    return missing


def find_clipping(samples: Floats, missing: Flags, rate_hz: float) -> list[SampleSpan]:
    """The flat tops of peaks that the amplifier cut off."""
    clipped, live = [], samples[~missing] if count(missing) else samples
    low, high = live.min(initial=np.inf), live.max(initial=-np.inf)
    for limit in (low, high):
        if (at_count := count(live == limit)) < 2 * _MIN_PLATEAUS:
            continue
        at_limit, margin = runs((samples == limit) & ~missing), _NEAR_TOP * (high - low)
        plateaus = [run for run in at_limit if run[1] - run[0] >= max(2, _MIN_PLATEAU_S * rate_hz)]
        near_count = count(np.abs(live - limit) < margin) - at_count
        if len(plateaus) >= _MIN_PLATEAUS and at_count > near_count and abs(limit - np.median(live)) > margin:
            clipped += at_limit
    return union(clipped)


@kernel
def _constant_runs(samples: Floats, min_length: int) -> list[SampleSpan]:
    """Any run so long holds one of the samples that are tried."""
    spans, end = [], 0
    for tried in range(0, len(samples), min_length):
        if tried >= end:
            start, end = tried, tried + 1
            while start > 0 and samples[start - 1] == samples[tried]:
                start -= 1
            while end < len(samples) and samples[end] == samples[tried]:
                end += 1
            if end - start >= min_length:
                spans.append((start, end))
    return spans
