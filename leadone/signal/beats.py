"""Aligns the detected beats, builds their median, and measures how each beat differs from it."""

from dataclasses import dataclass

import numpy as np

from leadone.signal.clean import CleanSignal
from leadone.signal.detector import Detections
from leadone.signal.kernels import Flags, Floats, Indices, Signal, correlation, kernel, median, quantile
from leadone.signal.resample import RATE_HZ

# The median beat spans 480 ms before its R peak and 640 ms after it.
BEFORE_R = 144
AFTER_R = 192
BEAT_LENGTH = BEFORE_R + AFTER_R

_QRS_REACH = 24  # 80 ms
_SHIFT_REACH = 9
_PAD = BEAT_LENGTH
_MOST_MEDIAN_BEATS = 41
_MATCHING_CORRELATION = 0.85


@dataclass(frozen=True)
class Beats:
    """One value a beat, with heights relative to typical beats. `positions` are samples at 300 Hz."""

    positions: Indices
    confidence: Floats
    ventricular: Floats
    qrs_match: Floats
    p_match: Floats
    t_match: Floats
    height_ratio: Floats
    width_ratio: Floats
    p_gain: Floats
    twin_match: Floats
    noise: Floats
    hiss: Floats

    def __len__(self) -> int:
        return len(self.positions)


def measure_beats(signal: CleanSignal, detections: Detections) -> tuple[Beats, Signal, Signal]:
    """The beats, their median, and the residual: the signal less the median beat at each beat."""
    padded = np.zeros(len(signal.samples) + 2 * _PAD, np.float32)
    padded[_PAD:-_PAD] = signal.samples
    positions, members = _align(padded, detections.positions + _PAD, detections.ventricular)
    median_beat = _median_beat(padded, positions[members])
    residual = _subtract_beats(padded, positions, median_beat)
    measures = _compare(padded, residual, positions, median_beat)
    real = _without_intruders(positions, detections.confidence, detections.ventricular, measures)
    if not real.all():
        positions = positions[real]
        detections = Detections(positions, detections.confidence[real], detections.ventricular[real])
        residual = _subtract_beats(padded, positions, median_beat)
        measures = _compare(padded, residual, positions, median_beat)
    residual = residual[_PAD:-_PAD]
    residual[signal.masked] = 0
    positions = np.minimum(np.maximum(positions - _PAD, 0), len(residual) - 1)
    return Beats(positions, detections.confidence, detections.ventricular, *measures), median_beat, residual


@kernel
def _qrs(padded: Signal, position: int) -> Signal:
    return padded[position - _QRS_REACH : position + _QRS_REACH]


