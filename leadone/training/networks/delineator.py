"""Fits the network that finds a median beat's wave boundaries and polarity."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits

from leadone.signal.arrays import Floats, Signal
from leadone.signal.beats import BEAT_LENGTH, BEFORE_R, Detections, align_beats
from leadone.signal.clean import clean
from leadone.signal.resample import RATE_HZ, resample
from leadone.signal.statistics import median
from leadone.signal.waves import BOUNDARIES, FRAME, HAS_P, INPUTS, UPRIGHT, network_inputs
from leadone.synthetic import band_noise
from leadone.training.data.records import Record, annotated_waves_s
from leadone.training.examples.track import high_pass
from leadone.training.networks.fitting import fit, run, seeded
from leadone.training.networks.layers import Convolution, head, residuals, to_onnx

_BATCH = 48
_SAMPLES = np.arange(BEAT_LENGTH)


class _Labelled(NamedTuple):
    """An upright median beat, with its boundaries as sample indices (NaN: no such wave)."""

    beat: Signal
    boundaries: Floats
    rr_s: float
    is_lead_i: bool


def fit_delineator(records: Sequence[Record], steps: int) -> bytes:
    """Half the examples are of lead I. The other leads add shapes, but no way up."""
    rng = np.random.default_rng(0)
    labelled = [beat for record in records for beat in _median_beats(rng, record)]
    seeded()
    network = nn.Sequential(
        Convolution(len(INPUTS), 16, 7, 2),
        *residuals(16, [1]),
        Convolution(16, 32, 5, 2),
        *residuals(32, [1, 2, 4, 8, 16, 1]),
        head(32, UPRIGHT + 1),
    )
    fit(network, _batches(rng, labelled), _loss, steps=steps, title="delineator", weight_decay=0.3)
    return to_onnx(network, len(INPUTS))


def _median_beats(rng: np.random.Generator, record: Record) -> Iterator[_Labelled]:
    """The median of all of a record's marked beats, and of random subsets."""
    waves = annotated_waves_s(record.annotations) * RATE_HZ
    if len(waves) < 3:
        return
    signal = clean(resample(record.recording))
    upright = signal if signal.gain > 0 else signal.flipped()
    rr_s = median(np.diff(waves[:, 0])) / RATE_HZ
    for variant in range(2 if record.channel else 8):
        chosen = (
            waves[np.sort(rng.permutation(len(waves))[: rng.integers(3, len(waves) + 1)])]
            if variant
            else waves
        )
        detections = Detections(
            chosen[:, 0].round().astype(np.int64), np.ones(len(chosen)), np.zeros(len(chosen))
        )
        beats, _, median_beat, _ = align_beats(upright.samples, upright.masked, detections)
        offsets = chosen[:, 1:] - beats.positions[:, None] + BEFORE_R
        is_usual = np.isfinite(waves[:, 1:]).mean(0) > 0.4
        boundaries = np.array([median(column.copy()) for column in offsets.T])
        yield _Labelled(median_beat, np.where(is_usual, boundaries, np.nan), rr_s, record.channel == 0)


def _batches(rng: np.random.Generator, labelled: list[_Labelled]) -> Iterator[list[Signal]]:
    noise = np.concatenate([band_noise(rng, 30000, *band) for band in ((0.5, 3), (2, 10), (4, 8), (8, 35))])
    lead_i = [each for each in labelled if each.is_lead_i]
    while True:
        pools = _BATCH // 2 * [lead_i, labelled]
        examples = [_example(rng, pool[rng.integers(len(pool))], noise) for pool in pools]
        yield [np.array(part, np.float32) for part in zip(*examples, strict=True)]


def _example(rng: np.random.Generator, source: _Labelled, noise: Floats) -> tuple[Any, ...]:
    p_onset, p_offset, qrs_onset, qrs_offset, _ = source.boundaries
    has_p = not np.isnan(p_onset + p_offset)
    beat = source.beat - source.beat[int(np.nan_to_num(qrs_onset, nan=BEFORE_R - 15))]
    if not np.isnan(qrs_onset + qrs_offset):
        p_gain = np.exp(rng.normal(0, 0.35))
        if has_p and rng.random() < 0.12:
            beat[int(p_onset) - 4 : int(qrs_onset)] = np.linspace(
                beat[int(p_onset) - 4], 0, int(qrs_onset) - int(p_onset) + 4
            )
            has_p = False
        gains = [p_gain, 1, 1, np.exp(rng.normal(0, 0.4)) * (-1 if rng.random() < 0.06 else 1)]
        beat = beat * np.interp(_SAMPLES, [qrs_onset - 3, qrs_onset, qrs_offset, qrs_offset + 20], gains)
    # Each segment is stretched by itself, so that no interval can be guessed from the others.
    knots = np.sort([0, *source.boundaries[np.isfinite(source.boundaries)], BEAT_LENGTH - 1])
    speed = np.exp(rng.normal(0, 0.08))
    lengths = np.diff(knots) * np.exp(rng.normal(0, 0.12, len(knots) - 1)) * speed
    if has_p and rng.random() < 0.25:
        lengths[2] += rng.uniform(0, 35)
    moved = np.concatenate([[0], np.cumsum(lengths)])
    moved += BEFORE_R - np.interp(BEFORE_R, knots, moved) + rng.uniform(-3, 3)
    beat = np.interp(np.interp(_SAMPLES, moved, knots), _SAMPLES, beat)
    boundaries = np.interp(source.boundaries, knots, moved)
    if not has_p:
        boundaries[:2] = np.nan
    if rng.random() < 0.25:
        beat = high_pass(beat - beat[0], rng.uniform(0.1, 0.7), RATE_HZ)
    if rng.random() < 0.3:
        beat[1:-1] = np.convolve(beat, [1 / 3] * 3, "valid")
    start = rng.integers(len(noise) - BEAT_LENGTH)
    beat += np.exp(rng.uniform(np.log(0.001), np.log(0.02))) * noise[start : start + BEAT_LENGTH]
    sign = rng.choice((-1, 1))
    rr_s = source.rr_s * speed * np.exp(rng.normal(0, 0.05))
    is_upright = sign > 0 if source.is_lead_i else np.nan
    return network_inputs((sign * beat).astype(np.float32), rr_s), boundaries / FRAME, has_p, is_upright


def _loss(network: nn.Module, batch: list[Signal]) -> Any:
    tracks = run(network, batch[0]).transpose(1, 2)
    boundaries, has_p, upright = (torch.from_numpy(part) for part in batch[1:])
    distances = torch.arange(tracks.shape[1])[None, :, None] - boundaries.nan_to_num()[:, None, :]
    targets = torch.softmax(-0.5 * (distances / 0.55) ** 2, 1) * boundaries.isfinite()[:, None, :]
    located = -(targets * torch.log_softmax(tracks[..., : len(BOUNDARIES)], 1)).sum(1).mean()
    votes, is_known = tracks.mean(1), upright.isfinite()
    return (
        located
        + 0.3 * binary_cross_entropy_with_logits(votes[:, HAS_P], has_p * 0.98 + 0.01)
        + 0.2 * binary_cross_entropy_with_logits(votes[is_known, UPRIGHT], upright[is_known] * 0.96 + 0.02)
    )
