"""Filtering, scaling and the masking of stretches that hold no ECG at all.

Datta et al. (2017) discard the spectrogram's columns with much power above 50 Hz. Departures: the power is
summed by a high-pass filter, as only that one band is used; the band starts near 70 Hz, past mains hum; and a
swing far larger than the beats is masked too. Every threshold is relative, so the unit does not matter.
"""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Flags, Floats, Signal, count
from leadone.signal.filters import ECG_BAND_TAPS, ecg_band, fir_filter, low_pass_taps, remove_baseline
from leadone.signal.kernels import kernel
from leadone.signal.linear import inner_product
from leadone.signal.resample import RATE_HZ, Resampled, bridge, samples_in
from leadone.signal.statistics import quantile

NETWORK_RATE_HZ = 100
NETWORK_STEP = RATE_HZ // NETWORK_RATE_HZ

_COLUMN = samples_in(100)
_COLUMNS_PER_BLOCK = 20  # 2 s: nearly every block holds a beat.
# Swings within 0.3 s, in typical beat heights. A ventricular beat can be four times the others.
_ARTEFACT_SWING = 6.0
_ARTEFACT_TAIL_SWING = 1.5
_MAX_HIGH_FREQUENCY_RMS = 0.2  # In beat heights.
_HIGH_PASS_TAPS = np.eye(1, 33, 16, dtype=np.float32)[0] - low_pass_taps(75.0, 33)


class CleanSignal(NamedTuple):
    """0.6 to 41 Hz at 300 Hz, zero where masked, with typical beats about 1 tall.

    `samples * gain` is in the recording's unit and polarity. `masked` covers `absent` and the artefacts.
    """

    samples: Signal
    gain: float
    absent: Flags
    masked: Flags

    def flipped(self) -> CleanSignal:
        return self._replace(samples=-self.samples, gain=-self.gain)


def clean(resampled: Resampled, peak_share: float = 0.5) -> CleanSignal:
    """A recording and its negative give the very same samples, so nothing later can depend on polarity.

    The height of a beat is taken to be the `peak_share` quantile of the 2 s blocks' peaks.
    """
    absent = resampled.absent
    wide_band = remove_baseline(resampled.samples)
    band = fir_filter(wide_band, ECG_BAND_TAPS)
    masked = _mask_artefacts(band, fir_filter(wide_band, _HIGH_PASS_TAPS), absent, peak_share)
    if count(masked) > count(absent):
        # Filter again without the artefacts, whose ringing would spread over good beats.
        bridged = resampled.samples.copy()
        bridge(bridged, masked)
        band = ecg_band(bridged)
    gain = _normalise(band, masked, peak_share)
    return CleanSignal(band, gain, absent, masked)


def compress(samples: Signal) -> Signal:
    """What the networks see: small waves keep their detail and artefacts cannot dominate."""
    return np.arcsinh(3 * samples)


@kernel
def _column_extremes(samples: Signal) -> tuple[Floats, Floats]:
    columns = -(-len(samples) // _COLUMN)
    lows, highs = np.empty(columns), np.empty(columns)
    for column in range(columns):
        part = samples[column * _COLUMN : (column + 1) * _COLUMN]
        low = high = part[0]
        for value in part:
            low, high = min(low, value), max(high, value)
        lows[column], highs[column] = low, high
    return lows, highs


@kernel
def _typical_block_peak(by_column: Floats, masked: Flags, share: float) -> float:
    """A quantile over 2 s blocks of their largest value, leaving out blocks that are mostly masked."""
    peaks = np.empty(max(1, len(by_column) // _COLUMNS_PER_BLOCK))
    for block in range(len(peaks)):
        peak, readable = 0.0, 0
        for column in range(
            block * _COLUMNS_PER_BLOCK, min((block + 1) * _COLUMNS_PER_BLOCK, len(by_column))
        ):
            if not masked[column * _COLUMN]:
                peak = max(peak, by_column[column])
                readable += 1
        peaks[block] = peak if 2 * readable > _COLUMNS_PER_BLOCK else np.nan
    return quantile(peaks, share)


@kernel
def _mask_artefacts(band: Signal, high_band: Signal, absent: Flags, peak_share: float) -> Flags:
    lows, highs = _column_extremes(band)
    columns = len(lows)
    swings, noise_rms = np.empty(columns), np.empty(columns)
    for column in range(columns):
        before, after = max(column - 1, 0), min(column + 1, columns - 1)
        high = max(highs[before], highs[column], highs[after])
        swings[column] = high - min(lows[before], lows[column], lows[after])
        part = high_band[column * _COLUMN : (column + 1) * _COLUMN]
        noise_rms[column] = np.sqrt(inner_product(part, part) / _COLUMN)
    height = _typical_block_peak(swings, absent, peak_share)
    bad = np.zeros(columns, np.bool_)
    for column in range(columns):
        if swings[column] > _ARTEFACT_SWING * height and not bad[column]:
            for step in (-1, 1):
                near = column
                while 0 <= near < columns and swings[near] > _ARTEFACT_TAIL_SWING * height:
                    bad[near] = True
                    near += step
    masked = absent.copy()
    for column in range(columns):
        # High-frequency noise must last: a QRS or a pacing spike fills two columns at most.
        before, after = max(column - 2, 0), min(column + 2, columns - 1)
        lasting_rms = min(noise_rms[before], noise_rms[column], noise_rms[after])
        if bad[column] or lasting_rms > _MAX_HIGH_FREQUENCY_RMS * height:
            masked[max(0, column - 1) * _COLUMN : (column + 2) * _COLUMN] = True
    return masked


@kernel
def _normalise(band: Signal, masked: Flags, peak_share: float) -> float:
    """Scales in place, with the sign that makes the skew positive, and returns the gain that undoes it."""
    skew = 0.0
    for i in range(len(band)):
        band[i] = np.float32(0) if masked[i] else band[i]
        skew += np.float64(band[i]) * band[i] * band[i]
    lows, highs = _column_extremes(band)
    height = _typical_block_peak(np.maximum(highs, -lows), masked, peak_share)
    gain = (height if height > 1e-30 else 1.0) * (-1.0 if skew < 0 else 1.0)
    factor, limit = np.float32(1 / gain), np.float32(1e3)
    for i in range(len(band)):
        band[i] = min(max(band[i] * factor, -limit), limit)
    return gain
