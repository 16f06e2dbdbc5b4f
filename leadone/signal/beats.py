"""Aligns the detected beats, builds their median, and measures how each beat differs from it.

Offsets and lengths are in samples at 300 Hz, counted from the R peak.
"""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, Signal, count
from leadone.signal.kernels import kernel
from leadone.signal.linear import inner_product
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.statistics import correlation, mean, quantile

# The median beat has room for a long PR interval before its R peak, and a long QT after it.
BEFORE_R = samples_in(480)
AFTER_R = samples_in(640)
BEAT_LENGTH = BEFORE_R + AFTER_R
QRS_REACH = samples_in(80)  # To either side: all of a QRS but the widest.

_PAD = BEAT_LENGTH  # Zeros beyond each end, so that no window around a beat leaves the array.
_PEAK_REACH = samples_in(50)  # How far the R peak can lie from a detection.
_SHIFT_REACH = samples_in(30)  # How far detections of one shape scatter.
_UNALIGNABLE_MATCH = 0.6  # Under this correlation a beat has another shape, and stays where it was detected.
_SAME_SHAPE_MATCH = 0.85
_MIN_MEDIAN_BEATS = 4
_MAX_MEDIAN_BEATS = 41  # More take time and no longer lower the noise.
_CANDIDATES = 12  # Beats that are tried as the commonest shape, each against as many others.

_CYCLE = (-samples_in(250), samples_in(350))  # P to T: the mean over this is a beat's level.
_PR_SEGMENT = (-samples_in(100), -samples_in(60))  # Isoelectric.
_P_WAVE = (-samples_in(260), -samples_in(67))
_T_WAVE = (samples_in(100), samples_in(380))
_QRS_AND_ST = (-QRS_REACH, samples_in(240))
_TWIN_SHIFT = samples_in(7)  # Odd beats are not aligned with each other.
_ODD_MATCH = 0.9
# Noise is judged in stretches before and after the QRS, so that an odd beat is not taken for it.
_NOISE_STARTS = (-samples_in(333), samples_in(140))
_NOISE_LENGTH = samples_in(233)
_CURVATURE_LAG = samples_in(10)  # A second difference at this lag passes mostly muscle noise.

_LONGEST_BEFORE = samples_in(333)
_LONGEST_AFTER = samples_in(533)
_COMING_BEAT_PERCENT = 38  # The end of each interval belongs to the coming beat's P wave.
_FADE = samples_in(33)

_STEADY_SPREAD = 1.2  # The 80th percentile of the intervals over their 35th, under which there is one cycle.
_WHOLE_CYCLE = (0.85, 1.15)  # Of the usual interval: two beats so far apart have no true beat between them.
_MAX_BETWEEN = 4
_TYPICAL_MATCH, _TYPICAL_HEIGHT = 0.95, (0.7, 1.4)
_SURE_BEAT, _SURE_VENTRICULAR, _WIDER = 0.95, 0.8, 1.1  # An interpolated ventricular beat is all three.
_MATCH_MARGIN = 0.03


class Detections(NamedTuple):
    """Sample positions, and the network's probabilities that each is a beat and that it is ventricular."""

    positions: Indices
    confidence: Floats
    ventricular: Floats


class BeatShapes(NamedTuple):
    """One value a beat, against the median beat. A `match` is a correlation; noise is in QRS heights.

    `twin_match` is with the most similar other beat, and `p_gain` is the size of the usual P wave in this beat.
    """

    qrs_match: Floats
    p_match: Floats
    t_match: Floats
    height_ratio: Floats
    width_ratio: Floats
    p_gain: Floats
    twin_match: Floats
    baseline_wander: Floats
    high_frequency_noise: Floats


class AlignedBeats(NamedTuple):
    """`residual` is the signal less the median beat at each beat."""

    detections: Detections
    shapes: BeatShapes
    median_beat: Signal
    residual: Signal


