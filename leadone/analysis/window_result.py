"""What one window yields: a few kilobytes that can cross from one process to another."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np
import orjson

from leadone.models.classifier import Prediction, Rule
from leadone.signal.arrays import Floats, Indices, SampleSpan, Signal
from leadone.signal.events import Events
from leadone.signal.resample import samples_in
from leadone.signal.waves import Waves
from leadone.signal.windows import Window

FORMAT_VERSION = 1
SAME_BEAT = samples_in(167)  # Two detections this near each other are of one beat.


class BeatSeries(NamedTuple):
    """Positions count from the recording's first sample. `rr_s` ends at each beat, and is NaN where unsure."""

    positions: Indices
    kinds: Indices
    rr_s: Floats


@dataclass(frozen=True)
class WindowResult:
    """Beats and spans are those in the window's own part; the rest describes all that it read.

    `prediction` is large and follows from `values` and `rules`, so it is not serialised.
    """

    window: Window
    probabilities: Floats
    values: Floats
    rules: list[Rule]
    beats: BeatSeries
    unreadable: list[SampleSpan]
    absent: list[SampleSpan]
    clipped: list[SampleSpan]
    events: Events
    median_beat: Signal
    waves: Waves
    gain: float
    mean_rr_s: float
    usable_fraction: float
    has_heartbeat: bool
    is_not_ecg: bool
    noise_is_fast: bool
    rate_at_other_speed_bpm: float  # NaN unless the noise is a clean ECG at a wrong sampling rate.
    prediction: Prediction | None = field(default=None, compare=False)

    @property
    def label(self) -> int:
        return int(self.probabilities.argmax())

    @property
    def inverted(self) -> bool:
        return self.has_heartbeat and self.gain < 0

    def to_json(self) -> bytes:
        stored = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        return orjson.dumps({"format_version": FORMAT_VERSION, **stored}, list, orjson.OPT_SERIALIZE_NUMPY)

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        stored = orjson.loads(text)
        if stored.pop("format_version") > FORMAT_VERSION:
            raise ValueError("This window was analysed by a newer leadone.")
        return cls(**{name: _DECODERS.get(name, _number)(value) for name, value in stored.items()})


def _number(value: Any) -> Any:
    """JSON has null for NaN."""
    return np.nan if value is None else value


def _floats(values: list[float | None]) -> Floats:
    return np.array(values, np.float64)


def _spans(spans: list[list[int]]) -> list[SampleSpan]:
    return [(start, end) for start, end in spans]


_DECODERS: dict[str, Any] = {
    "window": Window._make,
    "probabilities": _floats,
    "values": _floats,
    "rules": lambda rules: [Rule._make([*rule[:-1], tuple(rule[-1])]) for rule in rules],
    "beats": lambda beats: BeatSeries(
        np.array(beats[0], np.int64), np.array(beats[1], np.int64), _floats(beats[2])
    ),
    "unreadable": _spans,
    "absent": _spans,
    "clipped": _spans,
    "events": lambda events: Events._make(map(_spans, events)),
    "median_beat": lambda samples: np.array(samples, np.float32),
    "waves": lambda waves: Waves(**{name: _number(value) for name, value in waves.items()}),
}
