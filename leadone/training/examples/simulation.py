"""Builds strips whose every mark is known, by playing a heart's waves to another heart's rhythm."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from leadone.signal.arrays import Floats, Signal
from leadone.signal.resample import RATE_HZ
from leadone.synthetic import Wave, band_noise
from leadone.training.examples import pacing, rhythms
from leadone.training.examples.annotated import ventricular_runs_s
from leadone.training.examples.hearts import (
    Beat,
    Heart,
    Template,
    WaveBank,
    drawn_heart,
    drawn_ventricular_beat,
)
from leadone.training.examples.rhythms import DURATION_S, Rhythm, Rng, Timing
from leadone.training.examples.track import BEAT_REACH_S, UNKNOWN, Track, block_peak, high_pass

_TIMES_S = np.arange(round(DURATION_S * RATE_HZ)) / RATE_HZ
_COUNT = len(_TIMES_S)
_RECORDED_SHARE = 0.8  # Of each kind of wave; the rest are drawn.
_RECORDED_TIMING_SHARE = 0.3
_NOT_ECG_SHARE = 0.03
_RHYTHM_SHARES = {
    rhythms.sinus: 0.08,
    rhythms.exercise: 0.05,
    rhythms.deep_breathing: 0.03,
    rhythms.ectopy: 0.13,
    rhythms.arrest: 0.06,
    rhythms.av_block: 0.13,
    rhythms.fibrillation: 0.04,
    rhythms.flutter: 0.07,
    rhythms.supraventricular_tachycardia: 0.05,
    rhythms.ventricular_tachycardia: 0.18,
    rhythms.ventricular_fibrillation: 0.08,
    pacing.paced: 0.1,
}
_MIN_VISIBLE_P = 0.035  # In beat heights. A smaller P wave is labelled neither as there nor as absent.
_LONG_RUN_S = 8.0  # A crop may not show such a run's start, and then its beats are not early.


def simulate(rng: Rng, bank: WaveBank, timings: Sequence[Timing]) -> Track:
    if rng.random() < _NOT_ECG_SHARE:
        return _not_ecg(rng)
    heart = _recorded(rng, bank.hearts) or drawn_heart(rng)
    pr_s = heart.pr_s + (rng.uniform(0, 0.16) if rng.random() < 0.15 else 0)
    if timings and rng.random() < _RECORDED_TIMING_SHARE:
        rhythm = rhythms.from_timing(rng, timings[int(rng.integers(len(timings)))], pr_s)
    else:
        make = [*_RHYTHM_SHARES][rng.choice(len(_RHYTHM_SHARES), p=[*_RHYTHM_SHARES.values()])]
        rhythm = make(rng, pr_s)
    rhythm.beats = sorted(beat for beat in rhythm.beats if beat[0] < DURATION_S + 1)
    p_gain = np.exp(rng.normal(0, 0.3)) * (rng.uniform(0.2, 0.6) if rng.random() < 0.2 else 1)
    samples = _beats(rng, rhythm, heart, bank) + p_gain * _p_waves(rng, rhythm, heart, bank)
    samples *= 1 + rng.uniform(0, 0.12) * np.sin(rng.uniform(1, 2) * _TIMES_S + rng.uniform(0, 7))
    samples += rng.uniform(0.2, 1.2) * _looped(rng, heart.baseline)
    for name, start_s, end_s in rhythm.spans:
        fade = np.clip(np.minimum(_TIMES_S - start_s, end_s - _TIMES_S) / 0.1, 0, 1)
        if name == "af":
            samples += fade * _f_waves(rng, bank)
        elif name == "flutter":
            samples += fade * _flutter_waves(rng, rhythm.flutter_cycle_s)
        else:
            samples += fade * _ventricular_fibrillation(rng, bank)
    if not rhythm.spans and rng.random() < 0.12:  # A tremor, which is locked to no beat as flutter waves are.
        tremor_hz = rng.uniform(3.5, 9)
        swell = np.exp(0.5 * band_noise(rng, _COUNT, 0.1, 1))
        samples += rng.uniform(0.005, 0.05) * swell * band_noise(rng, _COUNT, tremor_hz, 1.1 * tremor_hz)
    if rhythm.is_ventricular and rng.random() < 0.22:  # A pacemaker that goes on, and captures nothing.
        rhythm.spike_trains_s.append(np.arange(rng.random(), DURATION_S, rng.uniform(0.6, 1.1)))
    for times_s in rhythm.spike_trains_s:
        samples += pacing.spikes(rng, times_s, _COUNT)
    track = Track.unlabelled(samples)
    track.beat_height = float(np.abs(heart.beat.template.samples).max())
    _label(track, rhythm, shows_p_waves=p_gain * np.ptp(heart.p_wave.samples) > _MIN_VISIBLE_P)
    return track


def _recorded[Item](rng: Rng, recorded: Sequence[Item]) -> Item | None:
    return recorded[int(rng.integers(len(recorded)))] if recorded and rng.random() < _RECORDED_SHARE else None


def _looped(rng: Rng, samples: Signal) -> Floats:
    there_and_back = np.append(samples, samples[::-1])
    return there_and_back.take(rng.integers(len(there_and_back)) + np.arange(_COUNT), mode="wrap").astype(
        float
    )


def _add(samples: Floats, at_s: float, template: Template, gain: float) -> None:
    near = slice(*np.searchsorted(_TIMES_S, at_s + template.times_s[[0, -1]]))
    samples[near] += gain * np.interp(_TIMES_S[near] - at_s, template.times_s, template.samples)


def _after(beat: Beat, rr_s: float) -> Template:
    """The T wave comes sooner at a faster rate."""
    times_s = beat.template.times_s
    stretch = (min(rr_s, 1.4) / beat.rr_s) ** 0.42
    return beat.template._replace(times_s=times_s + np.maximum(times_s - beat.qrs_end_s, 0) * (stretch - 1))


def _ventricular_focus(rng: Rng, rhythm: Rhythm, heart: Heart, bank: WaveBank) -> Beat:
    """In a run it may be as wide as a sine wave; alone, it may look conducted, or hardly show in this lead."""
    beat = _recorded(rng, bank.ventricular_beats) or drawn_ventricular_beat(rng)
    times_s, samples = beat.template
    samples = samples * rng.choice((-1, 1)) * np.exp(rng.normal(0, 0.25))
    if rhythm.is_ventricular and rng.random() < 0.5:
        rounded = gaussian_filter1d(samples, rng.uniform(0.005, 0.045) * RATE_HZ, mode="constant")
        times_s, samples = times_s * rng.uniform(1, 1.5), rounded * np.ptp(samples) / np.ptp(rounded)
    elif not rhythm.is_ventricular and rng.random() < 0.3:
        conducted = np.interp(times_s / rng.uniform(1, 1.3), *heart.beat.template) * rng.uniform(0.7, 1.3)
        samples = conducted + rng.uniform(0.25, 0.6) * samples / np.abs(samples).max()
    elif not rhythm.is_ventricular and rng.random() < 0.2:
        samples = rng.uniform(0.12, 0.45) * samples / np.abs(samples).max()
    return beat._replace(template=Template(times_s, samples))


def _paced_beat(rng: Rng, bank: WaveBank) -> Beat:
    """It starts in a ventricle, and so has such a beat's shape."""
    beat = _recorded(rng, bank.ventricular_beats) or drawn_ventricular_beat(rng)
    times_s, samples = beat.template
    gain = rng.choice((-1, 1)) * rng.uniform(0.6, 1.4) / np.abs(samples).max()
    return beat._replace(template=Template(times_s * rng.uniform(1, 1.3), gain * samples))


