"""Takes out what the frame network can take for a small beat: a P wave or a pacing spike with no QRS after it."""

import numpy as np

from leadone import thresholds
from leadone.signal.arrays import Flags, Floats, Indices, Signal, count
from leadone.signal.beats import QRS_REACH, AlignedBeats, Detections, align_beats
from leadone.signal.clean import CleanSignal
from leadone.signal.marks import Marks, frames_of
from leadone.signal.resample import samples_in

_SMOOTHING = samples_in(80)  # Flattens a spike, and leaves a QRS and its T wave.
_USUAL_SHAPE = 0.8
_OFFSETS = np.arange(-QRS_REACH, samples_in(400))


def without_lone_spikes(signal: CleanSignal, marks: Marks, beats: AlignedBeats) -> AlignedBeats:
    """A spike with a wave after it is a sure beat."""
    detections = beats.detections
    paced = marks.paced[frames_of(detections.positions, len(marks.beat))]
    if not count(is_paced := paced > thresholds.PACED_PERCENT / 100):
        return beats
    swings, heights = _swings_and_heights(signal, detections.positions)
    is_bare = swings < thresholds.SPIKE_OF_ITS_HEIGHT * heights
    # Against the beats that were captured, since in some leads every paced QRS is small beside its spike.
    captured = np.quantile(swings[is_paced] * (detections.ventricular[is_paced] < 0.5), 0.85)
    is_lone = is_paced & (
        swings < np.where(is_bare, thresholds.SPIKE_OF_A_BEAT, thresholds.SPECK_OF_A_BEAT) * captured
    )
    detections = detections._replace(confidence=np.maximum(detections.confidence, paced * ~is_bare))
    return _without(signal, beats._replace(detections=detections), is_lone)


def without_specks(signal: CleanSignal, beats: AlignedBeats) -> AlignedBeats:
    """Those that are small, odd and doubtful. Their mark stays, so the gap is a long interval and no sure pause."""
    is_speck = beats.detections.confidence < thresholds.SURE_SMALL_BEAT
    if count(is_speck):
        is_speck &= (beats.shapes.height_ratio < thresholds.SMALL_BEAT_HEIGHT) & (
            beats.shapes.qrs_match < _USUAL_SHAPE
        )
    return _without(signal, beats, is_speck)


def _without(signal: CleanSignal, beats: AlignedBeats, is_false: Flags) -> AlignedBeats:
    if not count(is_false):
        return beats
    return align_beats(
        signal.samples, signal.masked, Detections._make(each[~is_false] for each in beats.detections)
    )


def holds_only_spikes(samples: Signal, median_beat: Signal) -> bool:
    return _largest_swing(samples) < thresholds.SPIKE_OF_A_BEAT * _largest_swing(median_beat)


def _largest_swing(samples: Signal) -> float:
    smooth = _smoothed(samples - samples.mean())
    return float(np.abs(smooth[_SMOOTHING:] - smooth[:-_SMOOTHING]).max(initial=0))


def _smoothed(samples: Signal) -> Floats:
    return np.convolve(samples, np.ones(_SMOOTHING) / _SMOOTHING, "same")


def _swings_and_heights(signal: CleanSignal, positions: Indices) -> tuple[Floats, Floats]:
    """Of each beat, from peak to peak: once it is smoothed, and as it is."""
    at = (positions[:, None] + _OFFSETS).clip(0, len(signal.samples) - 1)
    return np.ptp(_smoothed(signal.samples)[at], axis=1), np.ptp(signal.samples[at], axis=1).astype(
        np.float64
    )
