"""Synthetic strips with shapes and rhythms that 48 Holter records lack: tall T waves, notches, spikes, pauses."""

from dataclasses import replace

import numpy as np

from leadone.signal.beat_kinds import NORMAL, SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.arrays import Floats, Indices
from leadone.synthetic import ATRIAL, RATE_HZ, Shape, Wave, af_beats, band_noise, draw, sinus_beats


def random_strip(rng: np.random.Generator, duration_s: float) -> tuple[Floats, Floats, Indices]:
    """Samples at 300 Hz, the beats' times in seconds, and their kinds."""
    shape, ventricular = _conducted_shape(rng), _ventricular_shape(rng)
    fibrillates = rng.random() < 0.25
    if fibrillates:
        beats = af_beats(rng, duration_s, rng.uniform(45, 170), shape=replace(shape, p=None))
        beats = [(at_s, ventricular if rng.random() < 0.04 else each) for at_s, each in beats]
    else:
        rate_bpm = float(np.exp(rng.uniform(np.log(30), np.log(200))))
        patterns = (
            ["N", "N", "N", "NV", "NS", "NNV", "NNNNNS", "NNNNNNV", "NNNNVV"] if rate_bpm < 125 else ["N"]
        )
        pattern = str(rng.choice(patterns))
        beats = sinus_beats(rng, duration_s, rate_bpm, shape=shape, pattern=pattern, ventricular=ventricular)
    blocked = []
    if rng.random() < 0.25:
        start_s = rng.uniform(0, duration_s - 3)
        end_s = start_s + rng.uniform(0.5, 4)
        if rng.random() < 0.4:  # The P waves go on and are not conducted.
            lone_p = replace(shape, qrs=(), t=shape.t._replace(height_mv=0.0))
            blocked = [(at_s, lone_p) for at_s, _ in beats if start_s < at_s < end_s]
        beats = [beat for beat in beats if not start_s < beat[0] < end_s]
    samples = draw(beats, duration_s) + draw(blocked, duration_s)
    times_s = np.array([at_s for at_s, _ in beats])
    if fibrillates:
        wave_hz = rng.uniform(4, 7)
        samples += rng.uniform(0, 0.1) * band_noise(rng, len(samples), wave_hz, wave_hz * 1.2)
    if rng.random() < 0.15:  # Pacing spikes of the atrium, the ventricle or both.
        for lead_s in rng.permutation([rng.uniform(0.03, 0.08), rng.uniform(0.15, 0.26)])[
            : rng.integers(1, 3)
        ]:
            spikes = np.clip((times_s - lead_s) * RATE_HZ, 0, len(samples) - 1).astype(int)
            samples[spikes] += rng.uniform(-6, 6) * rng.uniform(0.5, 1, len(spikes))
    kinds = [
        VENTRICULAR if each is ventricular else SUPRAVENTRICULAR if each.p is ATRIAL.p else NORMAL
        for _, each in beats
    ]
    return samples, times_s, np.array(kinds, np.int64)


def _conducted_shape(rng: np.random.Generator) -> Shape:
    width_s = rng.uniform(0.007, 0.015) if rng.random() < 0.8 else rng.uniform(0.015, 0.026)
    s_depth = rng.uniform(0, 0.4) if rng.random() < 0.6 else rng.uniform(0.4, 1.6)
    qrs = [
        Wave(-2.3 * width_s, -rng.uniform(0, 0.25), 0.7 * width_s, 0.7 * width_s),
        Wave(0.0, 1.0, width_s * rng.uniform(0.9, 1.3), width_s),
        Wave(2.4 * width_s, -s_depth, 0.8 * width_s, rng.uniform(0.008, 0.024)),
    ]
    if rng.random() < 0.15:
        half_s = rng.uniform(0.018, 0.048)
        qrs = [Wave(-half_s, 1.0, width_s, width_s), Wave(half_s, rng.uniform(0.6, 1.3), width_s, width_s)]
    t_height = rng.uniform(-0.4, 0.6) if rng.random() < 0.7 else rng.uniform(0.6, 2.2)
    t_width_s = rng.uniform(0.03, 0.065)
    p_width_s = rng.uniform(0.016, 0.028)
    return Shape(
        p=Wave(-rng.uniform(0.11, 0.28), rng.uniform(-0.05, 0.3), p_width_s, p_width_s),
        qrs=tuple(qrs),
        t=Wave(rng.uniform(0.22, 0.35), t_height, t_width_s, max(0.028, t_width_s * rng.uniform(0.6, 1))),
    )


def _ventricular_shape(rng: np.random.Generator) -> Shape:
    height = rng.choice((-1, 1)) * np.exp(rng.uniform(np.log(0.5), np.log(3)))
    return Shape(
        p=None,
        qrs=(
            Wave(0.0, height, rng.uniform(0.016, 0.032), rng.uniform(0.014, 0.028)),
            Wave(rng.uniform(0.04, 0.07), height * rng.uniform(-0.7, 0.6), 0.018, 0.02),
        ),
        t=Wave(rng.uniform(0.28, 0.38), -height * rng.uniform(0.15, 0.55), 0.07, 0.045),
    )
