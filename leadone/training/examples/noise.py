"""Noise to train under: recorded (nstdb and hand-held strips) and made up."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import resample_poly

from leadone.signal.arrays import Floats, Signal
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP
from leadone.signal.filters import ECG_BAND_TAPS, fir_filter
from leadone.signal.resample import RATE_HZ, resample
from leadone.synthetic import band_noise
from leadone.training.data.records import Record
from leadone.training.examples.rhythms import log_uniform
from leadone.training.examples.track import to_network_band

_PIECE = 60 * RATE_HZ


class NoiseBank:
    """Draws stretches of about unit level at 100 Hz. The second half of each nstdb record is left for testing."""

    def __init__(self, nstdb: Sequence[Record], hand_held: Sequence[Signal] = ()) -> None:
        rng = np.random.default_rng(0)
        recorded = {each.name: resample(each.recording).samples for each in nstdb}
        halves = {name: samples[: len(samples) // 2] for name, samples in recorded.items()}
        sources = [halves["em"], halves["em"], halves["ma"], halves["bw"]]
        sources += [resample_poly(halves["em"], 2, 3), resample_poly(halves["ma"], 3, 2)]
        self._tracks = [_unit_level(to_network_band(source)) for source in sources]
        for make in (_coloured, _coloured, _motion, _jolts):
            pieces = [_unit_level(to_network_band(make(rng))) for _ in range(60)]
            self._tracks.append(np.concatenate(pieces))
        if sum(map(len, hand_held)) > _PIECE:
            # Played backwards, what is left of a beat in it looks like none.
            self._tracks += 2 * [np.concatenate([_unit_level(piece[::-1]) for piece in hand_held])]

    def steady(self, rng: np.random.Generator, count: int) -> Signal:
        track = self._tracks[rng.integers(len(self._tracks))]
        start = rng.integers(len(track) - count)
        return track[start : start + count] * np.float32(rng.choice((-1, 1)))

    def burst(self, rng: np.random.Generator, count: int) -> Signal:
        """Noise that swells and fades within a few seconds."""
        width = rng.uniform(0.15, 1.2) * NETWORK_RATE_HZ
        envelope = np.exp(-0.5 * ((np.arange(count) - rng.uniform(0, count)) / width) ** 2)
        return np.asarray(self.steady(rng, count) * envelope, np.float32)

    def crackle(self, rng: np.random.Generator, count: int) -> Signal:
        """A spike or a volley of them, about 1 tall, as dry skin makes on an electrode."""
        time_s = np.arange(2 * RATE_HZ) / RATE_HZ
        volley, sign = np.zeros_like(time_s), rng.choice((-1, 1))
        for at_s in rng.uniform(0.3, 0.3 + rng.uniform(0.03, 1.2), rng.choice((1, 1, 1, 2, 3, 6, 15))):
            since_s = np.maximum(time_s - at_s, 0)
            spike = np.exp(-since_s / log_uniform(rng, 0.003, 0.05)) * (since_s > 0)
            volley += spike * rng.uniform(0.3, 1) * (sign if rng.random() < 0.8 else -sign)
        shaped = fir_filter(volley.astype(np.float32), ECG_BAND_TAPS)[::NETWORK_STEP]
        samples = np.zeros(count, np.float32)
        samples[: len(shaped)] = shaped / np.abs(shaped).max()
        return np.roll(samples, rng.integers(count))


def oscillation(rng: np.random.Generator, count: int) -> Signal:
    """About 1 tall, from tremor, brushing or strides. It mimics flutter or tachycardia, but the beats march on."""
    time_s = np.arange(count) / NETWORK_RATE_HZ
    wobble, swell = (_slow_swings(rng, count, step_s) for step_s in rng.uniform(0.3, 1.5, 2))
    wave_hz = log_uniform(rng, 2.7, 8) * (1 + rng.uniform(0.01, 0.12) * wobble)
    phase = 2 * np.pi * np.cumsum(wave_hz) / NETWORK_RATE_HZ
    waves = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 7))
    start_s = rng.uniform(-3, time_s[-1] - 2)
    fade = np.minimum(time_s - start_s, start_s + log_uniform(rng, 3, 25) - time_s) / rng.uniform(0.1, 1)
    return np.asarray(waves * np.exp(rng.uniform(0.05, 0.4) * swell) * fade.clip(0, 1), np.float32)


def no_contact(rng: np.random.Generator, count: int) -> Signal:
    """An electrode that touches nothing drifts, more slowly than any fibrillation, or swings from rail to rail."""
    length = NETWORK_STEP * count
    swell = np.exp(rng.uniform(0, 0.6) * band_noise(rng, length, 0.1, 0.6))
    drift = band_noise(rng, length, rng.uniform(0.1, 0.6), rng.uniform(1, 2.4)) * swell
    if rng.random() < 0.4:
        drift = ((drift + rng.uniform(0, 0.5) * band_noise(rng, length, 1, 5)) * rng.uniform(1.5, 8)).clip(
            -1, 1
        )
    return to_network_band(drift + log_uniform(rng, 0.001, 0.05) * rng.standard_normal(length))


def _slow_swings(rng: np.random.Generator, count: int, step_s: float) -> Floats:
    steps = np.arange(count) / NETWORK_RATE_HZ / step_s
    knots = np.arange(steps[-1] + 2)
    return np.interp(steps, knots, rng.standard_normal(len(knots)))


def _unit_level(samples: Signal) -> Signal:
    return np.asarray(samples / samples.std(), np.float32)


def _coloured(rng: np.random.Generator) -> Floats:
    low_hz = log_uniform(rng, 0.5, 15)
    swell = np.exp(rng.uniform(0, 0.7) * band_noise(rng, _PIECE, 0.1, 2))
    return np.asarray(band_noise(rng, _PIECE, low_hz, low_hz * rng.uniform(1.5, 8)) * swell)


def _motion(rng: np.random.Generator) -> Floats:
    """Broad, slow swings with muscle noise on top: of all noise, the most like ventricular fibrillation."""
    swings = band_noise(rng, _PIECE, rng.uniform(0.5, 1.2), rng.uniform(3.5, 9))
    swell = np.exp(rng.uniform(0.1, 0.7) * band_noise(rng, _PIECE, 0.05, 0.7))
    return np.asarray((swings + rng.uniform(0.05, 0.6) * band_noise(rng, _PIECE, 8, 35)) * swell)


def _jolts(rng: np.random.Generator) -> Floats:
    """Steps that decay, as when a finger shifts on an electrode."""
    impulses = rng.standard_normal(_PIECE) * (rng.random(_PIECE) < rng.uniform(0.5, 3) / RATE_HZ)
    time_s = np.arange(RATE_HZ) / RATE_HZ
    response = np.exp(-time_s / rng.uniform(0.08, 0.4)) * (1 - np.exp(-time_s / rng.uniform(0.005, 0.06)))
    return np.convolve(impulses, response, "same")
