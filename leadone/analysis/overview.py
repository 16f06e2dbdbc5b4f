"""The whole recording, before it is put into words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from leadone.analysis.window_result import BeatSeries, WindowResult
from leadone.models.classifier import NOISY
from leadone.result import Episode
from leadone.signal.arrays import Floats, SampleSpan, total_length
from leadone.signal.events import Events
from leadone.signal.statistics import mean_and_deviation


@dataclass(frozen=True)
class Overview:
    """Evidence and median beat come from `telling`. `is_contested` where other windows speak against the label."""

    probabilities: Floats
    telling: WindowResult
    sample_count: int
    beats: BeatSeries
    unreadable: list[SampleSpan]
    absent: list[SampleSpan]
    clipped: Sequence[SampleSpan]
    events: Events
    inverted: bool
    rate_at_other_speed_bpm: float
    episodes: tuple[Episode, ...] = ()
    af_burden: float | None = None
    is_contested: bool = False

    @classmethod
    def of_strip(cls, only: WindowResult) -> "Overview":
        spans = (only.unreadable, only.absent, only.clipped, only.events)
        return cls(
            only.probabilities,
            only,
            only.window.end,
            only.beats,
            *spans,
            only.inverted,
            only.rate_at_other_speed_bpm,
        )

    @cached_property
    def label(self) -> int:
        return int(self.probabilities.argmax())

    @property
    def usable_fraction(self) -> float:
        return 1 - total_length(self.unreadable) / self.sample_count

    @cached_property
    def heart_rate_bpm(self) -> int | None:
        if self.label == NOISY or len(self.beats.positions) == 0:
            return None
        mean_s = mean_and_deviation(self.beats.rr_s)[0] if self.episodes else self.telling.mean_rr_s
        return round(60 / mean_s) if mean_s > 0 else None
