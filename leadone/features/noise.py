"""How readable the recording is. Samples that were never recorded count neither way."""

import numpy as np

from leadone.features.registry import OF_QRS, Feature, declare_spread, measures
from leadone.features.series import longest_run_under, moving_sums, share_above
from leadone.signal.arrays import Floats, Indices, count
from leadone.signal.beat_kinds import UNKNOWN
from leadone.signal.kernels import kernel
from leadone.signal.quality import COLUMN
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import divide, without_nan
from leadone.signal.strip import Strip

declare_spread("level", "Noise left once the beats are taken out", OF_QRS, lambda s: s.noise_levels)
declare_spread("sway", "Baseline wander before each beat", OF_QRS, lambda s: s.shapes.baseline_wander)
declare_spread(
    "hiss", "High-frequency noise around each beat", OF_QRS, lambda s: s.shapes.high_frequency_noise
)
declare_spread("confidence", "Certainty of each detected beat", "probability", lambda s: s.beats.confidence)


@measures(
    Feature("unreadable_share", "Share of the recorded time that is unreadable", "fraction"),
    Feature("disturbed_share", "Share of the time with noticeable noise", "fraction"),
    Feature("unknown_beat_share", "Share of beats that could not be typed", "fraction"),
    Feature("qrs_prominence", "Height of the QRS against the largest swings", "ratio"),
    Feature(
        "longest_quiet_share", "Longest stretch without noticeable noise, as a share of the time", "fraction"
    ),
    Feature("quietest_level", "Noise in the quietest 6 s", OF_QRS),
)
def _readability(strip: Strip) -> Floats:
    absent = count(strip.signal.absent)
    unreadable_share = (count(strip.unreadable) - absent) / max(1, len(strip.unreadable) - absent)
    return _measure_readability(unreadable_share, strip.noise_levels, strip.kinds, strip.qrs_height)


@kernel
def _measure_readability(
    unreadable_share: float, levels: Floats, kinds: Indices, qrs_height: float
) -> Floats:
    known = without_nan(levels)
    span = min(6 * RATE_HZ // COLUMN, len(known))
    return np.array(
        (
            unreadable_share,
            share_above(levels, 0.08),
            (kinds == UNKNOWN).sum() / max(1, len(kinds)),
            qrs_height,
            divide(longest_run_under(known, 0.1), len(known)),
            divide(moving_sums(known, span).min(), span),
        )
    )
