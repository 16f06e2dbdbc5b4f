"""Everything that is known about up to a minute of ECG before it is classified."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beat_kinds import NORMAL, sure_intervals_s, type_beats
from leadone.signal.beats import (
    BEFORE_R,
    QRS_REACH,
    BeatShapes,
    Detections,
    align_beats,
    intervals_s,
    without_artefacts,
)
from leadone.signal.clean import CleanSignal
from leadone.signal.detector import detect_beats
from leadone.signal.network import Bundle
from leadone.signal.quality import find_noise, has_heartbeat
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import median
from leadone.signal.waves import Waves, delineate


@dataclass(frozen=True)
class Strip:
    """Upright, at 300 Hz. `rr_s` is NaN across masked stretches; `unreadable` adds the noisy ones to those."""

    signal: CleanSignal
    beats: Detections
    shapes: BeatShapes
    median_beat: Signal
    qrs_height: float
    residual: Signal
    waves: Waves
    noise_levels: Floats
    unreadable: Flags
    rr_s: Floats
    kinds: Indices
    kind_probabilities: Floats
    has_heartbeat: bool

    @property
    def duration_s(self) -> float:
        return len(self.residual) / RATE_HZ

    @property
    def inverted(self) -> bool:
        return self.has_heartbeat and self.signal.gain < 0

    @cached_property
    def usable_fraction(self) -> float:
        return 1 - int(np.count_nonzero(self.unreadable)) / len(self.unreadable)

    @cached_property
    def sure_rr_s(self) -> Floats:
        """NaN also in noise and next to what may be no beat."""
        return sure_intervals_s(self.beats.positions, self.kinds, self.unreadable)

    @cached_property
    def normal_rr_s(self) -> Floats:
        """NaN also next to premature beats."""
        normal = self.kinds == NORMAL
        return np.where(normal[1:] & normal[:-1], self.sure_rr_s, np.nan)

    @cached_property
    def best_rr_s(self) -> Floats:
        """The sure intervals, or all of them where too few are sure."""
        return self.sure_rr_s if np.count_nonzero(self.sure_rr_s > 0) >= 4 else self.rr_s


def read_strip(signal: CleanSignal, networks: Bundle, lap: Callable[[str], None] | None = None) -> Strip:
    """`lap` is told when the network's stage ends."""
    detections = detect_beats(signal, networks["detector"])
    if lap:
        lap("network")
    aligned = align_beats(signal.samples, signal.masked, detections)
    beats, shapes, median_beat, residual = without_artefacts(signal.samples, signal.masked, aligned)
    rr_s = intervals_s(beats.positions, signal.masked)
    usual_rr_s = median(rr_s)
    waves, upright_log_odds = delineate(
        median_beat, usual_rr_s if usual_rr_s > 0 else 1.0, networks["delineator"]
    )
    beating = has_heartbeat(beats, shapes, median_beat, signal.masked)
    if upright_log_odds < 0:
        signal, median_beat, residual = signal.flipped(), -median_beat, -residual
    qrs = median_beat[BEFORE_R - QRS_REACH : BEFORE_R + QRS_REACH]
    qrs_height = max(float(qrs.max() - qrs.min()), 0.05)
    noise_levels, unreadable = find_noise(residual, signal.masked, beats, qrs_height)
    kinds, kind_probabilities = type_beats(beats, shapes, rr_s, unreadable, networks["beat_kinds"])
    return Strip(
        signal=signal,
        beats=beats,
        shapes=shapes,
        median_beat=median_beat,
        qrs_height=qrs_height,
        residual=residual,
        waves=waves,
        noise_levels=noise_levels,
        unreadable=unreadable,
        rr_s=rr_s,
        kinds=kinds,
        kind_probabilities=kind_probabilities,
        has_heartbeat=beating,
    )
