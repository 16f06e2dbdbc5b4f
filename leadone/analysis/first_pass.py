"""The first pass, which is local and costly: one window's samples to its beats, marks and probabilities."""

from dataclasses import dataclass
from math import copysign
from typing import NamedTuple, Self

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import BEAT, WAVEFORM, Mark, Table
from leadone.analysis.annotation.packing import pack, spans_by_name, unpack
from leadone.analysis.beat_table import beat_table
from leadone.analysis.compilation import use_best_kernels
from leadone.analysis.explanation.plausibility import rate_at_other_speed_bpm
from leadone.analysis.rules import quality_fault
from leadone.analysis.stopwatch import Stopwatch
from leadone.models.classifier import NOISY, Prediction
from leadone.models.model import Model
from leadone.recording import Recording
from leadone.signal.arrays import Floats, runs
from leadone.signal.network import Bundle
from leadone.signal.resample import Resampled, resample, samples_in
from leadone.signal.spans import Spans, are_inside, touching, union, within, without
from leadone.signal.strip import Strip, read_strip
from leadone.signal.waveforms import beat_waveforms
from leadone.signal.windows import Window

FORMAT_VERSION = 3
SAME_BEAT = samples_in(167)  # Two detections this near each other are of one beat.
WINDOW = np.dtype(
    [
        *((name, "<i4") for name in Window._fields),
        ("probabilities", "<f8", 4),  # The classifier's own, before any rule.
        ("fault", "u1"),  # Its place in QUALITY_RULES.
        ("fault_value", "<f8"),
        ("has_heartbeat", "?"),
        ("looks_inverted", "?"),
        ("gain", "<f8"),
        ("clarity", "<f4"),
        ("clipped_count", "<i4"),
        ("clipped_span", "<i4", 2),
        ("rate_at_other_speed_bpm", "<f4"),  # NaN unless the noise is a clean ECG at a wrong sampling rate.
    ]
)
_UNCLEAR_QRS_MS = 50


class ClassifiedWindow(NamedTuple):
    """All that is known of a window. It is large, so a long recording keeps only its WindowMarks."""

    window: Window
    samples: Resampled
    strip: Strip
    values: Floats
    prediction: Prediction


@dataclass(frozen=True)
class WindowMarks:
    """What the second pass needs of a window: a few kilobytes that can cross from one process to another."""

    row: Table
    beats: Table
    waveforms: Table
    marks: dict[Mark, Spans]

    def to_bytes(self) -> bytes:
        arrays = (each.tobytes() for each in (self.row, self.beats, self.waveforms))
        return pack(FORMAT_VERSION, {"marks": self.marks}, *arrays)

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        header, arrays = unpack(FORMAT_VERSION, packed)
        row, beats, waveforms = (
            np.frombuffer(*each) for each in zip(arrays, (WINDOW, BEAT, WAVEFORM), strict=True)
        )
        return cls(row, beats, waveforms, spans_by_name(header["marks"]))


def classify_window(
    recording: Recording, window: Window, model: Model, bundle: Bundle, stopwatch: Stopwatch
) -> ClassifiedWindow:
    use_best_kernels()
    samples = resample(recording, window.start, window.end)
    strip = read_strip(samples, bundle, stopwatch.lap)
    values = model.measure(strip)
    stopwatch.lap("features")
    prediction = model.classifier.predict(values)
    stopwatch.lap("classify")
    return ClassifiedWindow(window, samples, strip, values, prediction)


def mark_window(classified: ClassifiedWindow, model: Model, bundle: Bundle) -> WindowMarks:
    window, samples, strip, _, prediction = classified
    marked = mark_strip(strip, window, model.least_beats)
    marked.row["probabilities"] = prediction.probabilities
    if clipped := _own(runs(samples.clipped & ~strip.unreadable), window):
        marked.row[["clipped_count", "clipped_span"]] = (len(clipped), (clipped[0][0], clipped[-1][1]))
    is_odd = not strip.has_heartbeat or prediction.label == NOISY or strip.fibrillation or strip.tachycardia
    if window.start == 0 and (is_odd or strip.usable_fraction < thresholds.MIN_READABLE_SHARE):
        marked.row["rate_at_other_speed_bpm"] = rate_at_other_speed_bpm(samples, bundle)
    return marked


def mark_strip(strip: Strip, window: Window, min_beats: int = 0) -> WindowMarks:
    """The share of the work that needs no classifier."""
    ventricular = union(strip.fibrillation, strip.tachycardia)
    noise = (
        runs(strip.unreadable) if strip.has_heartbeat else without([(0, len(strip.unreadable))], ventricular)
    )
    marks: dict[Mark, Spans] = {
        "absent": _own(runs(strip.signal.absent), window),
        "noise": _own(noise, window),
        # These stay whole, since the next window may not see what this one does.
        "calm": _touching(strip.calm_spans, window),
        "fibrillation": _touching(strip.fibrillation, window),
        "tachycardia": _touching(strip.tachycardia, window),
    }
    beats = beat_table(strip)
    if not strip.has_heartbeat:
        beats = beats[are_inside(beats["position"], strip.tachycardia)]
    # With a margin, since two windows can place one beat on either side of their border.
    own_range = (window.own_start - window.start - SAME_BEAT, window.own_end - window.start)
    beats = beats[slice(*beats["position"].searchsorted(own_range).tolist())]
    # In the recording's own polarity, since each window judges anew which way is up.
    waveforms = beat_waveforms(
        strip.signal.samples, copysign(1, strip.signal.gain), beats["position"].astype(np.int64)
    )
    beats["position"] += window.start
    clarity = strip.usable_fraction - strip.waves.qrs_uncertainty_ms / _UNCLEAR_QRS_MS
    quality = (
        *quality_fault(strip, min_beats),
        strip.has_heartbeat,
        strip.looks_inverted,
        strip.signal.gain,
        clarity,
    )
    return WindowMarks(
        np.array([(*window, 0, *quality, 0, 0, np.nan)], WINDOW),
        beats,
        waveforms.astype(WAVEFORM.base),
        marks,
    )


def _touching(spans: Spans, window: Window) -> Spans:
    """Those that reach into the window's own range, counted from the recording's first sample."""
    moved = [(window.start + start, window.start + end) for start, end in spans]
    return touching(moved, window.own_start, window.own_end)


def _own(spans: Spans, window: Window) -> Spans:
    return spans and within(_touching(spans, window), window.own_start, window.own_end)
