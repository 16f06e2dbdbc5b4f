"""The shape of the typical beat, and how closely the beats keep to it."""

import numpy as np

from leadone.features.registry import OF_QRS, Feature, declare_spread, measures
from leadone.features.series import share_above
from leadone.signal.arrays import Floats
from leadone.signal.beats import BEAT_LENGTH, BEFORE_R
from leadone.signal.kernels import kernel
from leadone.signal.statistics import median
from leadone.signal.strip import Strip
from leadone.signal.waves import MS_PER_SAMPLE, sample_at

_OUTLINE_MS = (
    -300,
    -250,
    -210,
    -180,
    -150,
    -120,
    -90,
    -60,
    -40,
    -20,
    20,
    40,
    60,
    80,
    120,
    180,
    240,
    300,
    360,
    430,
)
_OUTLINE = np.array([sample_at(time_ms) for time_ms in _OUTLINE_MS])


@measures(
    Feature("pr_ms", "PR interval, if a P wave is present", "ms"),
    Feature("qrs_ms", "QRS duration", "ms"),
    Feature("qt_ms", "QT interval", "ms"),
    Feature("qtc_ms", "QT interval corrected for rate (Fridericia)", "ms"),
    Feature("p_ms", "P-wave duration", "ms"),
    Feature("qr_ms", "Time from the start of the QRS to its peak", "ms"),
    Feature("p_presence", "How surely the typical beat has a P wave", "log-odds"),
    Feature("p_onset_doubt_ms", "Uncertainty about where the P wave starts", "ms"),
    Feature("qrs_doubt_ms", "Uncertainty about where the QRS starts and ends", "ms"),
    Feature("t_offset_doubt_ms", "Uncertainty about where the T wave ends", "ms"),
)
def _intervals(strip: Strip) -> list[float]:
    waves = strip.waves
    has_p = waves.p_log_odds > 0
    return [
        waves.pr_ms if has_p else np.nan,
        waves.qrs_ms,
        waves.qt_ms,
        waves.qt_ms / np.cbrt(median(strip.best_rr_s)),
        waves.p_offset_ms - waves.p_onset_ms if has_p else np.nan,
        -waves.qrs_onset_ms,
        waves.p_log_odds,
        waves.p_onset_uncertainty_ms,
        waves.qrs_uncertainty_ms,
        waves.t_offset_uncertainty_ms,
    ]


@measures(
    Feature("p_height", "P-wave height", OF_QRS),
    Feature("q_depth", "Q-wave depth", OF_QRS),
    Feature("r_height", "R-wave height", OF_QRS),
    Feature("s_depth", "S-wave depth", OF_QRS),
    Feature("t_height", "T-wave height", OF_QRS),
    Feature("st_level", "ST level 60 ms after the QRS", OF_QRS),
    Feature("st_slope", "Rise over the first 80 ms of the ST segment", OF_QRS),
    Feature("qr_slope", "Steepest rise in the QRS", "QRS heights/s"),
    Feature("rs_slope", "Steepest fall in the QRS", "QRS heights/s"),
    Feature("qrs_path", "Total rise and fall of the QRS, which notches add to", OF_QRS),
    Feature("qrs_area_ms", "Area of the QRS over its height", "ms"),
    Feature("qrs_active_ms", "Time for which the QRS is steep", "ms"),
    Feature("p_sharpness", "Sharpest bend before the QRS, as a P wave makes", OF_QRS),
    Feature("p_over_noise", "P-wave bend against the noise between beats", "ratio"),
)
def _heights(strip: Strip) -> Floats:
    waves = strip.waves
    onset, offset, t_offset = map(sample_at, (waves.qrs_onset_ms, waves.qrs_offset_ms, waves.t_offset_ms))
    p_onset, p_offset = sample_at(waves.p_onset_ms), sample_at(waves.p_offset_ms)
    beat = (strip.median_beat / np.float32(strip.qrs_height)).astype(np.float64)
    return _measure_heights(
        beat, p_onset, p_offset, onset, offset, t_offset, median(strip.shapes.high_frequency_noise)
    )


@kernel
def _farthest(beat: Floats, start: int, end: int, level: float) -> float:
    heights = beat[start:end] - level
    return float(heights[np.abs(heights).argmax()]) if len(heights) else 0.0


@kernel
def _measure_heights(
    beat: Floats, p_onset: int, p_offset: int, onset: int, offset: int, t_offset: int, noise: float
) -> Floats:
    level = beat[onset]
    first, last = BEFORE_R - 30, BEFORE_R + 40
    steps = beat[first + 1 : last + 1] - beat[first:last]
    rise, fall = max(0.0, steps.max()), max(0.0, -steps.min())
    steep = (np.abs(steps) > 0.15 * max(rise, fall)).sum()
    q = r = s = path = area = 0.0
    for k in range(max(first, onset), min(last, offset + 1)):
        height = beat[k] - level
        if height > r:
            q, r, s = max(q, s), height, 0.0
        s = max(s, -height)
        path += abs(steps[k - first])
        area += abs(height)
    bend = 0.0
    for k in range(BEFORE_R - 75, min(onset, BEFORE_R) - 12):
        bend = max(bend, beat[k] - (beat[k - 12] + beat[k + 12]) / 2)
    st_end = min(offset + 24, BEAT_LENGTH - 1)
    per_s = 1000 / MS_PER_SAMPLE
    return np.array(
        (
            _farthest(beat, p_onset, p_offset, (beat[p_onset] + beat[p_offset]) / 2),
            q,
            r,
            s,
            _farthest(beat, st_end, t_offset, beat[t_offset]),
            beat[st_end - 6] - level,
            beat[st_end] - beat[offset],
            rise * per_s,
            fall * per_s,
            path,
            area * MS_PER_SAMPLE,
            steep * MS_PER_SAMPLE,
            bend,
            bend / (noise + 1e-3),
        )
    )


@measures(
    *(
        Feature(
            f"level_{abs(ms)}_ms_{side}",
            f"Level of the typical beat {abs(ms)} ms {side} the R peak",
            OF_QRS,
        )
        for ms in _OUTLINE_MS
        for side in ["before" if ms < 0 else "after"]
    )
)
def _outline(strip: Strip) -> Floats:
    beat = strip.median_beat
    return np.asarray((beat[_OUTLINE] - beat[sample_at(strip.waves.qrs_onset_ms)]) / strip.qrs_height)


@measures(
    Feature("p_per_beat", "Share of beats that follow the usual P wave", "fraction"),
    Feature("usual_qrs_share", "Share of beats with the usual QRS shape", "fraction"),
)
def _shares(strip: Strip) -> list[float]:
    return [share_above(strip.shapes.p_match, 0.7), share_above(strip.shapes.qrs_match, 0.95)]


declare_spread("p_match", "Likeness of each P wave to the typical one", "r", lambda s: s.shapes.p_match)
declare_spread("qrs_match", "Likeness of each QRS to the typical one", "r", lambda s: s.shapes.qrs_match)
declare_spread("t_match", "Likeness of each T wave to the typical one", "r", lambda s: s.shapes.t_match)
declare_spread(
    "qrs_height", "Height of each QRS against the typical one", "ratio", lambda s: s.shapes.height_ratio
)
declare_spread(
    "qrs_width", "Width of each QRS against the typical one", "ratio", lambda s: s.shapes.width_ratio
)
