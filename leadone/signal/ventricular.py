"""Where the frame network sees a ventricular rhythm. No beats are needed, since fibrillation has none."""

import numpy as np

from leadone import thresholds
from leadone.signal.arrays import Floats, SampleSpan, Signal, runs
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP, CleanSignal
from leadone.signal.kernels import kernel
from leadone.signal.linear import inner_product
from leadone.signal.marks import FRAME, FRAME_S, Marks
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.spans import lasting
from leadone.signal.statistics import correlation, divide, mean, median

_SMOOTHING_FRAMES = round(thresholds.VENTRICULAR_SMOOTHING_S / FRAME_S)
_AFTER_FRAMES = round(3 / FRAME_S)
_BLOCK = samples_in(2500)
_LAGS = range(round(0.12 * NETWORK_RATE_HZ), round(0.62 * NETWORK_RATE_HZ))
_NEARLY = 0.75


def ventricular_spans(marks: Marks, signal: CleanSignal) -> tuple[list[SampleSpan], list[SampleSpan]]:
    """Those of fibrillation or flutter, and those of tachycardia."""
    repeating = _smooth_repeating_spans(marks, signal)
    if not repeating and marks.ventricular_arrhythmia.max() < thresholds.LIKELY_VENTRICULAR:
        return [], []
    fibrillation, tachycardia = [], []
    evidence = marks.ventricular_arrhythmia - thresholds.VENTRICULAR_NOISE_DISCOUNT * marks.noise
    for start, end in repeating:
        evidence[start // FRAME : -(-end // FRAME)] = 1
    smooth = np.convolve(evidence, np.ones(_SMOOTHING_FRAMES) / _SMOOTHING_FRAMES)
    smooth = smooth[_SMOOTHING_FRAMES // 2 :][: len(evidence)]
    noise = np.maximum(marks.noise, (signal.masked & ~signal.absent)[::FRAME])
    is_in_noise = noise.mean() > marks.ventricular_arrhythmia.mean().clip(0.5)
    for start, end in runs(smooth > thresholds.POSSIBLE_VENTRICULAR):
        peak = smooth[start:end].max()
        needed = np.interp(
            (end - start) * FRAME_S, thresholds.IN_NOISE_LENGTHS_S, thresholds.IN_NOISE_VENTRICULAR
        )
        if peak < thresholds.LIKELY_VENTRICULAR or (is_in_noise and np.median(smooth[start:end]) < needed):
            continue
        inside = (evidence[start:end] > min(0.5, evidence[start:end].max() / 2)).nonzero()[0] + start
        start, end = int(inside[0]), int(inside[-1]) + 1
        length_s, beat_count = (end - start) * FRAME_S, len(runs(marks.beat[start:end] > 0.5))
        span = (start * FRAME, min(end * FRAME, len(signal.samples)))
        if not _has_ventricular_pace(signal.samples[span[0] : span[1]]):
            continue
        has_no_beats = beat_count < thresholds.MAX_VF_BEATS_A_SECOND * length_s
        ends_in_noise = np.median(noise[end - 1 :][:_AFTER_FRAMES]) > 0.5
        if has_no_beats and ends_in_noise and length_s < thresholds.MIN_VF_BEFORE_NOISE_S:
            continue
        seems_chaotic = length_s >= thresholds.MIN_VF_S and (
            has_no_beats or marks.fibrillation_given_ventricular[start:end].mean() > 0.5
        )
        # What lasts is urgent under either name, so its waves may overrule the network.
        is_lasting = length_s >= min(thresholds.URGENT_VT_S, 0.9 * len(marks.beat) * FRAME_S)
        rate_bpm = _steady_rate_bpm(signal.samples[span[0] : span[1]]) if is_lasting else np.nan
        repeats_as_beats = thresholds.FAST_BPM < rate_bpm < thresholds.SURELY_VT_BPM
        if (seems_chaotic and not repeats_as_beats) or rate_bpm > thresholds.SURELY_FLUTTER_BPM:
            fibrillation.append(span)
        elif beat_count >= thresholds.MIN_VT_BEATS or (
            length_s >= thresholds.MIN_BEATLESS_VENTRICULAR_S and peak > thresholds.SURE_VENTRICULAR
        ):
            tachycardia.append(span)
    return fibrillation, tachycardia


def _smooth_repeating_spans(marks: Marks, signal: CleanSignal) -> list[SampleSpan]:
    """Fast waves with no sharp QRS that repeat for long. The network can take them for noise, which never does."""
    is_like_vt = _mean_frequencies_hz(signal.samples) < thresholds.SMOOTH_VT_HZ
    min_blocks = thresholds.URGENT_VT_S * RATE_HZ / _BLOCK
    if not lasting(runs(is_like_vt), min_blocks) or mean(marks.not_ecg) > thresholds.POSSIBLE_PULSE_WAVE:
        return []
    for block in is_like_vt.nonzero()[0]:
        samples = signal.samples[block * _BLOCK : (block + 1) * _BLOCK : NETWORK_STEP]
        is_like_vt[block] = _repeating_rate_bpm(samples, thresholds.SAME_WAVES) > thresholds.FAST_BPM
    return [(first * _BLOCK, end * _BLOCK) for first, end in lasting(runs(is_like_vt), min_blocks)]


@kernel
def _mean_frequencies_hz(samples: Signal) -> Floats:
    """Of each whole block: its slope over its size. NaN for a silent one."""
    frequencies_hz = np.empty(len(samples) // _BLOCK)
    for index in range(len(frequencies_hz)):
        block = samples[index * _BLOCK : (index + 1) * _BLOCK : NETWORK_STEP].copy()
        steps, centred = block[1:] - block[:-1], block - np.float32(mean(block))
        radians = np.sqrt(divide(inner_product(steps, steps), inner_product(centred, centred)))
        frequencies_hz[index] = radians / (2 * np.pi) * NETWORK_RATE_HZ
    return frequencies_hz


def _steady_rate_bpm(samples: Signal) -> float:
    """NaN where the waves do not repeat, as in fibrillation. A tachycardia can be as smooth, but it repeats."""
    blocks = np.array_split(samples[::NETWORK_STEP], max(1, len(samples) // _BLOCK))
    rates_bpm = np.array([_repeating_rate_bpm(block, thresholds.REPEATING_WAVES) for block in blocks])
    return median(rates_bpm) if np.isfinite(rates_bpm).mean() >= thresholds.REPEATING_SHARE else np.nan


def _repeating_rate_bpm(block: Signal, min_likeness: float) -> float:
    """By the first peak of the autocorrelation that is nearly the highest. NaN if none is high."""
    likeness = np.array([correlation(block[:-lag].copy(), block[lag:].copy()) for lag in _LAGS])
    is_peak = (likeness[1:-1] > likeness[:-2]) & (likeness[1:-1] >= likeness[2:])
    peaks = np.where(is_peak, likeness[1:-1], 0)
    if peaks.max() < min_likeness:
        return np.nan
    return 60 * NETWORK_RATE_HZ / _LAGS[1 + int((peaks > _NEARLY * peaks.max()).argmax())]


def _has_ventricular_pace(samples: Signal) -> bool:
    size, slow, fast = (
        np.abs(each).sum() for each in (samples, samples[FRAME:] - samples[:-FRAME], np.diff(samples))
    )
    return bool(
        slow > thresholds.MIN_CHANGE_IN_40_MS * size and fast < thresholds.MAX_CHANGE_IN_A_SAMPLE * size
    )