def align_beats(samples: Signal, masked: Flags, detections: Detections) -> AlignedBeats:
    padded = _padded(samples)
    positions, typical = _align(padded, detections.positions + _PAD, detections.ventricular)
    by_time = _levelled_beats(padded, positions, typical)
    by_time.sort()
    return _compare_with_median(_interquartile_means(by_time), padded, masked, positions, detections)


def without_artefacts(samples: Signal, masked: Flags, beats: AlignedBeats) -> AlignedBeats:
    """Drops odd shapes that fall inside one undisturbed interval, unless they are plainly ventricular."""
    real = _real_beats(beats.detections, beats.shapes)
    if count(real) == len(real):
        return beats
    detections = Detections._make(column[real] for column in beats.detections)
    return _compare_with_median(
        beats.median_beat, _padded(samples), masked, detections.positions + _PAD, detections
    )


@kernel
def _padded(samples: Signal) -> Signal:
    padded = np.zeros(len(samples) + 2 * _PAD, np.float32)
    padded[_PAD:-_PAD] = samples
    return padded


@kernel
def _compare_with_median(
    median_beat: Signal, padded: Signal, masked: Flags, positions: Indices, detections: Detections
) -> AlignedBeats:
    """`positions` count in `padded`, and take the place of the detections' own."""
    residual = _subtract_beats(padded, positions, median_beat)
    shapes = _compare(padded, residual, positions, median_beat)
    residual = np.where(masked, np.float32(0), residual[_PAD:-_PAD])
    unpadded = np.minimum(np.maximum(positions - _PAD, 0), len(residual) - 1)
    moved = Detections(unpadded, detections.confidence, detections.ventricular)
    return AlignedBeats(moved, shapes, median_beat, residual)


@kernel
def _around(padded: Signal, position: int, span: tuple[int, int]) -> Signal:
    return padded[position + span[0] : position + span[1]]


@kernel
def _qrs(padded: Signal, position: int) -> Signal:
    return padded[position - QRS_REACH : position + QRS_REACH]


