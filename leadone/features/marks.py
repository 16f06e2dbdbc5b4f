"""Summaries of the networks' marks: P waves, fibrillation and flutter, kinds of beats, pauses and noise."""

import numpy as np

from leadone.features.registry import Feature, declare_spread, measures
from leadone.features.series import share_above
from leadone.signal.arrays import Floats, count
from leadone.signal.beat_kinds import NORMAL, SUPRAVENTRICULAR, UNKNOWN, VENTRICULAR
from leadone.signal.kernels import kernel
from leadone.signal.marks import FRAME, FRAME_S, find_peaks, frames_of
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import divide, mean_and_deviation, median, quantile
from leadone.signal.strip import Strip

_FRAMES_A_SECOND = round(1 / FRAME_S)
_QUIET_NOISE = 0.1
_LONGEST_PR_S = 0.45


def _readable_beats(strip: Strip, values: Floats) -> Floats:
    """NaN at the beats that lie in noise, unless too few others are left."""
    is_known = strip.kinds != UNKNOWN
    return np.where(is_known, values, np.nan) if count(is_known) >= 4 else values


def _at_beats(strip: Strip, name: str) -> Floats:
    return np.asarray(getattr(strip.marks, name)[frames_of(strip.beats.positions, strip.marks)], np.float64)


def _noise_by_second(strip: Strip) -> Floats:
    """A masked artefact is noise; what was never recorded is left out."""
    frames = len(strip.marks.noise) // _FRAMES_A_SECOND * _FRAMES_A_SECOND
    noise = np.maximum(strip.marks.noise, strip.signal.masked[::FRAME], dtype=np.float64)
    noise[strip.signal.absent[::FRAME]] = np.nan
    return np.asarray(noise[:frames].reshape(-1, _FRAMES_A_SECOND).mean(1))


declare_spread(
    "af",
    "Probability of AF or flutter at each beat",
    "probability",
    lambda s: _readable_beats(s, s.atrial_arrhythmia),
)
declare_spread(
    "p_wave",
    "Probability of a P wave before each beat",
    "probability",
    lambda s: _readable_beats(s, s.p_wave_before),
)
declare_spread("noise", "Probability that each second is noisy", "probability", _noise_by_second)


@measures(
    Feature("af_share", "Share of beats in AF or flutter", "fraction"),
    Feature(
        "af_waveform", "Probability of AF or flutter from the waveform alone, over all beats", "probability"
    ),
    Feature("af_when_quiet", "Probability of AF or flutter at the beats with least noise", "probability"),
    Feature("flutter", "Probability of flutter waves", "probability"),
)
def _atrial_activity(strip: Strip) -> list[float]:
    atrial, by_waveform, noise = (
        strip.atrial_arrhythmia,
        _at_beats(strip, "atrial_arrhythmia"),
        _at_beats(strip, "noise"),
    )
    return [
        share_above(_readable_beats(strip, atrial), 0.5),
        mean_and_deviation(by_waveform)[0],
        mean_and_deviation(atrial[noise <= median(noise)])[0],
        mean_and_deviation(by_waveform * _at_beats(strip, "flutter_given_atrial"))[0],
    ]


@measures(
    Feature("p_wave_share", "Share of beats that a P wave leads", "fraction"),
    Feature("p_waves_per_beat", "Number of P waves for each beat", "ratio"),
    Feature("p_to_r_ms", "Time from the middle of the P wave to the R peak", "ms"),
    Feature("blocked_top", "Likeliest P wave that was not conducted", "probability"),
    Feature("blocked_count", "Number of P waves that were not conducted", "count"),
)
def _p_waves(strip: Strip) -> list[float]:
    positions, blocked = strip.beats.positions, strip.marks.blocked_p_wave
    p_waves, _ = find_peaks(strip.marks.p_wave, 0.5, strip.unreadable)
    leads_s = (positions - np.append(-np.inf, p_waves)[np.searchsorted(p_waves, positions)]) / RATE_HZ
    leads_ms = 1000 * leads_s[leads_s < _LONGEST_PR_S]
    return [
        share_above(_readable_beats(strip, strip.p_wave_before), 0.5),
        divide(len(p_waves), count(~strip.unreadable[positions])),
        median(leads_ms),
        blocked[~strip.unreadable[::FRAME]].max(initial=0),
        len(find_peaks(blocked, 0.5, strip.unreadable)[0]),
    ]


@measures(
    Feature("premature_count", "Number of premature beats of either kind", "count"),
    Feature("premature_top", "Likeliest premature beat of either kind", "probability"),
    Feature("premature_second", "Second likeliest premature beat of either kind", "probability"),
    Feature("premature_third", "Third likeliest premature beat of either kind", "probability"),
    Feature("atrial_top", "Likeliest premature atrial beat, from the waveform alone", "probability"),
    Feature("ventricular_top", "Likeliest ventricular beat, from the waveform alone", "probability"),
    Feature("premature_in_noise_top", "Likeliest premature beat, noisy stretches included", "probability"),
    Feature("ventricular_run", "Likeliest run of ventricular beats", "probability"),
)
def _premature_beats(strip: Strip) -> list[float]:
    is_known, premature = strip.kinds != UNKNOWN, 1 - strip.kind_probabilities[NORMAL]
    third, second, top = np.sort(np.append([0, 0, 0], premature[is_known]))[-3:]
    return [
        count((strip.kinds == SUPRAVENTRICULAR) | (strip.kinds == VENTRICULAR)),
        top,
        second,
        third,
        _at_beats(strip, "supraventricular_given_beat")[is_known].max(initial=0),
        strip.beats.ventricular[is_known].max(initial=0),
        premature.max(initial=0),
        strip.marks.ventricular_arrhythmia.max(),
    ]


@measures(
    Feature("longest_rr_ratio", "Longest time between beats against the usual one", "ratio"),
)
def _pauses(strip: Strip) -> list[float]:
    return [
        divide(quantile(strip.best_rr_s, 1.0), median(strip.best_rr_s)),
    ]


@measures(
    Feature("noisy_share", "Share of the recorded time that is marked as noise", "fraction"),
    Feature("longest_clean_s", "Longest stretch with no mark of noise", "s"),
    Feature("doubtful_beat_share", "Share of the beat-like peaks that are doubtful", "fraction"),
    Feature("clean_beat_count", "Number of sure beats with no noise around them", "count"),
    Feature("not_ecg", "Probability that the signal is a pulse wave and no ECG", "probability"),
    Feature("recorded_s", "Recorded time", "s"),
)
def _noise(strip: Strip) -> list[float]:
    noise, beat = _noise_by_second(strip), strip.marks.beat
    peaks = beat[find_peaks(beat, 0.15, strip.signal.masked)[1]]
    return [
        share_above(noise, 0.5),
        _longest_run_under(noise, _QUIET_NOISE),
        divide(count(peaks < 0.9), len(peaks)),
        count((_at_beats(strip, "noise") < _QUIET_NOISE) & (strip.beats.confidence > 0.9)),
        strip.marks.not_ecg.mean(),
        count(~strip.signal.absent) / RATE_HZ,
    ]


@kernel
def _longest_run_under(values: Floats, limit: float) -> float:
    run = longest = 0.0
    for value in values:
        run = run + 1 if value < limit else 0.0
        longest = max(longest, run)
    return longest