@kernel
def _align(padded: Signal, detected: Indices, ventricular: Floats) -> tuple[Indices, Indices]:
    """Lines the beats up on the R peak of the commonest shape; also lists the beats that have that shape."""
    count = len(detected)
    positions = detected.copy()
    if count == 0:
        return positions, positions
    # In bigeminy the two shapes tie, so the detector's view of which is ventricular counts too.
    model, best_score = 0, -np.inf
    for i in range(0, count, count // 12 + 1):
        score = 0.0
        for j in range(0, count, count // 24 * 2 + 1):
            match = correlation(_qrs(padded, detected[i]), _qrs(padded, detected[j]))
            score += max(match, 0.0) ** 4 * (1.05 - ventricular[j])
        if score > best_score:
            model, best_score = i, score
    centre = detected[model]
    level = (padded[centre - _QRS_REACH] + padded[centre + _QRS_REACH]) / 2
    for near in range(detected[model] - 15, detected[model] + 16):
        if abs(padded[near] - level) > abs(padded[centre] - level):
            centre = near
    shape = _qrs(padded, centre).copy()
    shape -= shape.sum() / len(shape)
    offset = centre - detected[model]
    members, found = np.empty(count, np.int64), 0
    for i in range(count):
        best_product = -np.inf
        for near in range(detected[i] + offset - _SHIFT_REACH, detected[i] + offset + _SHIFT_REACH + 1):
            candidate, product = _qrs(padded, near), np.float32(0)
            for k in range(len(shape)):
                product += shape[k] * candidate[k]
            if product > best_product:
                positions[i], best_product = near, float(product)
        match = correlation(shape, _qrs(padded, positions[i]))
        if match < 0.6:
            positions[i] = detected[i]
        if i > 0:
            positions[i] = max(positions[i], positions[i - 1] + _QRS_REACH)
        if match > _MATCHING_CORRELATION or i == model:
            members[found] = i
            found += 1
    return positions, members[:found] if found >= 4 else np.arange(count)


@kernel
def _median_beat(padded: Signal, positions: Indices) -> Signal:
    """The mean of the middle half at each sample: as robust as the median here, and less noisy."""
    count = min(len(positions), _MOST_MEDIAN_BEATS)
    rows = np.empty((count, BEAT_LENGTH), np.float32)
    for row in range(count):
        start = positions[row * len(positions) // count] - BEFORE_R
        beat = padded[start : start + BEAT_LENGTH]
        level = beat[BEFORE_R - 75 : BEFORE_R + 105].sum() / 180
        for k in range(BEAT_LENGTH):
            rows[row, k] = beat[k] - level
    for turn in range(count):  # Odd-even sort of all columns at once, which vectorises.
        for row in range(turn % 2, count - 1, 2):
            lower, upper = rows[row], rows[row + 1]
            for k in range(BEAT_LENGTH):
                a, b = lower[k], upper[k]
                lower[k] = a if a < b else b
                upper[k] = b if a < b else a
    typical = np.zeros(BEAT_LENGTH, np.float32)
    for row in range(count // 4, count - count // 4):
        for k in range(BEAT_LENGTH):
            typical[k] += rows[row, k] / (count - count // 4 * 2)
    return typical


@kernel
def _subtract_beats(padded: Signal, positions: Indices, median_beat: Signal) -> Signal:
    residual = padded.copy()
    level = median_beat[BEFORE_R - 30 : BEFORE_R - 18].sum() / 12
    for i in range(len(positions)):
        # Each interval is shared: the last 35% or so belongs to the coming beat's P wave.
        before = 100 if i == 0 else min(100, (positions[i] - positions[i - 1]) * 38 // 100)
        interval = 1000 if i == len(positions) - 1 else positions[i + 1] - positions[i]
        after = min(160, interval - min(100, interval * 38 // 100))
        for k in range(-before, after):
            fade = min(1.0, (k + before + 1) / 10, (after - k) / 10)
            residual[positions[i] + k] -= fade * (median_beat[BEFORE_R + k] - level)
    return residual


@kernel
def _detrended(part: Signal) -> Signal:
    count = len(part)
    total = moment = np.float32(0)
    middle = np.float32((count - 1) / 2)
    for k in range(count):
        total += part[k]
        moment += part[k] * (np.float32(k) - middle)
    mean, slope = np.float32(total / count), np.float32(moment * 12 / (count * (count * count - 1)))
    flat = np.empty(count, np.float32)
    for k in range(count):
        flat[k] = part[k] - mean - slope * (np.float32(k) - middle)
    return flat


@kernel
def _product(first: Signal, second: Signal) -> float:
    total = np.float32(0)
    for k in range(len(first)):
        total += first[k] * second[k]
    return float(total)


@kernel
def _height_and_width(qrs: Signal) -> tuple[float, float]:
    """Peak to peak, and spread over slope, which grows with the QRS duration."""
    low = high = qrs[0]
    slope = 0.0
    for k in range(1, len(qrs)):
        low, high = min(low, qrs[k]), max(high, qrs[k])
        slope += (qrs[k] - qrs[k - 1]) ** 2
    flat = _detrended(qrs)
    return high - low + 1e-6, np.sqrt((_product(flat, flat) + 1e-9) / (slope + 1e-9))


@kernel
def _compare(padded: Signal, residual: Signal, positions: Indices, median_beat: Signal) -> Floats:
    """A row for each measured field of `Beats`, in their order."""
    count = len(positions)
    measures = np.empty((9, count))
    typical_qrs = _qrs(median_beat, BEFORE_R)
    height, width = _height_and_width(typical_qrs)
    p_start, p_end, t_start, t_end = -78, -20, 30, 114
    typical_p = _detrended(median_beat[BEFORE_R + p_start : BEFORE_R + p_end])
    typical_t = _detrended(median_beat[BEFORE_R + t_start : BEFORE_R + t_end])
    for i in range(count):
        at = positions[i]
        p_wave = _detrended(padded[at + p_start : at + p_end])
        own_height, own_width = _height_and_width(_qrs(padded, at))
        measures[0, i] = correlation(typical_qrs, _qrs(padded, at))
        measures[1, i] = correlation(typical_p, p_wave)
        measures[2, i] = correlation(typical_t, _detrended(padded[at + t_start : at + t_end]))
        measures[3, i] = own_height / height
        measures[4, i] = own_width / width
        measures[5, i] = _product(typical_p, p_wave) / (_product(typical_p, typical_p) + 1e-6)
        # An ectopic focus repeats its shape; an artefact does not.
        measures[6, i] = measures[0, i]
        if measures[0, i] < 0.9:
            for other in positions:
                if other != at:
                    for near in (other - 2, other, other + 2):
                        twin = correlation(padded[at - 24 : at + 72], padded[near - 24 : near + 72])
                        measures[6, i] = max(measures[6, i], twin)
        # Noise is judged beside the QRS, so that an odd beat is not taken for it.
        lead_in = _detrended(residual[at - 100 : at - 30])
        measures[7, i] = np.sqrt(_product(lead_in, lead_in) / len(lead_in)) / height
        curvature = 0.0
        for start in (at - 100, at + 42):
            part = residual[start - 3 : start + 73]
            for k in range(70):
                curvature += (part[k] - 2 * part[k + 3] + part[k + 6]) ** 2
        measures[8, i] = np.sqrt(curvature / 140) / height
    return measures


@kernel
def _without_intruders(
    positions: Indices, confidence: Floats, ventricular: Floats, measures: Floats
) -> Flags:
    """False for odd shapes that fall inside one undisturbed interval, unless they are plainly ventricular."""
    match, height, width = measures[0], measures[3], measures[4]
    real = np.ones(len(positions), np.bool_)
    intervals = np.empty(max(0, len(positions) - 1))
    for i in range(len(intervals)):
        intervals[i] = positions[i + 1] - positions[i]
    usual = quantile(intervals, 0.6)
    if not quantile(intervals, 0.8) < 1.2 * quantile(intervals, 0.35):  # No steady cycle to judge by.
        return real
    for first in range(len(positions)):
        for last in range(first + 2, min(first + 6, len(positions))):
            if not (real[first] and 0.85 * usual < positions[last] - positions[first] < 1.15 * usual):
                continue
            for i in range(first + 1, last):
                is_typical = match[i] > 0.95 and 0.7 < height[i] < 1.4
                is_ventricular = confidence[i] > 0.95 and ventricular[i] > 0.8 and width[i] > 1.1
                if not (is_typical or is_ventricular) and match[i] < min(match[first], match[last]) + 0.03:
                    real[i] = False
    return real


@kernel
def local_median(values: Floats, reach: int) -> Floats:
    smooth = np.empty(len(values))
    for i in range(len(values)):
        smooth[i] = median(values[max(0, i - reach) : i + reach + 1])
    return smooth


@kernel
def intervals_s(positions: Indices, unreadable: Flags) -> Floats:
    """The time from each beat to the next; NaN where a beat could hide in an unreadable stretch."""
    intervals = np.empty(max(0, len(positions) - 1))
    for i in range(len(intervals)):
        hidden = 0
        for flag in unreadable[positions[i] : positions[i + 1] + 1]:
            hidden += flag
        intervals[i] = np.nan if hidden else (positions[i + 1] - positions[i]) / RATE_HZ
    return intervals
