"""Warnings about a declared unit or rate that the signal contradicts."""

from collections.abc import Iterator
from math import isnan, nan

import numpy as np

from leadone.recording import MILLIVOLTS_PER_UNIT, Description
from leadone.signal.clean import CleanSignal, clean
from leadone.signal.display import beat_height_mv
from leadone.signal.marks import find_beats, mark_frames
from leadone.signal.network import Bundle
from leadone.signal.resample import RATE_HZ, Resampled
from leadone.signal.statistics import median
from leadone.signal.strip import Strip, read_strip

_POSSIBLE_BPM = (30, 200)
_PROBE_S = 10
_PROBE_SPEEDS = (1 / 3, 3.0, 1 / 6)
_MAX_USUAL_SLOPE = 0.12  # Of a QRS's. It was under 0.08 in each of 712 probes that found a heart rate.


def unit_warnings(recording: Description, strip: Strip) -> Iterator[str]:
    gain, unit = strip.signal.gain, recording.unit
    if unit and strip.has_heartbeat and beat_height_mv(gain, unit) is None:
        yield (
            f"With the unit {unit}, the beats would be {abs(gain) * MILLIVOLTS_PER_UNIT[unit]:.2g} mV tall, "
            "which no ECG is: check the unit. The label does not depend on it."
        )


def rate_warnings(recording: Description, rate_bpm: float | None) -> Iterator[str]:
    if rate_bpm and not isnan(rate_bpm) and not _POSSIBLE_BPM[0] <= rate_bpm <= _POSSIBLE_BPM[1]:
        yield (
            f"At {recording.sampling_rate_hz:g} Hz the heart rate would be about {rate_bpm:.0f} bpm, which is "
            "extreme or impossible: check sampling_rate_hz."
        )


def rate_at_other_speed_bpm(samples: Resampled, bundle: Bundle) -> float:
    """At a far wrong rate a clean ECG looks like noise, so try it slowed down and sped up. NaN if that fails."""
    for speed in _PROBE_SPEEDS:
        probe = samples.cut(0, int(_PROBE_S * RATE_HZ * speed)).played_at(speed)
        if not _is_mostly_still(signal := clean(probe)):
            continue
        # Nearly every probe fails on its beats' shapes, before the other two networks are needed.
        shapes = find_beats(signal, mark_frames(signal, bundle["frames"])).shapes
        are_alike = median(shapes.qrs_match) > 0.95 and median(shapes.t_match) > 0.8
        if are_alike and _is_clear(strip := read_strip(probe, bundle)):
            return 60 / median(strip.rr_s) / speed
    return nan


def _is_mostly_still(signal: CleanSignal) -> bool:
    """As a clear ECG is between its beats. Half of all noise is not, and then needs no network."""
    slopes = np.abs(signal.samples[1:] - signal.samples[:-1])
    slopes.sort()
    return bool(slopes[len(slopes) // 2] < _MAX_USUAL_SLOPE * slopes[len(slopes) * 98 // 100])


def _is_clear(strip: Strip) -> bool:
    return bool(
        strip.has_heartbeat
        and not (strip.fibrillation or strip.tachycardia)
        and strip.usable_fraction > 0.9
        and median(strip.noise_levels) < 0.06
        and median(strip.rr_s) > 0
    )
