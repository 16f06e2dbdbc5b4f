"""Judges noise by what is left of the signal once the beats are taken out."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, Signal, count
from leadone.signal.beats import AlignedBeats, Detections
from leadone.signal.kernels import kernel
from leadone.signal.linear import inner_product
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.statistics import mean, median

COLUMN = samples_in(250)
# Root mean square of the leftover, in QRS heights, at which a bump of noise is as tall as a beat.
_NOISY_LEVEL = 0.16
_SURE_BEAT = 0.9
_MIN_BEATS = 3
_MIN_RATE_PER_S = 15 / 60
_QRS = (-samples_in(100), samples_in(140))
_OVERLAP = samples_in(67)  # Columns overlap, so that one which holds a QRS still has samples to judge by.
_LAG = samples_in(40)  # Noise is the change over this long, since baseline wander hides no beat.
_MIN_COUNTED = 20.0
_MIN_TWIN_MATCH, _CLEAR_MATCH, _QUIET_LEVEL = 0.5, 0.93, 0.04
_STEADY_TONE, _TONE_BLOCK = 0.92, 2 * RATE_HZ
_PURE_TONE = 0.98  # The share of the power in one line of the spectrum.
_LINE_BINS = 4  # Hann's window widens a line to this.


@kernel
def find_noise(residual: Signal, masked: Flags, beats: Detections, qrs_height: float) -> tuple[Floats, Flags]:
    """The noise level of each quarter second (NaN where masked), and for each sample whether it is unreadable."""
    levels = _noise_levels(residual, masked, beats, qrs_height)
    unreadable, is_loud = masked.copy(), levels > _NOISY_LEVEL
    for column in range(len(levels)):
        if is_loud[max(0, column - 2) : column + 3].sum() >= 3:  # Most of five columns.
            unreadable[
                column * COLUMN : (column + 1) * COLUMN if column + 1 < len(levels) else len(masked)
            ] = True
    return levels, unreadable


def has_heartbeat(beats: AlignedBeats, masked: Flags, noise_levels: Floats) -> bool:
    """False for a flat line, hum, plain noise or a lone spike. A few like beats do where all else is quiet."""
    sure_beats = count(beats.detections.confidence > _SURE_BEAT)
    if sure_beats < _MIN_BEATS or _is_sinusoid(beats.median_beat):
        return False
    min_count = _MIN_RATE_PER_S * (len(masked) - count(masked)) / RATE_HZ
    if sure_beats >= min_count / 2 and len(beats.detections.positions) >= min_count:
        return bool(median(beats.shapes.twin_match) > _MIN_TWIN_MATCH)
    return bool(median(beats.shapes.qrs_match) > _CLEAR_MATCH and median(noise_levels) < _QUIET_LEVEL)


def is_pure_tone(samples: Signal) -> bool:
    """A signal generator or hum: a sine of one height throughout, which ventricular flutter never is."""
    inner = samples[RATE_HZ:-RATE_HZ]
    if len(inner) < _TONE_BLOCK:
        return False
    levels = inner[: len(inner) // _TONE_BLOCK * _TONE_BLOCK].reshape(-1, _TONE_BLOCK).std(1)
    power = np.abs(np.fft.rfft(inner * np.hanning(len(inner)))) ** 2
    in_one_line = np.convolve(power, np.ones(_LINE_BINS)).max() / (power.sum() + 1e-30)
    return bool(levels.min() > _STEADY_TONE * levels.max() and in_one_line > _PURE_TONE)


@kernel
def _is_sinusoid(beat: Signal) -> bool:
    """A sine is the one curve whose curvature is in step with its height."""
    centred = beat.astype(np.float64) - mean(beat)
    height, curvature = centred[2:-2], centred[:-4] - 2 * centred[2:-2] + centred[4:]
    in_step = inner_product(height, curvature) ** 2
    return in_step > 0.9 * inner_product(height, height) * inner_product(curvature, curvature)


@kernel
def _noise_levels(residual: Signal, masked: Flags, beats: Detections, qrs_height: float) -> Floats:
    # An ectopic beat leaves a large residual and is no noise, so each sure beat's QRS is left out.
    counted = np.ones(len(residual), np.float32)
    for beat, position in enumerate(beats.positions):
        if beats.confidence[beat] > _SURE_BEAT:
            counted[max(0, position + _QRS[0]) : position + _QRS[1]] = 0
    levels = np.empty(len(residual) // COLUMN)
    for column in range(len(levels)):
        start = max(0, column * COLUMN - _OVERLAP)
        part, weights = residual[start : (column + 1) * COLUMN + _OVERLAP], counted[start:]
        later = part[_LAG:]
        energy = weights_sum = 0.0
        for i in range(len(later)):
            weight = np.float64(weights[i]) * weights[i + _LAG]
            energy += weight * (later[i] - part[i]) * (later[i] - part[i])
            weights_sum += weight
        is_masked = masked[column * COLUMN + COLUMN // 2]
        levels[column] = (
            np.nan if is_masked else np.sqrt(energy / max(weights_sum, _MIN_COUNTED) / 2) / qrs_height
        )
    return levels
