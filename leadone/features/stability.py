"""How much the beats differ from each other, after Jekova et al. (2020) and Gliner and Yaniv (2017)."""

import numpy as np

from leadone.features.extents import extent_features, extents
from leadone.features.registry import OF_QRS, Feature, measures
from leadone.features.segments import beat_windows
from leadone.signal.arrays import Floats
from leadone.signal.beat_kinds import NORMAL
from leadone.signal.resample import samples_in
from leadone.signal.statistics import mean_and_deviation
from leadone.signal.strip import Strip
from leadone.signal.waves import MS_PER_SAMPLE

# Keeps the windows that scale with the cycle between these lengths, whatever was taken for a beat.
_CYCLE_RANGE_S = (0.25, 2.0)


@measures(
    *extent_features("normal_height", "Height of each normal QRS against the typical one", "ratio"),
    Feature("normal_beat_share", "Share of beats that are normal", "fraction"),
)
def _normal_beats(strip: Strip) -> list[float]:
    normal = strip.kinds == NORMAL
    return [*extents(strip.shapes.height_ratio[normal]), np.divide(normal.sum(), len(normal))]


@measures(
    Feature("beat_deviation", "How far whole beats stray from their common shape", "× its peak"),
    Feature("tq_deviation", "How far the stretches between beats stray from their common shape", OF_QRS),
)
def _principal_shapes(strip: Strip) -> list[float]:
    cycle_s = float(np.clip(mean_and_deviation(strip.rr_s)[0], *_CYCLE_RANGE_S))
    if np.isnan(cycle_s):
        return [np.nan, np.nan]
    beat_deviation, peak = _deviation(beat_windows(strip, -250, 500 * np.sqrt(cycle_s)))
    return [np.divide(beat_deviation, peak), _deviation(beat_windows(strip, -800 * cycle_s, -100))[0]]


def _deviation(rows: Floats) -> tuple[float, float]:
    """The mean over time of the rows' RMS distance from their first principal component, and its peak."""
    if len(rows) < 2:
        return np.nan, np.nan
    loadings = np.linalg.eigh(rows @ rows.T)[1][:, -1]
    # Scaled to the size of an average row, and turned the way that most rows point.
    shape = loadings @ rows * np.copysign(len(rows) ** -0.5, loadings.sum())
    return np.sqrt(((rows - shape) ** 2).mean(0)).mean(), np.abs(shape).max()


@measures(
    *(
        Feature(f"{name}_sd_ms", f"Variation from beat to beat in the time from {words}", "ms")
        for name, words in (
            ("p_to_r", "the P peak to the R peak"),
            ("q_to_s", "the Q trough to the S trough"),
            ("r_to_t", "the R peak to the T peak"),
            ("p_to_t", "the P peak to the T peak"),
        )
    )
)
def _timing_within_beats(strip: Strip) -> Floats:
    start_ms = -260
    rows = beat_windows(strip, start_ms, 400)
    if len(rows) < 2:
        return np.full(4, np.nan)

    def peaks_ms(from_ms: float, to_ms: float, sign: float) -> Floats:
        part = rows[:, samples_in(from_ms - start_ms) : samples_in(to_ms - start_ms)]
        return np.asarray(from_ms + (sign * part).argmax(1) * MS_PER_SAMPLE)

    t_wave = rows[:, samples_in(120 - start_ms) :].mean(0) - rows.mean()
    p, t = peaks_ms(start_ms, -70, 1), peaks_ms(120, 400, np.sign(t_wave[np.abs(t_wave).argmax()]))
    q, s = peaks_ms(-70, 0, -1), peaks_ms(0, 100, -1)
    return np.asarray(np.std([p, s - q, t, t - p], axis=1))
