"""Cuts training examples from tracks, and varies their speed, lead, size and noise."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from leadone.signal.arrays import Floats, Signal
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP, compress
from leadone.signal.marks import FRAME, FRAME_S, INPUT_MULTIPLE
from leadone.training.examples.noise import NoiseBank, no_contact, oscillation
from leadone.training.examples.rhythms import Rng, log_uniform
from leadone.training.examples.track import ROW, UNKNOWN, Track, block_peak, high_pass

_FRAME = FRAME // NETWORK_STEP
_EVENT_ROWS = [ROW["beat"], ROW["p_wave"], ROW["blocked_p_wave"]]
_ABSENT_IN_NOISE_ROWS = [
    *_EVENT_ROWS,
    *(ROW[name] for name in ("atrial_arrhythmia", "ventricular_arrhythmia", "not_ecg", "paced")),
]
_BATCH_SAMPLES = 40_000
_CROP_SAMPLES = tuple(INPUT_MULTIPLE * steps for steps in (28, 31, 44, 56))  # 9 to 18 s.
_FOCUS_SHARE = 0.5
_NOISE_ALONE_SHARE, _OSCILLATION_SHARE, _MIXED_LEAD_SHARE = 0.04, 0.045, 0.35
# A beat's target has a flat top, so that doubt about a wide beat's centre does not lower its peak.
_TOP_S, _FOOT_S = 0.045, 0.085
_NOISE_LAG = 4  # Samples: noise is the change over 40 ms, since baseline wander hides no beat.
_SHARP_STEP = 0.4  # In beat heights, from one sample to the next.
_BURYING_LOUDNESS = 0.97
_NOISY_LEVEL = 0.16  # In beat heights: a bump of such noise is as tall as a beat.


class Crop(NamedTuple):
    """`samples` are scaled as cleaning would. `targets` has a row a mark, with NaN where it is unknown."""

    samples: Signal
    targets: Signal


class Pool:
    """One database's tracks, and their share of the examples."""

    def __init__(self, tracks: Sequence[Track], share: float) -> None:
        self.tracks, self.share = tracks, share
        self._cumulative_weight = np.cumsum([track.weight for track in tracks])

    def draw(self, rng: Rng) -> Track:
        return self.tracks[
            int(np.searchsorted(self._cumulative_weight, rng.random() * self._cumulative_weight[-1]))
        ]


def draw_tracks(rng: Rng, pools: Sequence[Pool], count: int) -> list[Track]:
    shares = np.array([pool.share for pool in pools])
    return [pools[i].draw(rng) for i in rng.choice(len(pools), count, p=shares / shares.sum())]


