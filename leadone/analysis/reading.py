"""What was read from a recording of any length, before it is put into words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadone.models.classifier import AF, NOISY
from leadone.models.model import Verdict
from leadone.result import Episode
from leadone.signal.beat_kinds import NORMAL, SUPRAVENTRICULAR, UNKNOWN, sure_intervals_s
from leadone.signal.kernels import Flags, Floats, Indices, mean_and_deviation
from leadone.signal.strip import Strip


@dataclass(frozen=True)
class Reading:
    """`strip` is the whole recording or its most telling window, from sample `strip_start`; `verdict` is its own.

    The other fields cover the whole recording, at 300 Hz.
    """

    probabilities: Floats
    strip: Strip
    strip_start: int
    verdict: Verdict
    positions: Indices
    kinds: Indices
    unreadable: Flags
    absent: Flags
    inverted: bool
    episodes: tuple[Episode, ...] = ()
    af_burden: float | None = None

    @cached_property
    def label(self) -> int:
        return int(self.probabilities.argmax())

    @cached_property
    def usable_fraction(self) -> float:
        return 1 - int(np.count_nonzero(self.unreadable)) / len(self.unreadable)

    @cached_property
    def rr_s(self) -> Floats:
        return sure_intervals_s(self.positions, self.kinds, self.unreadable)

    @cached_property
    def heart_rate_bpm(self) -> int | None:
        mean_s = mean_and_deviation(self.rr_s if self.episodes else self.strip.best_rr_s)[0]
        return round(60 / mean_s) if self.label != NOISY and mean_s > 0 else None


def reported_beats(strip: Strip, label: int) -> tuple[Indices, Indices]:
    """Positions and kinds in the light of the rhythm: no beat is premature in AF, and noise cannot be typed."""
    positions, kinds = strip.beats.positions, strip.kinds
    if not strip.has_heartbeat:
        return positions[:0], kinds[:0]
    if label == AF:
        return positions, np.where(kinds == SUPRAVENTRICULAR, NORMAL, kinds)
    if label == NOISY:
        return positions, np.where(kinds == NORMAL, NORMAL, UNKNOWN)
    return positions, kinds


def short_reading(strip: Strip, verdict: Verdict) -> Reading:
    positions, kinds = reported_beats(strip, verdict.label)
    return Reading(
        probabilities=verdict.probabilities,
        strip=strip,
        strip_start=0,
        verdict=verdict,
        positions=positions,
        kinds=kinds,
        unreadable=strip.unreadable if strip.has_heartbeat else np.ones_like(strip.unreadable),
        absent=strip.signal.absent,
        inverted=strip.inverted,
    )
