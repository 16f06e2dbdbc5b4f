"""Where the frame network sees a ventricular rhythm. No beats are needed, since fibrillation has none."""

import numpy as np

from leadone import thresholds
from leadone.signal.arrays import SampleSpan, Signal, runs
from leadone.signal.clean import CleanSignal
from leadone.signal.marks import FRAME, FRAME_S, Marks

_SMOOTHING_FRAMES = round(thresholds.VENTRICULAR_SMOOTHING_S / FRAME_S)


def ventricular_spans(marks: Marks, signal: CleanSignal) -> tuple[list[SampleSpan], list[SampleSpan]]:
    """Those of fibrillation or flutter, and those of tachycardia."""
    fibrillation, tachycardia = list[SampleSpan](), list[SampleSpan]()
    if marks.ventricular_arrhythmia.max() < thresholds.LIKELY_VENTRICULAR:
        return fibrillation, tachycardia
    evidence = marks.ventricular_arrhythmia - thresholds.VENTRICULAR_NOISE_DISCOUNT * marks.noise
    smooth = np.convolve(evidence, np.ones(_SMOOTHING_FRAMES) / _SMOOTHING_FRAMES)
    smooth = smooth[_SMOOTHING_FRAMES // 2 :][: len(evidence)]
    noise = np.maximum(marks.noise, (signal.masked & ~signal.absent)[::FRAME])
    is_in_noise = noise.mean() > max(0.5, marks.ventricular_arrhythmia.mean())
    for start, end in runs(smooth > thresholds.POSSIBLE_VENTRICULAR):
        peak = smooth[start:end].max()
        if peak < thresholds.LIKELY_VENTRICULAR or (
            is_in_noise and np.median(smooth[start:end]) < thresholds.SURE_VENTRICULAR
        ):
            continue
        inside = (evidence[start:end] > min(0.5, evidence[start:end].max() / 2)).nonzero()[0] + start
        start, end = int(inside[0]), int(inside[-1]) + 1
        length_s, beat_count = (end - start) * FRAME_S, len(runs(marks.beat[start:end] > 0.5))
        span = (start * FRAME, min(end * FRAME, len(signal.samples)))
        if not _has_ventricular_pace(signal.samples[span[0] : span[1]]):
            continue
        has_no_beats = beat_count < thresholds.MAX_VF_BEATS_A_SECOND * length_s
        if length_s >= thresholds.MIN_VF_S and (
            has_no_beats or marks.fibrillation_given_ventricular[start:end].mean() > 0.5
        ):
            fibrillation.append(span)
        elif beat_count >= thresholds.MIN_VT_BEATS or (
            length_s >= thresholds.MIN_BEATLESS_VENTRICULAR_S and peak > thresholds.SURE_VENTRICULAR
        ):
            tachycardia.append(span)
    return fibrillation, tachycardia


def _has_ventricular_pace(samples: Signal) -> bool:
    size, slow, fast = (
        np.abs(each).sum() for each in (samples, samples[FRAME:] - samples[:-FRAME], np.diff(samples))
    )
    return bool(
        slow > thresholds.MIN_CHANGE_IN_40_MS * size and fast < thresholds.MAX_CHANGE_IN_A_SAMPLE * size
    )
