"""Finds gaps in which the lead lost the beats, and the heart did not stop."""

import numpy as np

from leadone import thresholds
from leadone.signal.arrays import Floats, SampleSpan
from leadone.signal.beats import QRS_REACH, AlignedBeats
from leadone.signal.resample import RATE_HZ, samples_in

_BLOCK = samples_in(200)  # The baseline is the median of each.
_ONSET_BLOCKS = 6
_USUAL_SHAPE = 0.8


def lost_beat_spans(
    samples: Floats, beats: AlignedBeats, usual_rr_s: float, height: float
) -> list[SampleSpan]:
    """`samples` are unfiltered, and `height` is that of a QRS in their unit."""
    positions = beats.detections.positions
    min_length = RATE_HZ * min(thresholds.DROPPED_RR_RATIO * usual_rr_s, thresholds.MIN_PAUSE_S)
    spans = []
    for beat in (positions[1:] - positions[:-1] > min_length).nonzero()[0].tolist():
        start, end = positions[beat : beat + 2].tolist()
        gap_s = (end - start) / RATE_HZ
        if (gap_s < thresholds.MAX_SHRUNKEN_GAP_S and _has_shrunk(beats, beat)) or (
            gap_s < thresholds.MAX_SATURATED_GAP_S and _saturates(samples, start, height)
        ):
            spans.append((start + QRS_REACH, end - QRS_REACH))
    return spans


def _has_shrunk(beats: AlignedBeats, beat: int) -> bool:
    """An escape beat after a true pause can be small too, but it has another shape."""
    around, shapes = slice(beat, beat + 2), beats.shapes
    is_small = shapes.height_ratio[around] < thresholds.SHRUNKEN_BEAT_HEIGHT
    return bool((is_small & (shapes.qrs_match[around] > _USUAL_SHAPE)).any())


def _saturates(samples: Floats, start: int, height: float) -> bool:
    """The baseline is far out when the next beat is due. One who faints in a pause moves only seconds later."""
    baseline = np.median(samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK), axis=1)
    excursions = np.abs(baseline - np.median(baseline))
    excursion = excursions[start // _BLOCK :][:_ONSET_BLOCKS].max(initial=0)
    return bool(
        excursion
        > max(thresholds.SATURATING_SWING * height, thresholds.UNUSUAL_SWING * np.median(excursions))
    )