def _beats(rng: Rng, rhythm: Rhythm, heart: Heart, bank: WaveBank) -> Floats:
    foci = [_ventricular_focus(rng, rhythm, heart, bank) for _ in range(1 if rng.random() < 0.75 else 2)]
    paced_beat = _paced_beat(rng, bank)
    early_gain, scatter = np.exp(rng.normal(-0.03, 0.08)), rng.uniform(0.005, 0.05)
    samples, last_s, recent_rr_s = np.zeros(_COUNT), -np.inf, np.nan
    for at_s, kind in rhythm.beats:
        rr_s, last_s = min(at_s - last_s, 1.4), at_s
        recent_rr_s = 0.8 * recent_rr_s + 0.2 * rr_s if 0 < recent_rr_s < 1.4 else rr_s
        gain = np.exp(rng.normal(0, scatter))
        if kind == "ventricular":
            _add(samples, at_s, _after(foci[rng.integers(len(foci))], rr_s), gain)
        elif kind == "paced":
            _add(samples, at_s, _after(paced_beat, recent_rr_s), gain)
        else:
            gain *= early_gain if kind == "supraventricular" else 1
            _add(samples, at_s, _after(heart.beat, 0.7 * recent_rr_s + 0.3 * rr_s), gain)
    return samples


def _p_waves(rng: Rng, rhythm: Rhythm, heart: Heart, bank: WaveBank) -> Floats:
    others = [(_recorded(rng, bank.hearts) or drawn_heart(rng)).p_wave for _ in range(rng.choice((1, 1, 3)))]
    size = np.ptp(heart.p_wave.samples)
    gains = [
        rng.choice((-1, 1, 1)) * rng.uniform(0.4, 1.4) * size / (np.ptp(each.samples) + 1e-3)
        for each in others
    ]
    samples = np.zeros(_COUNT)
    for at_s, kind in rhythm.p_waves:
        focus = rng.integers(len(others))
        template, gain = (others[focus], gains[focus]) if kind == "ectopic" else (heart.p_wave, 1.0)
        _add(samples, at_s, template, gain * np.exp(rng.normal(0, 0.08)))
    return samples


