"""From a device's rate to the 300 Hz at which everything else works."""

from typing import NamedTuple

import numpy as np

from leadone.recording import Recording
from leadone.signal.arrays import Flags, Floats, runs
from leadone.signal.kernels import kernel

RATE_HZ = 300
# A shorter constant stretch may be a true pause on a quiet baseline.
_FLAT_S = 3.5
_FLAT_AT_EDGE_S = 0.5
# Interpolation across a gap this short cannot hide a QRS.
_HARMLESS_GAP_S = 0.025
# Longer than _FLAT_S, so that a part is judged as it would be within the whole.
_MARGIN_S = 4.0

_SINC_LOBES = 6
_STEPS_PER_LOBE = 512
_LOBES = np.arange((_SINC_LOBES + 1) * _STEPS_PER_LOBE) / _STEPS_PER_LOBE
_SINC = np.sinc(_LOBES) * np.cos(np.pi / 2 * np.minimum(_LOBES / _SINC_LOBES, 1)) ** 2


def samples_in(time_ms: float) -> int:
    return round(time_ms * RATE_HZ / 1000)


class Resampled(NamedTuple):
    """Samples at RATE_HZ in the recording's unit, with straight lines where `absent` says that there is no signal."""

    samples: Floats
    absent: Flags

    def cut(self, start: int, end: int) -> "Resampled":
        return Resampled(self.samples[start:end], self.absent[start:end])

    def played_at(self, speed: float) -> "Resampled":
        """The same samples, had their rate been `speed` times what was declared."""
        count = int(len(self.samples) / speed)
        absent = self.absent[(np.arange(count) * speed).astype(np.intp)]
        return Resampled(_interpolate(self.samples, 0.0, speed, count, _SINC), absent)


def resampled_count(recording: Recording) -> int:
    return round(len(recording.samples) / (recording.sampling_rate_hz / RATE_HZ))


def resample(recording: Recording, start: int = 0, end: int | None = None) -> Resampled:
    """Samples `start` to `end` of the recording at RATE_HZ. Only those and a margin around them are read."""
    rate_hz = recording.sampling_rate_hz
    step, margin = rate_hz / RATE_HZ, int(_MARGIN_S * rate_hz)
    end = resampled_count(recording) if end is None else end
    first, last = max(0, int(start * step) - margin), int(end * step) + margin
    samples = recording.samples[first:last].copy()
    missing = np.isnan(samples)
    _mark_flat(samples, missing, _FLAT_S * rate_hz, _FLAT_AT_EDGE_S * rate_hz)
    absent = np.zeros(end - start, np.bool_)
    if missing.any():
        bridge(samples, missing)
        for gap_start, gap_end in runs(missing):
            if gap_end - gap_start > _HARMLESS_GAP_S * rate_hz:
                low, high = int((first + gap_start) / step) - start, int((first + gap_end) / step) + 1 - start
                absent[max(0, low) : max(0, high)] = True
    if rate_hz == RATE_HZ:
        return Resampled(samples[start - first : end - first], absent)
    return Resampled(_interpolate(samples, start * step - first, step, len(absent), _SINC), absent)


@kernel
def bridge(samples: Floats, gaps: Flags) -> None:
    """Replaces each gap by a straight line between its neighbours, so that filters do not ring."""
    count = len(samples)
    start = 0
    while start < count:
        end = start
        while end < count and gaps[end]:
            end += 1
        if end > start:
            left = samples[start - 1] if start > 0 else (samples[end] if end < count else 0.0)
            right = samples[end] if end < count else left
            for i in range(start, end):
                samples[i] = left + (right - left) * (i - start + 1) / (end - start + 1)
        start = end + 1


@kernel
def _mark_flat(samples: Floats, missing: Flags, least_count: float, least_count_at_edge: float) -> None:
    end = 0
    for probe in range(0, len(samples), int(least_count_at_edge)):  # No run that counts fits between probes.
        if probe >= end:
            start, end = probe, probe + 1
            while start > 0 and samples[start - 1] == samples[probe]:
                start -= 1
            while end < len(samples) and samples[end] == samples[probe]:
                end += 1
            at_edge = start == 0 or end == len(samples)
            if end - start >= (least_count_at_edge if at_edge else least_count):
                for i in range(start, end):
                    missing[i] = True


@kernel
def _interpolate(samples: Floats, offset: float, step: float, count: int, sinc: Floats) -> Floats:
    """Windowed-sinc interpolation, which takes fractional rates and filters against aliasing."""
    lobe = max(step, 1.0)
    reach = _SINC_LOBES * lobe
    steps_per_sample = _STEPS_PER_LOBE / lobe
    resampled = np.empty(count)
    for i in range(count):
        centre = offset + i * step
        total = weights = 0.0
        for j in range(max(0, int(centre - reach) + 1), min(len(samples), int(centre + reach) + 1)):
            weight = sinc[np.uint32(abs(j - centre) * steps_per_sample + 0.5)]
            total += weight * samples[np.uint64(j)]
            weights += weight
        resampled[i] = total / np.float64(weights)
    return resampled