@kernel
def _commonest_beat(padded: Signal, detected: Indices, ventricular: Floats) -> int:
    """In bigeminy the two shapes tie, so the network's view of which is ventricular counts too."""
    count, commonest, best_score = len(detected), 0, -np.inf
    for i in range(0, count, count // _CANDIDATES + 1):
        score = 0.0
        for j in range(0, count, count // (2 * _CANDIDATES) * 2 + 1):  # An odd step meets both of a pair.
            match = correlation(_qrs(padded, detected[i]), _qrs(padded, detected[j]))
            score += max(match, 0.0) ** 4 * (1.05 - ventricular[j])
        if score > best_score:
            commonest, best_score = i, score
    return commonest


@kernel
def _align(padded: Signal, detected: Indices, ventricular: Floats) -> tuple[Indices, Indices]:
    """Lines the beats up on the R peak of the commonest shape; also lists the beats that have that shape."""
    count = len(detected)
    positions = detected.copy()
    if count == 0:
        return positions, positions
    commonest = _commonest_beat(padded, detected, ventricular)
    peak = start = detected[commonest]
    level = (np.float64(padded[start - QRS_REACH]) + padded[start + QRS_REACH]) / 2
    for near in range(start - _PEAK_REACH, start + _PEAK_REACH + 1):
        if abs(padded[near] - level) > abs(padded[peak] - level):
            peak = near
    shape = _qrs(padded, peak).copy()
    shape -= np.float32(mean(shape))
    typical, found = np.empty(count, np.int64), 0
    for i in range(count):
        expected, best_product = detected[i] + peak - start, -np.inf
        for near in range(expected - _SHIFT_REACH, expected + _SHIFT_REACH + 1):
            product = inner_product(shape, _qrs(padded, near))
            if product > best_product:
                positions[i], best_product = near, product
        match = correlation(shape, _qrs(padded, positions[i]))
        if match < _UNALIGNABLE_MATCH:
            positions[i] = detected[i]
        if i > 0:
            positions[i] = max(positions[i], positions[i - 1] + QRS_REACH)
        if match > _SAME_SHAPE_MATCH or i == commonest:
            typical[found] = i
            found += 1
    return positions, typical[:found] if found >= _MIN_MEDIAN_BEATS else np.arange(count)


@kernel
def _levelled_beats(padded: Signal, positions: Indices, chosen: Indices) -> Signal:
    """As (time, beat), of some of the chosen beats, spread over the strip."""
    by_time = np.empty((BEAT_LENGTH, min(len(chosen), _MAX_MEDIAN_BEATS)), np.float32)
    for column in range(by_time.shape[1]):
        position = positions[chosen[column * len(chosen) // by_time.shape[1]]]
        level, beat = np.float32(mean(_around(padded, position, _CYCLE))), padded[position - BEFORE_R :]
        for k in range(BEAT_LENGTH):
            by_time[k, column] = beat[k] - level
    return by_time


@kernel
def _interquartile_means(sorted_rows: Signal) -> Signal:
    """The mean of each row's middle half: as robust as the median here, and less noisy. Zero for an empty row."""
    means, length = np.zeros(len(sorted_rows), np.float32), sorted_rows.shape[1]
    for row in range(len(sorted_rows) if length else 0):
        means[row] = mean(sorted_rows[row, length // 4 : length - length // 4])
    return means


@kernel
def _subtract_beats(padded: Signal, positions: Indices, median_beat: Signal) -> Signal:
    residual = padded.copy()
    level = np.float64(mean(_around(median_beat, BEFORE_R, _PR_SEGMENT)))
    for i in range(len(positions)):
        before, after = _LONGEST_BEFORE, _LONGEST_AFTER
        if i > 0:
            before = min(before, (positions[i] - positions[i - 1]) * _COMING_BEAT_PERCENT // 100)
        if i < len(positions) - 1:
            interval = positions[i + 1] - positions[i]
            after = min(after, interval - min(_LONGEST_BEFORE, interval * _COMING_BEAT_PERCENT // 100))
        beat, typical = _around(residual, positions[i], (-before, after)), median_beat[BEFORE_R - before :]
        for k in range(len(beat)):
            beat[k] -= min(k + 1, len(beat) - k, _FADE) / _FADE * (typical[k] - level)
    return residual


@kernel
def _detrended(stretch: Signal) -> Signal:
    count, middle, moment = len(stretch), (len(stretch) - 1) / 2, 0.0
    for k in range(count):
        moment += np.float64(stretch[k]) * (k - middle)
    level, slope = mean(stretch), moment * 12 / (count * (count * count - 1))
    flat = np.empty(count, np.float32)
    for k in range(count):
        flat[k] = np.float64(stretch[k]) - level - slope * (k - middle)
    return flat


@kernel
def _height_and_width(qrs: Signal) -> tuple[float, float]:
    """Peak to peak, and spread over slope, which grows with the QRS duration."""
    low = high = np.float64(qrs[0])
    slope = 0.0
    for k in range(1, len(qrs)):
        value = np.float64(qrs[k])
        low, high = min(low, value), max(high, value)
        slope += (value - qrs[k - 1]) ** 2
    flat = _detrended(qrs)
    return float(high - low + 1e-6), np.sqrt((inner_product(flat, flat) + 1e-9) / (slope + 1e-9))


@kernel
def _closest_twin(padded: Signal, positions: Indices, position: int) -> float:
    """An ectopic focus repeats its shape; an artefact does not."""
    own, best = _around(padded, position, _QRS_AND_ST), -1.0
    for other in positions:
        if other != position:
            for near in (other - _TWIN_SHIFT, other, other + _TWIN_SHIFT):
                best = max(best, correlation(own, _around(padded, near, _QRS_AND_ST)))
    return best


@kernel
def _curvature(residual: Signal, position: int) -> float:
    squares = 0.0
    for start in _NOISE_STARTS:
        stretch = residual[position + start - _CURVATURE_LAG :]
        for k in range(_NOISE_LENGTH):
            squares += (
                np.float64(stretch[k]) - 2 * stretch[k + _CURVATURE_LAG] + stretch[k + 2 * _CURVATURE_LAG]
            ) ** 2
    return float(np.sqrt(squares / (2 * _NOISE_LENGTH)))


@kernel
def _compare(padded: Signal, residual: Signal, positions: Indices, median_beat: Signal) -> BeatShapes:
    table = np.empty((9, len(positions)))
    shapes = BeatShapes(
        table[0], table[1], table[2], table[3], table[4], table[5], table[6], table[7], table[8]
    )
    typical_qrs = _qrs(median_beat, BEFORE_R)
    height, width = _height_and_width(typical_qrs)
    typical_p = _detrended(_around(median_beat, BEFORE_R, _P_WAVE))
    typical_t = _detrended(_around(median_beat, BEFORE_R, _T_WAVE))
    for i, position in enumerate(positions):
        p_wave = _detrended(_around(padded, position, _P_WAVE))
        own_height, own_width = _height_and_width(_qrs(padded, position))
        shapes.qrs_match[i] = shapes.twin_match[i] = correlation(typical_qrs, _qrs(padded, position))
        shapes.p_match[i] = correlation(typical_p, p_wave)
        shapes.t_match[i] = correlation(typical_t, _detrended(_around(padded, position, _T_WAVE)))
        shapes.height_ratio[i] = own_height / height
        shapes.width_ratio[i] = own_width / width
        shapes.p_gain[i] = inner_product(typical_p, p_wave) / (inner_product(typical_p, typical_p) + 1e-6)
        if shapes.qrs_match[i] < _ODD_MATCH:
            shapes.twin_match[i] = max(shapes.qrs_match[i], _closest_twin(padded, positions, position))
        lead_in = _detrended(residual[position + _NOISE_STARTS[0] :][:_NOISE_LENGTH])
        shapes.baseline_wander[i] = np.sqrt(inner_product(lead_in, lead_in) / len(lead_in)) / height
        shapes.high_frequency_noise[i] = _curvature(residual, position) / height
    return shapes


@kernel
def _real_beats(detections: Detections, shapes: BeatShapes) -> Flags:
    positions, match = detections.positions, shapes.qrs_match
    real = np.ones(len(positions), np.bool_)
    intervals = (positions[1:] - positions[:-1]).astype(np.float64)
    usual = quantile(intervals, 0.6)
    if not quantile(intervals, 0.8) < _STEADY_SPREAD * quantile(intervals, 0.35):
        return real  # No steady cycle to judge by.
    heights = shapes.height_ratio
    is_typical = (match > _TYPICAL_MATCH) & (heights > _TYPICAL_HEIGHT[0]) & (heights < _TYPICAL_HEIGHT[1])
    is_sure = (detections.confidence > _SURE_BEAT) & (detections.ventricular > _SURE_VENTRICULAR)
    is_plain = is_typical | (is_sure & (shapes.width_ratio > _WIDER))
    for first in range(len(positions)):
        for last in range(first + 2, min(first + _MAX_BETWEEN + 2, len(positions))):
            apart = positions[last] - positions[first]
            if real[first] and _WHOLE_CYCLE[0] * usual < apart < _WHOLE_CYCLE[1] * usual:
                for i in range(first + 1, last):
                    if not is_plain[i] and match[i] < min(match[first], match[last]) + _MATCH_MARGIN:
                        real[i] = False
    return real


@kernel
def intervals_s(positions: Indices, unreadable: Flags) -> Floats:
    """The time from each beat to the next; NaN where a beat could hide in an unreadable stretch."""
    intervals = np.empty(max(0, len(positions) - 1))
    for i in range(len(intervals)):
        is_hidden = unreadable[positions[i] : positions[i + 1] + 1].any()
        intervals[i] = np.nan if is_hidden else (positions[i + 1] - positions[i]) / RATE_HZ
    return intervals