def batches(pools: Sequence[Pool], noise: NoiseBank, seed: int) -> Iterator[tuple[Signal, Signal]]:
    """Inputs as (crop, 1, sample) and targets as (crop, mark, frame)."""
    rng = np.random.default_rng(seed)
    while True:
        length = int(rng.choice(_CROP_SAMPLES))
        crops = [
            crop(rng, track, length, noise) for track in draw_tracks(rng, pools, _BATCH_SAMPLES // length)
        ]
        yield (
            compress(np.array([each.samples for each in crops]))[:, None],
            np.array([each.targets for each in crops]),
        )


def crop(rng: Rng, track: Track, length: int, noise: NoiseBank) -> Crop:
    """A track that is too short is followed by zeros, as a masked stretch would be."""
    targets = np.full((len(ROW), length // _FRAME), np.nan, np.float32)
    if rng.random() < _NOISE_ALONE_SHARE:
        targets[_ABSENT_IN_NOISE_ROWS], targets[ROW["noise"]] = 0, 1
        if rng.random() < 0.3:
            return Crop(_scaled(rng, no_contact(rng, length)), targets)
        # Of two kinds, since a narrow band of noise alone cannot be told from fibrillation.
        return Crop(
            _scaled(rng, noise.steady(rng, length) + rng.uniform(0.4, 1) * noise.steady(rng, length)), targets
        )
    speed = float(np.exp(rng.uniform(-1, 1) * track.log_speed_spread))
    filled = min(length, int((len(track.samples) - 2) / speed) // _FRAME * _FRAME)
    span = int(filled * speed) + 2
    start = rng.uniform(0, len(track.samples) - span)
    if len(track.focus_s) and rng.random() < _FOCUS_SHARE:
        start = (
            track.focus_s[rng.integers(len(track.focus_s))] * NETWORK_RATE_HZ - rng.uniform(0.1, 0.9) * span
        )
    first = int(min(max(start, 0), len(track.samples) - span))
    stretch = _in_some_lead(rng, track, slice(first, first + span))
    samples = _reshaped(rng, np.interp(np.arange(filled) * speed, np.arange(span), stretch))
    shown = targets[:, : filled // _FRAME]
    shown[:] = _targets(track, (first + np.arange(0, filled, _FRAME) * speed) / NETWORK_RATE_HZ, speed)
    height = block_peak(samples)
    is_quiet = track.beat_height is not None and height < 0.3 * track.beat_height
    samples /= track.beat_height if track.beat_height and is_quiet else height
    if rng.random() < 0.04:  # The amplifier's limit.
        samples = samples.clip(*(np.array([-1, 1]) * rng.uniform(0.5, 0.9)))
    ventricular = shown[ROW["ventricular_arrhythmia"]]
    samples += _noise(
        rng,
        noise,
        shown[ROW["noise"]],
        filled,
        may_oscillate=bool((ventricular == 0).all()) and _has_sharp_beats(samples),
    )
    is_buried = shown[ROW["noise"]] > _BURYING_LOUDNESS
    ventricular[(ventricular == 1) & is_buried] = np.nan  # Or noise would come to mean it.
    scaled = _scaled(rng, samples, 1.0 if is_quiet else None)
    if rng.random() < 0.08:
        masked_from = rng.integers(filled // _FRAME)
        masked = slice(masked_from, masked_from + rng.integers(5, 75))
        scaled[masked.start * _FRAME : masked.stop * _FRAME] = 0
        shown[:, masked] = np.nan
        shown[_EVENT_ROWS, masked] = 0
    return Crop(np.pad(scaled, (0, length - filled)), targets)


def _targets(track: Track, times_s: Floats, speed: float) -> Signal:
    labels = track.labels[:, (times_s / FRAME_S + 0.5).astype(np.intp)]
    targets = np.where(labels == UNKNOWN, np.float32(np.nan), labels).astype(np.float32)
    for row, events_s in zip(
        _EVENT_ROWS, (track.beats_s, track.p_waves_s, track.blocked_p_waves_s), strict=True
    ):
        near_s = events_s[slice(*np.searchsorted(events_s, (times_s[0] - 1, times_s[-1] + 1)))]
        if len(near_s):
            distance_s = np.abs(times_s[:, None] - near_s).min(1) / speed
            targets[row] += np.clip((_FOOT_S - distance_s) / (_FOOT_S - _TOP_S), 0, 1)
    for name in ("supraventricular_given_beat", "ventricular_given_beat"):
        targets[ROW[name], ~(targets[ROW["beat"]] > 0)] = np.nan  # A kind is known only on a known beat.
    return targets


def _in_some_lead(rng: Rng, track: Track, stretch: slice) -> Signal:
    own = track.samples[stretch]
    if track.other_lead is None or rng.random() > _MIXED_LEAD_SHARE:
        return own
    other = track.other_lead[stretch]
    mixed = own + np.float32(rng.uniform(-1, 1) * block_peak(own) / block_peak(other)) * other
    return mixed if block_peak(mixed) > 0.4 * block_peak(own) else own  # Or the beats have cancelled out.


def _reshaped(rng: Rng, samples: Floats) -> Floats:
    if rng.random() < 0.35:  # Mixing in the slope reshapes the QRS and keeps its time.
        samples[1:] += rng.uniform(-0.5, 1.2) * np.diff(samples)
    if rng.random() < 0.25:
        samples = high_pass(samples, rng.uniform(0.2, 1.2), NETWORK_RATE_HZ)
    return samples


def _has_sharp_beats(samples: Floats) -> bool:
    """Only those can be seen to march through an oscillation. With wide ones it would be a tachycardia's twin."""
    return bool(np.abs(np.diff(samples)).max() > _SHARP_STEP)


def _noise(rng: Rng, bank: NoiseBank, noise_mark: Signal, count: int, *, may_oscillate: bool) -> Signal:
    """Also raises the mark where the noise is loud."""
    added = np.zeros(count, np.float32)
    for share, make, low, high in (
        (0.5, bank.steady, 0.008, 0.3),
        (0.025, bank.steady, 0.3, 2.0),
        (0.25, bank.burst, 0.15, 1.8),
        (0.15, bank.crackle, 0.3, 3.0),
        (_OSCILLATION_SHARE * may_oscillate, oscillation, 0.07, 0.9),
    ):
        if rng.random() < share:
            added += np.float32(log_uniform(rng, low, high)) * make(rng, count)
    change = np.pad(added[_NOISE_LAG:] - added[:-_NOISE_LAG], _NOISE_LAG // 2)
    power = np.abs(uniform_filter1d((change**2).reshape(-1, _FRAME).mean(1), round(1 / FRAME_S))) / 2
    loudness = power**2 / (power**2 + _NOISY_LEVEL**4)
    noise_mark[:] = np.where(loudness > 0.5, loudness, noise_mark + loudness)
    return added


def _scaled(rng: Rng, samples: Floats | Signal, height: float | None = None) -> Signal:
    """Cleaning makes the skew positive, but that of a whole strip, so a crop may have either."""
    sign = np.sign((samples * samples * samples).sum()) * (1 if rng.random() < 0.8 else -1)
    gain = sign * np.exp(rng.normal(0, 0.22)) / (height or block_peak(samples))
    return np.asarray(samples * gain, np.float32)
