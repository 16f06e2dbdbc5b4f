"""From a device's rate to the 300 Hz at which everything else works."""

from typing import NamedTuple

import numpy as np

from leadone.recording import Description, Recording, read_samples
from leadone.signal.amplifier import FLAT_S, find_clipping, find_missing
from leadone.signal.arrays import Flags, Floats, SampleSpan, runs
from leadone.signal.kernels import kernel

RATE_HZ = 300
# Interpolation across a gap this short cannot hide a QRS.
_HARMLESS_GAP_S = 0.025
_MARGIN_S = FLAT_S + 0.5  # So that a range is judged as it would be within the whole.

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
    clipped: Flags

    def cut(self, start: int, end: int) -> Resampled:
        return Resampled(self.samples[start:end], self.absent[start:end], self.clipped[start:end])

    def played_at(self, speed: float) -> Resampled:
        """The same samples, had their rate been `speed` times what was declared."""
        count = int(len(self.samples) / speed)
        nearest = (np.arange(count) * speed).astype(np.intp)
        return Resampled(
            _interpolate(self.samples, 0.0, speed, count, _SINC), self.absent[nearest], self.clipped[nearest]
        )


def resampled_count(recording: Recording | Description) -> int:
    return round(recording.sample_count / (recording.sampling_rate_hz / RATE_HZ))


def resample(recording: Recording, start: int = 0, end: int | None = None) -> Resampled:
    """Samples `start` to `end` of the recording at RATE_HZ. Only those and a margin around them are read."""
    rate_hz = recording.sampling_rate_hz
    step, margin = rate_hz / RATE_HZ, int(_MARGIN_S * rate_hz)
    end = resampled_count(recording) if end is None else end
    first, last = max(0, int(start * step) - margin), int(end * step) + margin
    samples = read_samples(recording, first, last)
    missing, count = find_missing(samples, rate_hz), end - start

    def at_300_hz(spans: list[SampleSpan], min_s: float) -> Flags:
        moved = np.zeros(count, np.bool_)
        for run_start, run_end in spans:
            if run_end - run_start > min_s * rate_hz:
                low, high = int((first + run_start) / step) - start, int((first + run_end) / step) + 1 - start
                moved[max(0, low) : max(0, high)] = True
        return moved

    gaps = runs(missing)
    absent, clipped = at_300_hz(gaps, _HARMLESS_GAP_S), at_300_hz(find_clipping(samples, missing, rate_hz), 0)
    if gaps:
        bridge(samples, missing)
    if rate_hz == RATE_HZ:
        return Resampled(samples[start - first : end - first], absent, clipped)
    return Resampled(_interpolate(samples, start * step - first, step, count, _SINC), absent, clipped)


def bridge(samples: Floats, gaps: Flags) -> None:
    """Replaces each gap by a straight line between its neighbours, so that filters do not ring."""
    known = np.flatnonzero(~gaps)
    samples[gaps] = np.interp(np.flatnonzero(gaps), known, samples[known]) if len(known) else 0.0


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
