"""Synthetic ECG built from bell-shaped waves: examples for newcomers, tests and training."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from leadone.errors import InputError
from leadone.recording import Recording
from leadone.result import LABELS

RATE_HZ = 300.0
Samples = NDArray[np.float64]


class Wave(NamedTuple):
    """A bell `at_s` from the R peak, whose standard deviation is `rise_s` before its top and `fall_s` after."""

    at_s: float
    height_mv: float
    rise_s: float
    fall_s: float

    def at(self, times_s: Samples) -> Samples:
        offset_s = times_s - self.at_s
        width_s = np.where(offset_s < 0, self.rise_s, self.fall_s)
        return np.asarray(self.height_mv * np.exp(-0.5 * (offset_s / width_s) ** 2))


@dataclass(frozen=True)
class Shape:
    p: Wave | None
    qrs: tuple[Wave, ...]
    t: Wave


Beat = tuple[float, Shape]

SINUS = Shape(
    p=Wave(-0.150, 0.11, 0.022, 0.018),
    qrs=(Wave(-0.026, -0.06, 0.007, 0.007), Wave(0.0, 0.95, 0.011, 0.010), Wave(0.028, -0.17, 0.008, 0.010)),
    t=Wave(0.265, 0.25, 0.058, 0.036),
)
WITHOUT_P = replace(SINUS, p=None, t=SINUS.t._replace(height_mv=0.16))
ATRIAL = replace(SINUS, p=Wave(-0.130, -0.07, 0.018, 0.018))
VENTRICULAR = Shape(
    p=None,
    qrs=(Wave(0.0, 1.25, 0.026, 0.022), Wave(0.055, 0.25, 0.020, 0.020)),
    t=Wave(0.290, -0.45, 0.075, 0.045),
)


def draw(beats: Sequence[Beat], duration_s: float, rate_hz: float = RATE_HZ) -> Samples:
    """The beats in mV on a flat baseline. The T wave moves with the preceding interval, as QT does."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    samples = np.zeros_like(time_s)
    previous_s = beats[0][0] - 0.85 if beats else 0.0
    for at_s, shape in beats:
        stretch = min(at_s - previous_s, 1.3) ** (1 / 3)
        previous_s = at_s
        near = slice(max(0, int((at_s - 0.5) * rate_hz)), max(0, int((at_s + 0.8) * rate_hz)))
        for wave in (shape.p, *shape.qrs, shape.t._replace(at_s=shape.t.at_s * stretch)):
            if wave is not None:
                samples[near] += wave.at(time_s[near] - at_s)
    return samples


def band_noise(
    rng: np.random.Generator, count: int, low_hz: float, high_hz: float, rate_hz: float = RATE_HZ
) -> Samples:
    """Gaussian noise of unit variance between two frequencies."""
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    gain = 1 / (1 + (low_hz / (hz + 1e-6)) ** 4) / (1 + (hz / high_hz) ** 4)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * gain, count)
    return np.asarray(noise / noise.std())


def sinus_beats(
    rng: np.random.Generator,
    duration_s: float,
    rate_bpm: float = 68.0,
    *,
    shape: Shape = SINUS,
    pattern: str = "N",
    ventricular: Shape = VENTRICULAR,
) -> list[Beat]:
    """Sinus rhythm that sways with breathing. `pattern` repeats: N is a sinus beat, S and V premature ones."""
    beats: list[Beat] = []
    sinus_s = rng.uniform(0.3, 0.6)
    breath_phase = rng.uniform(0, 2 * np.pi)
    rr_s = 60 / rate_bpm
    while sinus_s < duration_s:
        kind = pattern[len(beats) % len(pattern)]
        early_s = sinus_s - rr_s * rng.uniform(0.33, 0.37)
        if kind == "N":
            beats.append((sinus_s, shape))
        elif kind == "V":
            beats.append((early_s, ventricular))
        else:
            beats.append((early_s, replace(shape, p=ATRIAL.p)))
            sinus_s = (
                early_s + 0.1 * rr_s
            )  # An atrial beat resets the sinus node; a ventricular one does not.
        sinus_s += rr_s * (1 + 0.025 * np.sin(1.5 * sinus_s + breath_phase) + rng.normal(0, 0.008))
    return beats


def af_beats(
    rng: np.random.Generator, duration_s: float, rate_bpm: float = 104.0, *, shape: Shape = WITHOUT_P
) -> list[Beat]:
    rr_s = 60 / rate_bpm * (0.6 + rng.gamma(3.0, 0.4 / 3, size=int(duration_s * rate_bpm / 30) + 2))
    return [(float(at_s), shape) for at_s in np.cumsum(np.maximum(rr_s, 0.27)) if at_s < duration_s]


def with_background(rng: np.random.Generator, samples: Samples) -> Samples:
    """Adds what even a good hand-held recording has: breathing, drift and a little muscle noise."""
    count = len(samples)
    breathing = 1 + 0.04 * np.sin(1.5 * np.arange(count) / RATE_HZ)
    return (
        samples * breathing + 0.03 * band_noise(rng, count, 0.1, 0.6) + 0.007 * band_noise(rng, count, 3, 35)
    )


def example(label: str, *, duration_s: float = 30.0, seed: int = 0) -> Recording:
    if label not in LABELS:
        raise InputError(f"The example must be one of: {', '.join(LABELS)}.")
    rng = np.random.default_rng(seed)
    if label == "af":
        samples = draw(af_beats(rng, duration_s), duration_s)
        samples += 0.025 * band_noise(rng, len(samples), 5, 8)
    else:
        pattern = "NNNNVNNNNNNNVNN" if label == "other" else "N"
        samples = draw(sinus_beats(rng, duration_s, pattern=pattern), duration_s)
    if label == "noisy":
        count = len(samples)
        bursts = np.exp(0.5 * band_noise(rng, count, 0.05, 0.5))
        motion = 0.4 * band_noise(rng, count, 0.7, 6) + 0.13 * band_noise(rng, count, 8, 30)
        samples = 0.2 * samples + bursts * motion
    return Recording(with_background(rng, samples).round(3), RATE_HZ, unit="mV")


def example_body(label: str) -> bytes:
    """An example as a JSON request body, marked as synthetic."""
    recording = example(label)
    body = {
        "reference": f"synthetic example ({label})",
        "sampling_rate_hz": recording.sampling_rate_hz,
        "unit": recording.unit,
        "samples": recording.samples.tolist(),
    }
    return orjson.dumps(body)
