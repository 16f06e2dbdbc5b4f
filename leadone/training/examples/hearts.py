"""The waves that simulated strips are built from: P waves, beats, baselines and f-waves, cut from real ECG or drawn."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from leadone.signal.arrays import Floats, Signal, flags_of, runs
from leadone.signal.beats import BEFORE_R
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP
from leadone.signal.marks import FRAME_S
from leadone.signal.resample import RATE_HZ, bridge, samples_in
from leadone.signal.waves import sample_at
from leadone.synthetic import Wave, band_noise
from leadone.training.examples.model_labelled import DraftStrip
from leadone.training.examples.track import ROW, Track, block_peak

_BEAT_TIMES_S = np.arange(-0.16, 0.6, 1 / RATE_HZ)
_P_TIMES_S = np.arange(-0.1, 0.1, 1 / RATE_HZ)
_QRS_HOLE = (-samples_in(70), samples_in(90))  # Subtraction leaves a trace of each QRS.
_MAX_VENTRICULAR_BEATS = 12  # Of one track.
_MIN_NOISE_S, _MIN_FIBRILLATION_S = 2.0, 8.0


class Template(NamedTuple):
    """A wave at 300 Hz that starts and ends at zero. Times count from its peak."""

    times_s: Floats
    samples: Floats


class Beat(NamedTuple):
    """A QRS with its T wave, as it was after an interval of `rr_s`."""

    template: Template
    qrs_end_s: float
    rr_s: float


class Heart(NamedTuple):
    """`pr_s` runs from the middle of the P wave to the R peak. Beats are about 1 tall."""

    p_wave: Template
    pr_s: float
    beat: Beat
    baseline: Signal


@dataclass
class WaveBank:
    hearts: list[Heart] = field(default_factory=list)
    ventricular_beats: list[Beat] = field(default_factory=list)
    f_waves: list[Signal] = field(default_factory=list)
    ventricular_fibrillation: list[Signal] = field(default_factory=list)
    noise: list[Signal] = field(default_factory=list)  # At 100 Hz.

    def take_from_strip(self, track: Track, strip: DraftStrip) -> None:
        frames = slice(round(strip.start_s / FRAME_S), round(strip.end_s / FRAME_S))
        in_af = (track.labels[ROW["atrial_arrhythmia"], frames] == 1).mean()
        flutters = (track.labels[ROW["flutter_given_atrial"], frames] == 1).any()
        if (
            not strip.is_quiet
            or track.labels[ROW["paced"], frames].any()
            or np.quantile(strip.beats.shapes.qrs_match, 0.03) < 0.9
            or strip.unreadable.any()
        ):
            return
        if in_af == 1 and not flutters:
            self.f_waves.append(_between_beats(strip))
        elif in_af == 0 and strip.has_clear_p_waves and np.median(np.diff(strip.beats_s)) > 0.68:
            self.hearts.append(_recorded_heart(strip))

    def take_noise(self, strip: DraftStrip) -> None:
        for start, end in runs(strip.unreadable):
            if end - start > _MIN_NOISE_S * RATE_HZ:
                self.noise.append(strip.beats.residual[start:end:NETWORK_STEP].copy())

    def take_from_track(self, track: Track) -> None:
        for start, end in runs(track.labels[ROW["fibrillation_given_ventricular"]] == 1):
            if (end - start) * FRAME_S > _MIN_FIBRILLATION_S:
                stretch = track.samples[
                    int(start * FRAME_S * NETWORK_RATE_HZ) : int(end * FRAME_S * NETWORK_RATE_HZ)
                ]
                self.ventricular_fibrillation.append(resample_poly(stretch, NETWORK_STEP, 1))
        if len(track.beats_s) < 3:
            return
        beats_s, rr_s = track.beats_s[1:-1], np.diff(track.beats_s)
        is_ventricular = track.labels[ROW["ventricular_given_beat"], (beats_s / FRAME_S).astype(np.intp)] == 1
        alone_s = beats_s[is_ventricular & (rr_s[:-1] > 0.45) & (rr_s[1:] > 0.75)]
        height = block_peak(track.samples)
        for at_s in alone_s[:: len(alone_s) // _MAX_VENTRICULAR_BEATS + 1]:
            start = round(at_s * NETWORK_RATE_HZ) - 13
            samples = (
                resample_poly(track.samples[start : start + 65], NETWORK_STEP, 1, padtype="line") / height
            )
            self.ventricular_beats.append(Beat(_template(samples, 13 * NETWORK_STEP), 0.1, 0.8))


def _template(samples: Signal, peak: int) -> Template:
    level = np.linspace(samples[:3].mean(), samples[-3:].mean(), len(samples))
    return Template((np.arange(len(samples)) - peak) / RATE_HZ, np.asarray(samples - level, np.float64))


def _recorded_heart(strip: DraftStrip) -> Heart:
    waves, beat, rr_s = strip.waves, strip.beats.median_beat, float(np.median(np.diff(strip.beats_s)))
    qrs_start = sample_at(waves.qrs_onset_ms - 15)
    p_start = max(0, sample_at(waves.p_onset_ms - 20))
    p_end = min(sample_at(waves.p_offset_ms + 20), qrs_start)
    p_middle = sample_at((waves.p_onset_ms + waves.p_offset_ms) / 2)
    # As far as the next P wave allows, so that a U wave comes along.
    end = sample_at(max(waves.t_offset_ms + 20, min(620, 1000 * rr_s + waves.p_onset_ms - 80)))
    return Heart(
        _template(beat[p_start : max(p_end, p_start + 6)], p_middle - p_start),
        (BEFORE_R - p_middle) / RATE_HZ,
        Beat(_template(beat[qrs_start:end], BEFORE_R - qrs_start), waves.qrs_offset_ms / 1000, rr_s),
        _between_beats(strip),
    )


def _between_beats(strip: DraftStrip) -> Signal:
    positions, samples = strip.beats.detections.positions, strip.beats.residual.astype(np.float64)
    holes = [(max(0, position + _QRS_HOLE[0]), position + _QRS_HOLE[1]) for position in positions]
    bridge(samples, flags_of(holes, len(samples)))
    return samples[positions[0] : positions[-1]].astype(np.float32)


def drawn_heart(rng: np.random.Generator) -> Heart:
    """Shapes that the databases lack: tall T waves, notched and wide QRS complexes."""
    width_s = rng.uniform(0.007, 0.015) if rng.random() < 0.8 else rng.uniform(0.015, 0.026)
    s_depth = rng.uniform(0, 0.4) if rng.random() < 0.6 else rng.uniform(0.4, 1.6)
    qrs = [
        Wave(-2.3 * width_s, -rng.uniform(0, 0.25), 0.7 * width_s, 0.7 * width_s),
        Wave(0.0, 1.0, width_s * rng.uniform(0.9, 1.3), width_s),
        Wave(2.4 * width_s, -s_depth, 0.8 * width_s, rng.uniform(0.008, 0.024)),
    ]
    if rng.random() < 0.15:
        half_s = rng.uniform(0.018, 0.048)
        qrs = [Wave(-half_s, 1.0, width_s, width_s), Wave(half_s, rng.uniform(0.6, 1.3), width_s, width_s)]
    t_height = rng.uniform(-0.4, 0.6) if rng.random() < 0.7 else rng.uniform(0.6, 2.2)
    t_width_s, p_width_s = rng.uniform(0.03, 0.065), rng.uniform(0.016, 0.028)
    t_wave = Wave(rng.uniform(0.22, 0.35), t_height, t_width_s, max(0.028, t_width_s * rng.uniform(0.6, 1)))
    u_wave = Wave(
        t_wave.at_s + rng.uniform(0.14, 0.2), rng.uniform(0, 0.08) * (rng.random() < 0.3), 0.035, 0.035
    )
    return Heart(
        _drawn(_P_TIMES_S, Wave(0.0, rng.uniform(0.05, 0.3), p_width_s, p_width_s * rng.uniform(0.7, 1.1))),
        rng.uniform(0.11, 0.22),
        Beat(_drawn(_BEAT_TIMES_S, *qrs, t_wave, u_wave), 4 * width_s, rng.uniform(0.8, 1.1)),
        (rng.uniform(0.001, 0.012) * band_noise(rng, 10 * RATE_HZ, 1, 35)).astype(np.float32),
    )


def drawn_ventricular_beat(rng: np.random.Generator) -> Beat:
    height = np.exp(rng.uniform(np.log(0.5), np.log(3)))
    waves = (
        Wave(0.0, height, rng.uniform(0.018, 0.04), rng.uniform(0.016, 0.035)),
        Wave(rng.uniform(0.04, 0.07), height * rng.uniform(-0.7, 0.6), 0.018, 0.02),
        Wave(rng.uniform(0.26, 0.38), -height * rng.uniform(0.15, 0.55), 0.07, 0.045),
    )
    return Beat(_drawn(_BEAT_TIMES_S, *waves), 0.09, 0.8)


def _drawn(times_s: Floats, *waves: Wave) -> Template:
    return Template(times_s, np.sum([wave.at(times_s) for wave in waves], 0))
