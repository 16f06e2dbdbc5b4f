"""Every P-like wave between the beats, found with a synthetic template, after Jekova et al. (2020)."""

import numpy as np

from leadone.features.extents import extent_features, extents
from leadone.features.registry import OF_QRS, Feature, measures
from leadone.features.segments import in_tq_segment
from leadone.features.series import share_above
from leadone.signal.arrays import Floats, Indices
from leadone.signal.resample import samples_in
from leadone.signal.statistics import mean_and_deviation
from leadone.signal.strip import Strip
from leadone.signal.waves import MS_PER_SAMPLE

_HUMP = np.hanning(samples_in(120) + 1)
# Blind to level and slope, and scaled so that its response is the height of a wave of that shape.
_TEMPLATE = (_HUMP - _HUMP.mean()) / ((_HUMP - _HUMP.mean()) ** 2).sum()
_MIN_HEIGHT_IN_QRS = 0.02
_MIN_HEIGHT_IN_TALL_WAVES = 0.5


def find_p_waves(strip: Strip) -> tuple[Indices, Floats]:
    """Their positions, and their heights against the QRS."""
    response = np.convolve(strip.signal.samples, _TEMPLATE, "same") / strip.qrs_height
    is_peak = (response > np.roll(response, 1)) & (response >= np.roll(response, -1))
    positions = np.flatnonzero(is_peak & (response > _MIN_HEIGHT_IN_QRS) & in_tq_segment(strip))
    heights = response[positions]
    if len(positions) == 0:
        return positions, heights
    # With one true P wave a beat, these are the true ones, and ripples are far smaller.
    tallest = np.sort(heights)[-len(strip.rr_s) :]
    tall = heights > _MIN_HEIGHT_IN_TALL_WAVES * tallest[len(tallest) // 2]
    return positions[tall], heights[tall]


@measures(
    *extent_features("height", "Height of the P-like waves", OF_QRS),
    *extent_features("pp", "Time between P-like waves", "ms"),
    Feature("per_cycle_mean", "Number of P-like waves between two beats: mean", "count"),
    Feature("per_cycle_sd", "Number of P-like waves between two beats: standard deviation", "count"),
    Feature("multiple_share", "Share of RR intervals with two or more P-like waves", "fraction"),
)
def _atrial_beats(strip: Strip) -> list[float]:
    positions, heights = find_p_waves(strip)
    spans_gap = np.diff(np.searchsorted(np.flatnonzero(strip.signal.masked), positions)) > 0
    pp_ms = np.where(spans_gap, np.nan, np.diff(positions) * MS_PER_SAMPLE)
    counts = np.where(
        np.isnan(strip.rr_s), np.nan, np.diff(np.searchsorted(positions, strip.beats.positions))
    )
    return [*extents(heights), *extents(pp_ms), *mean_and_deviation(counts), share_above(counts, 1.0)]
