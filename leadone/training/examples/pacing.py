"""Paced rhythms, and the spikes that a pacemaker draws."""

import numpy as np

from leadone.signal.arrays import Floats
from leadone.signal.resample import RATE_HZ
from leadone.training.examples.rhythms import (
    DURATION_S,
    PWave,
    Rhythm,
    Rng,
    fibrillation,
    log_uniform,
    sinus,
)

_TAIL_TIMES_S = np.arange(RATE_HZ // 4) / RATE_HZ
_MARGIN_S = 0.25  # Of a paced span, around its spikes.


def paced(rng: Rng, pr_s: float) -> Rhythm:
    """Of the atria, the ventricles or both: throughout or on demand, and at times without capture."""
    mode = rng.choice(("atrial", "ventricular", "dual", "tracking"), p=(0.25, 0.35, 0.25, 0.15))
    cycle_s, lead_s = 60 / log_uniform(rng, 50, 105), rng.uniform(0.04, 0.1)
    times_s = np.arange(-2 - rng.random(), DURATION_S + 1, cycle_s)
    if mode == "tracking":  # The ventricles are paced after each of the heart's own P waves.
        times_s = np.array([at_s for at_s, _ in sinus(rng, pr_s, 60 / cycle_s).beats])
    start_s, end_s = -np.inf, np.inf
    if rng.random() < 0.25:
        start_s = rng.uniform(-5, DURATION_S - 3)
        end_s = start_s + rng.uniform(2.5, 15)
    times_s = times_s[(times_s > start_s) & (times_s < end_s)]
    in_af = mode == "ventricular" and rng.random() < 0.5
    rhythm = fibrillation(rng, pr_s) if in_af else sinus(rng, pr_s, 60 / cycle_s * rng.uniform(1.02, 1.3))
    if len(times_s) == 0:
        return rhythm
    own_p_waves, quiet_s = rhythm.p_waves, (times_s[0] - 0.8 * cycle_s, times_s[-1] + 0.6 * cycle_s)
    rhythm.clear(*quiet_s)
    lost_from_s = rng.uniform(2, DURATION_S - 4) if rng.random() < 0.35 else np.inf
    is_captured = (times_s < lost_from_s) | (times_s > lost_from_s + log_uniform(rng, 1, 10))
    rhythm.beats += [(at_s, "normal" if mode == "atrial" else "paced") for at_s in times_s[is_captured]]
    p_waves_s = times_s - (
        pr_s + rng.uniform(0, 0.06) if mode == "atrial" else lead_s + rng.uniform(0.08, 0.16)
    )
    if mode == "ventricular":
        rhythm.p_waves = own_p_waves
    else:
        rhythm.p_waves += [PWave(at_s, "sinus") for at_s in p_waves_s[is_captured]]
    if mode in ("atrial", "dual"):
        rhythm.spike_trains_s.append(p_waves_s - rng.uniform(0.035, 0.07))
    if mode != "atrial":
        rhythm.spike_trains_s.append(times_s - lead_s)
    rhythm.paced_s = (times_s[0] - _MARGIN_S, times_s[-1] + _MARGIN_S)
    return rhythm


def spikes(rng: Rng, times_s: Floats, count: int) -> Floats:
    """In beat heights, before the filter takes three quarters off. Sampling can catch each at another height."""
    impulses, at = np.zeros(count), (times_s * RATE_HZ).astype(int)
    at = at[(at >= 0) & (at < count)]
    heights = rng.uniform(rng.choice((0.2, 0.6, 0.95, 0.95)), 1, len(at))
    impulses[at] = rng.choice((-1, 1)) * log_uniform(rng, 0.5, float(rng.choice((6, 50)))) * heights
    recharge = np.exp(-_TAIL_TIMES_S / log_uniform(rng, 0.005, 0.06))
    shape = -rng.choice((0, rng.uniform(0, 0.9))) * recharge / recharge.sum()
    shape[0] += 1
    return np.convolve(impulses, shape)[:count]