def _f_waves(rng: Rng, bank: WaveBank) -> Floats:
    if (recorded := _recorded(rng, bank.f_waves)) is not None:
        return _looped(rng, recorded) * float(np.exp(rng.normal(-0.2, 0.4)))
    wave_hz = rng.uniform(4.5, 7.5)
    return rhythms.log_uniform(rng, 0.005, 0.07) * band_noise(rng, _COUNT, wave_hz, 1.2 * wave_hz)


def _flutter_waves(rng: Rng, cycle_s: float) -> Floats:
    """From a sawtooth to separate bumps on a flat line."""
    phase = 2 * np.pi * (_TIMES_S / cycle_s + rng.random() + 0.015 * band_noise(rng, _COUNT, 0.2, 1))
    falloff, twist = rng.uniform(0.8, 2.2), rng.uniform(0, 2 * np.pi)
    waves = np.sum([np.cos(k * phase + (k - 1) * twist) / k**falloff for k in range(1, 5)], 0)
    height = rhythms.log_uniform(rng, 0.065, 0.45) * (1 + 0.08 * band_noise(rng, _COUNT, 0.2, 2))
    return np.asarray(rng.choice((-1, 1)) * height * waves / np.ptp(waves))


def _ventricular_fibrillation(rng: Rng, bank: WaveBank) -> Floats:
    height = rhythms.log_uniform(rng, 0.25, 2)
    if rng.random() < 0.6 and (recorded := _recorded(rng, bank.ventricular_fibrillation)) is not None:
        samples = _looped(rng, recorded)
        if rng.random() < 0.3:  # In some leads its waves are sharp.
            samples = np.gradient(gaussian_filter1d(samples, 2))
        return height * samples / float(2 * samples.std() + 1e-9)
    if rng.random() < 0.4:  # A few wavefronts of about one rate, which beat against each other.
        fronts_hz = rng.uniform(3.5, 6) * np.exp(rng.normal(0, 0.13, (rng.integers(2, 9), 1)))
        fronts = np.sin(2 * np.pi * (fronts_hz * _TIMES_S + rng.random(fronts_hz.shape))).sum(0)
        return np.asarray(height * fronts / (2 * fronts.std()))
    disorder = rng.uniform(0, 0.2)
    wave_hz = rng.uniform(3.3, 6.5) * (1 + disorder * band_noise(rng, _COUNT, 0.2, 1.5))
    phase = 2 * np.pi * np.cumsum(wave_hz) / RATE_HZ
    swell = np.exp((rng.uniform(0.08, 0.25) + disorder) * band_noise(rng, _COUNT, 0.1, 0.3 + 5 * disorder))
    return np.asarray(
        height * swell * (np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + rng.uniform(0, 7)))
    )


