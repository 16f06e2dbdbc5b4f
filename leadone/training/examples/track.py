"""A stretch of ECG with all that is known of its marks."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from leadone.recording import Recording
from leadone.signal.arrays import Floats, Signal
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP
from leadone.signal.filters import ecg_band
from leadone.signal.marks import FRAME_S, Marks
from leadone.signal.resample import resample

UNKNOWN = -1
ROW = {name: row for row, name in enumerate(Marks._fields)}
BEAT_REACH_S = 0.11  # A beat's kind is written this far to either side of it.
_BLOCK = 2 * NETWORK_RATE_HZ


def to_network_band(samples: Floats) -> Signal:
    """From 300 Hz to the filtered 100 Hz that the frame network reads."""
    return ecg_band(samples)[::NETWORK_STEP].copy()


def high_pass(samples: Floats, cutoff_hz: float, rate_hz: float) -> Floats:
    """Causal and of the first order, as in a hand-held device."""
    return np.asarray(lfilter([1, -1], [1, -np.exp(-2 * np.pi * cutoff_hz / rate_hz)], samples))


def block_peak(samples: Signal | Floats) -> float:
    """The median of the 2 s blocks' peaks, which is the height that cleaning scales by."""
    blocks = max(1, len(samples) // _BLOCK)
    peaks = np.sort(np.abs(samples[: blocks * _BLOCK]).reshape(blocks, -1).max(1))
    return float(peaks[blocks // 2]) + 1e-9


@dataclass
class Track:
    """`labels` has a row a mark and a column a frame: 0, 1 or UNKNOWN.

    Beats and P waves are listed by their times, and their rows only say where those lists are complete.
    Crops favour the times in `focus_s`, and tracks are drawn in proportion to `weight`. `other_lead` is of the
    same beats, so any sum of the two is one more lead.
    """

    samples: Signal
    labels: NDArray[np.int8]
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    p_waves_s: Floats = field(default_factory=lambda: np.empty(0))
    blocked_p_waves_s: Floats = field(default_factory=lambda: np.empty(0))
    focus_s: Floats = field(default_factory=lambda: np.empty(0))
    weight: float = 1.0
    log_speed_spread: float = 0.18
    beat_height: float | None = None  # Where it is known; a crop without beats cannot show it.
    other_lead: Signal | None = None

    @classmethod
    def unlabelled(cls, samples: Floats) -> Self:
        """From samples at 300 Hz."""
        band = to_network_band(samples)
        frames = int(len(band) / NETWORK_RATE_HZ / FRAME_S) + 2
        return cls(band, np.full((len(ROW), frames), UNKNOWN, np.int8))

    @classmethod
    def of_ecg(cls, recording: Recording) -> Self:
        track = cls.unlabelled(resample(recording).samples)
        track.label(not_ecg=0)
        return track

    @property
    def duration_s(self) -> float:
        return len(self.samples) / NETWORK_RATE_HZ

    def label(self, start_s: float = 0.0, end_s: float = np.inf, **values: int) -> None:
        last = self.labels.shape[1]
        frames = slice(max(0, round(start_s / FRAME_S)), max(0, round(min(end_s / FRAME_S, last)) + 1))
        for name, value in values.items():
            self.labels[ROW[name], frames] = value

    def label_beats(self, times_s: Floats, **values: int) -> None:
        reach = round(BEAT_REACH_S / FRAME_S)
        frames = (times_s / FRAME_S).round().astype(np.intp)[:, None] + np.arange(-reach, reach + 1)
        for name, value in values.items():
            self.labels[ROW[name], frames.clip(0, self.labels.shape[1] - 1)] = value

    def label_kinds(self, times_s: Floats, kinds: NDArray[np.str_]) -> None:
        for kind in ("normal", "supraventricular", "ventricular"):
            self.label_beats(
                times_s[kinds == kind],
                supraventricular_given_beat=int(kind == "supraventricular"),
                ventricular_given_beat=int(kind == "ventricular"),
            )

    def label_ventricular(self, start_s: float, end_s: float, *, fibrillates: bool) -> None:
        self.label(start_s, end_s, ventricular_arrhythmia=1, fibrillation_given_ventricular=int(fibrillates))
        self.label(start_s, end_s, atrial_arrhythmia=0 if fibrillates else UNKNOWN)

    def focus_on(self, times_s: Floats) -> None:
        self.focus_s = np.append(self.focus_s, times_s)
