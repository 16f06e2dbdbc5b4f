"""Summaries of the networks' marks: P waves, fibrillation and flutter, kinds of beats, pauses and noise."""

import numpy as np

from leadone.features.registry import Feature, declare_spread, measures
from leadone.features.series import longest_run_under, share_above
from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beat_kinds import NORMAL, UNKNOWN
from leadone.signal.kernels import kernel
from leadone.signal.marks import FRAME, FRAME_S, find_peaks, frames_of
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import divide, mean, mean_and_deviation, median, quantile
from leadone.signal.strip import Strip

_FRAMES_A_SECOND = round(1 / FRAME_S)
_QUIET_NOISE = 0.1
_LONGEST_PR_S = 0.45


@kernel
def _at_readable_beats(kinds: Indices, values: Floats) -> Floats:
    """Without the beats that lie in noise, unless too few others are left."""
    readable = values[kinds != UNKNOWN]
    return readable if len(readable) >= 4 else values


@kernel
def _noise_by_second(noise: Signal, masked: Flags, absent: Flags) -> Floats:
    """A masked artefact is noise; what was never recorded is left out."""
    sums = np.zeros(len(noise) // _FRAMES_A_SECOND)
    for frame in range(len(sums) * _FRAMES_A_SECOND):
        level = 1.0 if masked[frame * FRAME] else np.float64(noise[frame])
        sums[frame // _FRAMES_A_SECOND] += np.nan if absent[frame * FRAME] else level
    return sums / _FRAMES_A_SECOND


declare_spread(
    "af",
    "Probability of AF or flutter at each beat",
    "probability",
    lambda s: _at_readable_beats(s.kinds, s.atrial_arrhythmia),
)
declare_spread(
    "p_wave",
    "Probability of a P wave before each beat",
    "probability",
    lambda s: _at_readable_beats(s.kinds, s.p_wave_before),
)
declare_spread(
    "noise",
    "Probability that each second is noisy",
    "probability",
    lambda s: _noise_by_second(s.marks.noise, s.signal.masked, s.signal.absent),
)


@measures(
    Feature("af_share", "Share of beats in AF or flutter", "fraction"),
    Feature(
        "af_waveform", "Probability of AF or flutter from the waveform alone, over all beats", "probability"
    ),
    Feature("af_when_quiet", "Probability of AF or flutter at the beats with least noise", "probability"),
    Feature("flutter", "Probability of flutter waves", "probability"),
)
def _atrial_activity(strip: Strip) -> tuple[float, ...]:
    marks = strip.marks
    by_frame = marks.atrial_arrhythmia, marks.flutter_given_atrial, marks.noise
    return _measure_atrial(*by_frame, strip.beats.positions, strip.kinds, strip.atrial_arrhythmia)


@kernel
def _measure_atrial(
    atrial: Signal, flutter: Signal, noise: Signal, positions: Indices, kinds: Indices, by_beat: Floats
) -> tuple[float, ...]:
    frames = frames_of(positions, len(noise))
    by_waveform, beat_noise = atrial[frames].astype(np.float64), noise[frames].astype(np.float64)
    return (
        share_above(_at_readable_beats(kinds, by_beat), 0.5),
        mean_and_deviation(by_waveform)[0],
        mean_and_deviation(by_beat[beat_noise <= median(beat_noise)])[0],
        mean_and_deviation(by_waveform * flutter[frames])[0],
    )


@measures(
    Feature("p_wave_share", "Share of beats that a P wave leads", "fraction"),
    Feature("p_waves_per_beat", "Number of P waves for each beat", "ratio"),
    Feature("p_to_r_ms", "Time from the middle of the P wave to the R peak", "ms"),
    Feature("blocked_top", "Likeliest P wave that was not conducted", "probability"),
    Feature("blocked_count", "Number of P waves that were not conducted", "count"),
)
def _p_waves(strip: Strip) -> tuple[float, ...]:
    leading = _at_readable_beats(strip.kinds, strip.p_wave_before)
    marks, positions = strip.marks, strip.beats.positions
    return _measure_p_waves(marks.p_wave, marks.blocked_p_wave, positions, leading, strip.unreadable)


@kernel
def _measure_p_waves(
    p_wave: Signal, blocked: Signal, positions: Indices, leading: Floats, unreadable: Flags
) -> tuple[float, ...]:
    p_waves, _ = find_peaks(p_wave, 0.5, unreadable)
    leads_ms, earlier = np.full(len(positions), np.nan), 0
    for i, position in enumerate(positions):
        while earlier < len(p_waves) and p_waves[earlier] < position:
            earlier += 1
        if earlier and (position - p_waves[earlier - 1]) / RATE_HZ < _LONGEST_PR_S:
            leads_ms[i] = 1000 * (position - p_waves[earlier - 1]) / RATE_HZ
    return (
        share_above(leading, 0.5),
        divide(len(p_waves), float((~unreadable[positions]).sum())),
        median(leads_ms),
        np.float64((blocked * ~unreadable[::FRAME]).max()),
        len(find_peaks(blocked, 0.5, unreadable)[0]),
    )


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
def _premature_beats(strip: Strip) -> tuple[float, ...]:
    marks, beats = strip.marks, strip.beats
    by_beat = beats.positions, beats.ventricular, strip.kinds, strip.kind_probabilities
    return _measure_premature(marks.supraventricular_given_beat, marks.ventricular_arrhythmia, *by_beat)


@kernel
def _measure_premature(
    atrial: Signal,
    run: Signal,
    positions: Indices,
    ventricular: Floats,
    kinds: Indices,
    probabilities: Floats,
) -> tuple[float, ...]:
    premature_count = top = second = third = atrial_top = ventricular_top = top_in_noise = 0.0
    for i, frame in enumerate(frames_of(positions, len(atrial))):
        premature = 1 - probabilities[NORMAL, i]
        top_in_noise = max(top_in_noise, premature)
        if kinds[i] != UNKNOWN:
            premature_count += kinds[i] != NORMAL
            third, second = max(third, min(second, premature)), max(second, min(top, premature))
            top = max(top, premature)
            atrial_top = max(atrial_top, np.float64(atrial[frame]))
            ventricular_top = max(ventricular_top, ventricular[i])
    return premature_count, top, second, third, atrial_top, ventricular_top, top_in_noise, float(run.max())


@measures(
    Feature("longest_rr_ratio", "Longest time between beats against the usual one", "ratio"),
)
def _pauses(strip: Strip) -> list[float]:
    return [divide(quantile(strip.best_rr_s, 1.0), median(strip.best_rr_s))]


@measures(
    Feature("noisy_share", "Share of the recorded time that is marked as noise", "fraction"),
    Feature("longest_clean_s", "Longest stretch with no mark of noise", "s"),
    Feature("doubtful_beat_share", "Share of the beat-like peaks that are doubtful", "fraction"),
    Feature("clean_beat_count", "Number of sure beats with no noise around them", "count"),
    Feature("not_ecg", "Probability that the signal is a pulse wave and no ECG", "probability"),
    Feature("recorded_s", "Recorded time", "s"),
)
def _noise(strip: Strip) -> tuple[float, ...]:
    marks, signal, beats = strip.marks, strip.signal, strip.beats
    by_frame = marks.beat, marks.noise, marks.not_ecg
    return _measure_noise(*by_frame, signal.masked, signal.absent, beats.positions, beats.confidence)


@kernel
def _measure_noise(
    beat: Signal,
    noise: Signal,
    not_ecg: Signal,
    masked: Flags,
    absent: Flags,
    positions: Indices,
    confidence: Floats,
) -> tuple[float, ...]:
    by_second = _noise_by_second(noise, masked, absent)
    peaks = beat[find_peaks(beat, 0.15, masked)[1]].astype(np.float64)
    beat_noise = noise[frames_of(positions, len(noise))].astype(np.float64)
    return (
        share_above(by_second, 0.5),
        longest_run_under(by_second, _QUIET_NOISE),
        divide(float((peaks < 0.9).sum()), len(peaks)),
        float(((beat_noise < _QUIET_NOISE) & (confidence > 0.9)).sum()),
        mean(not_ecg),
        (len(absent) - absent.sum()) / RATE_HZ,
    )