def _label(track: Track, rhythm: Rhythm, *, shows_p_waves: bool) -> None:
    track.label(beat=0, atrial_arrhythmia=0, ventricular_arrhythmia=0, noise=0, not_ecg=0)
    track.beats_s = np.array([at_s for at_s, _ in rhythm.beats])
    kinds = np.array([kind for _, kind in rhythm.beats], np.str_)
    track.p_waves_s = np.sort([wave.at_s for wave in rhythm.p_waves])
    track.blocked_p_waves_s = np.sort([wave.at_s for wave in rhythm.p_waves if wave.kind == "blocked"])
    if shows_p_waves or not rhythm.p_waves:
        track.label(p_wave=0, blocked_p_wave=0)
    shown = (track.beats_s > 0) & (track.beats_s < DURATION_S)
    track.label_kinds(track.beats_s[shown], np.where(kinds == "paced", "normal", kinds)[shown])
    track.label(paced=UNKNOWN if rhythm.is_ventricular and rhythm.spike_trains_s else 0)
    if rhythm.paced_s:
        track.label(*rhythm.paced_s, paced=1)
    for start_s, end_s in ventricular_runs_s(track.beats_s, kinds == "supraventricular"):
        if end_s - max(start_s, 0) > _LONG_RUN_S:
            track.label(
                start_s + _LONG_RUN_S / 2, end_s - _LONG_RUN_S / 2, supraventricular_given_beat=UNKNOWN
            )
    for name, start_s, end_s in rhythm.spans:
        start_s = max(start_s, 0)
        if name == "ventricular_fibrillation":
            track.label_ventricular(start_s, end_s, fibrillates=True)
        else:
            track.label(start_s, end_s, atrial_arrhythmia=1, flutter_given_atrial=int(name == "flutter"))
        track.focus_on(np.array([start_s]))
    for start_s, end_s in ventricular_runs_s(track.beats_s, kinds == "ventricular"):
        track.label_ventricular(start_s - BEAT_REACH_S, end_s + 2 * BEAT_REACH_S, fibrillates=False)
    track.focus_on(np.append(track.beats_s[shown & (kinds != "normal")], track.blocked_p_waves_s))


def _not_ecg(rng: Rng) -> Track:
    """A pulse wave, as it is or through a sensor's high-pass filter, or the ringing of a ballistocardiogram."""
    make = (rhythms.ectopy, rhythms.fibrillation)[rng.integers(2)] if rng.random() < 0.25 else None
    rhythm = make(rng, 0.15) if make else rhythms.sinus(rng, 0.15, rng.uniform(42, 130))
    times_s = np.arange(-0.4, 1.0, 1 / RATE_HZ)
    is_pulse = rng.random() < 0.7
    if is_pulse:
        systolic = Wave(0, 1, rng.uniform(0.04, 0.09), rng.uniform(0.06, 0.2))
        reflected = Wave(
            rng.uniform(0.18, 0.38), rng.uniform(0, 0.65), rng.uniform(0.05, 0.09), rng.uniform(0.08, 0.22)
        )
        shape = systolic.at(times_s) + reflected.at(times_s)
    else:
        ringing = np.cos(2 * np.pi * rng.uniform(4, 9) * times_s + rng.normal(0, 0.5))
        shape = ringing * Wave(0, 1, rng.uniform(0.06, 0.12), rng.uniform(0.1, 0.3)).at(times_s)
    samples = rng.uniform(0.001, 0.02) * band_noise(rng, _COUNT, 0.5, rng.uniform(3, 30))
    scatter = rng.uniform(0.01, 0.15)
    for at_s, _ in rhythm.beats:
        _add(samples, at_s, Template(times_s, shape), np.exp(rng.normal(0, scatter)))
    for _ in range(rng.integers(3) if is_pulse else 0):
        samples = high_pass(samples - samples[0], rng.uniform(0.3, 2), RATE_HZ)
    track = Track.unlabelled(samples)
    track.label(beat=0, p_wave=0, blocked_p_wave=0, atrial_arrhythmia=0, ventricular_arrhythmia=0)
    track.label(not_ecg=1, paced=0)
    track.beat_height = block_peak(track.samples)
    return track
