"""Fits the beat detector: for each 40 ms, is there a beat, and is it ventricular?"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from leadone.signal.beat_kinds import VENTRICULAR
from leadone.signal.clean import NETWORK_RATE_HZ, compress
from leadone.signal.detector import FRAME
from leadone.signal.arrays import Flags, Floats, Signal
from leadone.signal.network import Arrays
from leadone.signal.resample import RATE_HZ, resample
from leadone.training.databases import KIND_OF_SYMBOL, AnnotatedRecord
from leadone.training.networks.convnet import ConvNet, Stage, fit
from leadone.training.noise import NoiseBank, to_network_band
from leadone.training.random_rhythms import random_strip

STAGES = (Stage(16, 9, 2, (2,)), Stage(32, 5, 2, (2,)), Stage(16, 3, 1, (4, 8, 16, 1)))
_STEPS = 9000
_BATCH = 32
_CROP = 8 * NETWORK_RATE_HZ
_FRAME_TIMES_S = np.arange(0, _CROP / NETWORK_RATE_HZ, FRAME / RATE_HZ)
_SYNTHETIC_SHARE = 0.3


class _Source(NamedTuple):
    samples: Signal
    beats_s: Floats
    ventricular: Flags
    unusual_s: Floats


def fit_detector(records: Sequence[AnnotatedRecord], noise: NoiseBank, title: str) -> Arrays:
    batches = _batches([_source(record) for record in records], noise)
    return fit(lambda: ConvNet(1, STAGES, 2), batches, _loss, steps=_STEPS, title=title, learning_rate=8e-3)


def _source(record: AnnotatedRecord) -> _Source:
    beats_s, symbols = record.times_s[record.is_beat], record.symbols[record.is_beat]
    ventricular = np.array([KIND_OF_SYMBOL.get(symbol) == "ventricular" for symbol in symbols])
    # Odd beats, blocked P waves, artefacts and flutter waves are rare and hard, so crops favour them.
    unusual_s = record.times_s[np.isin(record.symbols, list("VFaEQx|~!"))]
    return _Source(to_network_band(resample(record.recording).samples), beats_s, ventricular, unusual_s)


def _batches(recorded: list[_Source], noise: NoiseBank) -> Iterator[tuple[Signal, Signal, Signal]]:
    rng = np.random.default_rng(0)
    strips = (random_strip(rng, 14.0) for _ in range(4000))
    synthetic = [
        _Source(to_network_band(samples), beats_s, kinds == VENTRICULAR, np.empty(0))
        for samples, beats_s, kinds in strips
    ]
    while True:
        pools = [synthetic if rng.random() < _SYNTHETIC_SHARE else recorded for _ in range(_BATCH)]
        examples = [_example(rng, pool[rng.integers(len(pool))], noise) for pool in pools]
        inputs, beats, ventricular = (np.array(part, np.float32) for part in zip(*examples, strict=True))
        yield compress(inputs)[..., None], beats, ventricular


def _example(rng: np.random.Generator, source: _Source, noise: NoiseBank) -> tuple[Any, Any, Any]:
    speed = np.exp(rng.uniform(-0.22, 0.25))
    span = int(_CROP * speed) + 2
    start = int(rng.integers(len(source.samples) - span))
    if len(source.unusual_s) > 10 and rng.random() < 0.35:
        start = int(rng.choice(source.unusual_s) * NETWORK_RATE_HZ - rng.uniform(0, span))
        start = min(max(start, 0), len(source.samples) - span)
    samples = np.interp(np.arange(_CROP) * speed, np.arange(span), source.samples[start : start + span])
    if rng.random() < 0.4:  # Another lead: mix in the slope, which reshapes the QRS and keeps its time.
        samples[1:] += rng.uniform(-0.6, 1.5) * np.diff(samples)
    samples /= _height(samples)
    if rng.random() < 0.03:  # No heart at all.
        return (
            _scaled(rng, noise.steady(rng, _CROP)),
            np.zeros_like(_FRAME_TIMES_S),
            np.zeros_like(_FRAME_TIMES_S),
        )
    if rng.random() < 0.65:
        samples += np.exp(rng.uniform(np.log(0.015), np.log(0.3))) * noise.steady(rng, _CROP)
    if rng.random() < 0.3:
        samples += np.exp(rng.uniform(np.log(0.15), np.log(1.5))) * noise.burst(rng, _CROP)
    if rng.random() < 0.25:
        samples += np.exp(rng.uniform(np.log(0.3), np.log(3))) * noise.crackle(rng, _CROP)
    beats_s = (source.beats_s - start / NETWORK_RATE_HZ) / speed
    shown = (beats_s > -0.02) & (beats_s < _CROP / NETWORK_RATE_HZ)
    samples = _scaled(rng, samples)
    if rng.random() < 0.08:  # A masked stretch.
        first = rng.integers(_CROP)
        last = first + rng.integers(20, 300)
        samples[first:last] = 0
        shown &= (beats_s < first / NETWORK_RATE_HZ) | (beats_s > last / NETWORK_RATE_HZ)
    # A flat top, so that doubt about a wide beat's centre does not lower its peak.
    nearness = np.clip((0.085 - np.abs(_FRAME_TIMES_S[:, None] - beats_s[shown])) / 0.04, 0, 1)
    return samples, nearness.max(1, initial=0), nearness[:, source.ventricular[shown]].max(1, initial=0)


def _height(samples: Any) -> float:
    return float(np.sort(np.abs(samples).reshape(4, -1).max(1))[1:3].mean()) + 1e-6


def _scaled(rng: np.random.Generator, samples: Any) -> Any:
    return samples * (rng.choice((-1, 1)) * np.exp(rng.normal(0, 0.3)) / _height(samples))


def _loss(network: ConvNet, batch: tuple[Signal, Signal, Signal]) -> Any:
    log_odds = network(batch[0])
    beats, ventricular = torch.from_numpy(batch[1]), torch.from_numpy(batch[2])
    kind_loss = binary_cross_entropy_with_logits(log_odds[..., 1], (ventricular > 0).float(), weight=beats)
    return binary_cross_entropy_with_logits(log_odds[..., 0], beats) + 0.5 * kind_loss
