"""Takes out the pacing spikes that captured nothing, which the frame network can take for small beats."""

import numpy as np

from leadone import thresholds
from leadone.signal.arrays import Floats, Indices, count
from leadone.signal.beats import QRS_REACH, AlignedBeats, Detections, align_beats
from leadone.signal.clean import CleanSignal
from leadone.signal.marks import Marks, frames_of
from leadone.signal.resample import samples_in

_SMOOTHING = samples_in(80)  # Flattens a spike, and leaves a QRS and its T wave.
_OFFSETS = np.arange(-QRS_REACH, samples_in(400))
_CLEARED_FRAMES = 4


def without_lone_spikes(signal: CleanSignal, marks: Marks, beats: AlignedBeats) -> AlignedBeats:
    """Also clears the beat mark there, so that the gap can be a pause. A spike with a wave after it is a sure beat."""
    detections = beats.detections
    frames = frames_of(detections.positions, len(marks.beat))
    paced = marks.paced[frames]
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
    if not count(is_lone):
        return beats._replace(detections=detections)
    for frame in frames[is_lone].tolist():
        marks.beat[max(0, frame - _CLEARED_FRAMES) : frame + _CLEARED_FRAMES + 1] = 0
    return align_beats(signal.samples, signal.masked, Detections._make(each[~is_lone] for each in detections))


def _swings_and_heights(signal: CleanSignal, positions: Indices) -> tuple[Floats, Floats]:
    """Of each beat, from peak to peak: once it is smoothed, and as it is."""
    at = (positions[:, None] + _OFFSETS).clip(0, len(signal.samples) - 1)
    smooth = np.convolve(signal.samples, np.ones(_SMOOTHING) / _SMOOTHING, "same")
    return np.ptp(smooth[at], axis=1), np.ptp(signal.samples[at], axis=1).astype(np.float64)
