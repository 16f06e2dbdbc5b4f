"""What is known of a whole recording. Positions and spans count samples at 300 Hz from its start."""

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from leadone.analysis.annotation.packing import pack, spans_by_name, unpack
from leadone.result import Label, RhythmCode, Span
from leadone.signal.arrays import Flags, Floats, Indices, SampleSpan, runs
from leadone.signal.beat_kinds import UNKNOWN
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.spans import Spans, union
from leadone.signal.waveforms import WAVEFORM_OFFSETS

FORMAT_VERSION = 2
BEAT_REACH = samples_in(120)  # A beat's own span, to either side of its R peak.

Table = NDArray[Any]
# Part of the stored format. The percentages are the networks' probabilities.
BEAT = np.dtype(
    [
        ("position", "<i4"),
        ("kind", "u1"),  # Its place in BEAT_KINDS.
        ("template", "u1"),
        ("supraventricular_percent", "u1"),
        ("ventricular_percent", "u1"),
        ("af_percent", "u1"),  # Fibrillation or flutter.
        ("flutter_percent", "u1"),
        ("p_wave_percent", "u1"),
        ("blocked_p_percent", "u1"),  # In the interval before it.
        ("follows_calm", "?"),  # That interval was looked at, and no beat can hide in it.
        ("paced_percent", "u1"),  # In a finished annotation, zero unless the beat is paced.
    ]
)
_BEAT_OF_FORMAT_1 = np.dtype(BEAT.descr[:-1])
WAVEFORM = np.dtype(("<f2", len(WAVEFORM_OFFSETS)))

Mark = Literal[
    # From the signal and the networks.
    "absent",
    "noise",  # With what is absent.
    "calm",  # No beat, and nothing that could hide one.
    "fibrillation",
    "tachycardia",
    # From the cascade's label of each window.
    "normal",
    "noisy",
    "af",
    # From the intervals.
    "very_slow",
    "very_fast",
]
MARKS: tuple[Mark, ...] = get_args(Mark)
NoiseCause = Literal["not_ecg", "no_heartbeat", "muscle_noise", "motion_artefact"]


@dataclass(frozen=True)
class Context:
    """What the words need beyond beats and rhythms: the cascade's verdict, and what its evidence window shows."""

    label: Label = "other"
    label_source: str = "model"
    is_confident: bool = False
    may_be_af: bool = False
    reasons: list[str] = field(default_factory=list)  # The signs for the label, the strongest first.
    noise_cause: NoiseCause = "motion_artefact"
    evidence_span: SampleSpan = (0, 0)
    intervals_ms: dict[str, int | None] = field(default_factory=dict)
    is_inverted: bool = False
    clipped_count: int = 0
    clipped_span: SampleSpan = (0, 0)
    start_time: str | None = None
    diary: list[tuple[float, str]] = field(default_factory=list, repr=False)


@dataclass(frozen=True, eq=False)
class Annotation:
    """`rhythms` is the timeline: its spans tile the recording. `marks` are what it was laid out from, and overlap.

    `templates` has a waveform for each number in the beats' column of that name, in typical beat heights.
    `set_rhythms` are a reviewer's, and take their time whatever the marks and the beats say.
    """

    sample_count: int
    duration_s: float
    beats: Table
    templates: Table
    marks: dict[Mark, Spans]
    rhythms: dict[RhythmCode, Spans] = field(default_factory=dict)
    set_rhythms: dict[RhythmCode, Spans] = field(default_factory=dict)
    context: Context = field(default_factory=Context)

    @cached_property
    def positions(self) -> Indices:
        return np.asarray(self.beats["position"], np.int64)

    @cached_property
    def rr_s(self) -> Floats:
        """The interval that ends at each beat; NaN for the first."""
        rr_s = np.empty(len(self.beats))
        rr_s[:1], rr_s[1:] = np.nan, (self.positions[1:] - self.positions[:-1]) / RATE_HZ
        return rr_s

    @property
    def is_paced(self) -> Flags:
        return np.asarray(self.beats["paced_percent"] > 0)

    @cached_property
    def hidden(self) -> Spans:
        """Where beats cannot be counted."""
        return union(self.marks["noise"], self.marks["noisy"], self.marks["fibrillation"])

    @cached_property
    def readable_rr_s(self) -> Floats:
        """NaN across what is hidden."""
        rr_s = self.rr_s.copy()
        for span in self.hidden:
            inside = self.beats_in(span)
            rr_s[inside.start : inside.stop + 1] = np.nan
        return rr_s

    @cached_property
    def sure_rr_s(self) -> Floats:
        """NaN also next to what may be no beat."""
        rr_s = self.readable_rr_s.copy()
        for first, end in runs((self.beats["kind"] == UNKNOWN) & ~self.is_paced):
            rr_s[first : end + 1] = np.nan
        return rr_s

    def concluded(self, **conclusions: Any) -> Self:
        """As `replace`, for what changes no beat and hides none. The intervals need not be worked out again."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **conclusions)
        return copy

    def beats_in(self, span: SampleSpan) -> slice:
        positions = self.positions.data
        return slice(bisect_left(positions, span[0]), bisect_left(positions, span[1]))

    def span_of(self, first_beat: int, last_beat: int, reach: int = BEAT_REACH) -> SampleSpan:
        start, end = self.positions.item(first_beat) - reach, self.positions.item(last_beat) + reach
        return max(0, start), min(self.sample_count, end)

    def seconds(self, position: int) -> float:
        """As results give a time. The last sample at 300 Hz can end a little off the recording's own."""
        return round(self.duration_s if position >= self.sample_count else position / RATE_HZ, 3)

    def spans_s(self, spans: Spans) -> list[Span]:
        return [(self.seconds(start), self.seconds(end)) for start, end in spans]

    def to_bytes(self) -> bytes:
        header = {
            name: getattr(self, name)
            for name in ("sample_count", "duration_s", "marks", "rhythms", "set_rhythms", "context")
        }
        return pack(FORMAT_VERSION, header, self.beats.tobytes(), self.templates.tobytes())

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        header, (beats, templates) = unpack(FORMAT_VERSION, packed)
        spans = {name: tuple(header["context"][name]) for name in ("evidence_span", "clipped_span")}
        return cls(
            sample_count=header["sample_count"],
            duration_s=header["duration_s"],
            beats=_beats_from_bytes(beats, header["format_version"]),
            templates=np.frombuffer(templates, WAVEFORM),
            marks=spans_by_name(header["marks"]),
            rhythms=spans_by_name(header["rhythms"]),
            set_rhythms=spans_by_name(header["set_rhythms"]),
            context=Context(**header["context"] | spans),
        )


def _beats_from_bytes(packed: bytes, format_version: int) -> Table:
    if format_version > 1:
        return np.frombuffer(packed, BEAT)
    stored = np.frombuffer(packed, _BEAT_OF_FORMAT_1)
    beats = np.zeros(len(stored), BEAT)
    beats[list(stored.dtype.names or ())] = stored
    return beats
