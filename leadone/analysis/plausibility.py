"""Warnings about a declared unit or rate that the signal contradicts."""

from collections.abc import Iterator

from leadone.analysis.reading import Reading
from leadone.models.classifier import NOISY
from leadone.recording import MILLIVOLTS_PER_UNIT, Recording
from leadone.signal.clean import clean
from leadone.signal.display import beat_height_mv
from leadone.signal.kernels import median
from leadone.signal.resample import RATE_HZ, Resampled
from leadone.signal.strip import Strip, read_strip

_POSSIBLE_BPM = (30, 200)
_PROBE_S = 10


def doubts(recording: Recording, resampled: Resampled, reading: Reading) -> Iterator[str]:
    gain, unit = reading.strip.signal.gain, recording.unit
    if unit and reading.strip.has_heartbeat and beat_height_mv(gain, unit) is None:
        yield (
            f"With the unit {unit}, the beats would be {abs(gain) * MILLIVOLTS_PER_UNIT[unit]:.2g} mV tall, "
            "which no ECG is: check the unit. The label does not depend on it."
        )
    rate_bpm = _rate_in_noise(resampled, reading) if reading.label == NOISY else reading.heart_rate_bpm
    if rate_bpm and not _POSSIBLE_BPM[0] <= rate_bpm <= _POSSIBLE_BPM[1]:
        yield (
            f"At {recording.sampling_rate_hz:g} Hz the heart rate would be about {rate_bpm:.0f} bpm, which is "
            "extreme or impossible: check sampling_rate_hz."
        )


def _rate_in_noise(resampled: Resampled, reading: Reading) -> float | None:
    """At a far wrong rate a clean ECG looks like noise, so try it slowed down and sped up."""
    for speed in (1 / 3, 3.0, 1 / 6):
        part = resampled.cut(reading.strip_start, reading.strip_start + int(_PROBE_S * RATE_HZ * speed))
        strip = read_strip(clean(part.played_at(speed)))
        if _is_clear(strip):
            return 60 / median(strip.rr_s) / speed
    return None


def _is_clear(strip: Strip) -> bool:
    beats = strip.beats
    return bool(
        strip.has_heartbeat
        and strip.usable_fraction > 0.9
        and median(beats.qrs_match) > 0.95
        and median(beats.t_match) > 0.8
        and median(strip.noise_levels) < 0.06
        and median(strip.rr_s) > 0
    )
