"""How readable the recording is. Samples that were never recorded count neither way."""

import numpy as np

from leadone.features.registry import Feature, declare_spread, measures
from leadone.features.series import share_above
from leadone.signal.arrays import Floats
from leadone.signal.beat_kinds import UNKNOWN
from leadone.signal.kernels import kernel
from leadone.signal.quality import COLUMN
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import divide
from leadone.signal.strip import Strip

_OF_QRS = "× QRS height"

declare_spread("level", "Noise left once the beats are taken out", _OF_QRS, lambda s: s.noise_levels)
declare_spread("sway", "Baseline wander before each beat", _OF_QRS, lambda s: s.shapes.baseline_wander)
declare_spread(
    "hiss", "High-frequency noise around each beat", _OF_QRS, lambda s: s.shapes.high_frequency_noise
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
    Feature("quietest_level", "Noise in the quietest 6 s", _OF_QRS),
)
def _readability(strip: Strip) -> list[float]:
    absent = int(np.count_nonzero(strip.signal.absent))
    return [
        (np.count_nonzero(strip.unreadable) - absent) / max(1, len(strip.unreadable) - absent),
        share_above(strip.noise_levels, 0.08),
        np.count_nonzero(strip.kinds == UNKNOWN) / max(1, len(strip.kinds)),
        strip.qrs_height,
        *_quiet_stretches(strip.noise_levels[~np.isnan(strip.noise_levels)]),
    ]


@kernel
def _quiet_stretches(levels: Floats) -> tuple[float, float]:
    run = longest = 0.0
    for level in levels:
        run = run + 1 if level < 0.1 else 0.0
        longest = max(longest, run)
    span = min(6 * RATE_HZ // COLUMN, len(levels))
    quietest = np.inf
    for start in range(len(levels) - span + 1):
        quietest = min(quietest, divide(levels[start : start + span].sum(), span))
    return divide(longest, len(levels)), quietest
