"""Curvature and atypical shapes of the typical beat, after Christov et al. (2017)."""

import numpy as np

from leadone.features.registry import OF_QRS, Feature, measures
from leadone.signal.arrays import Floats
from leadone.signal.beats import BEFORE_R
from leadone.signal.resample import samples_in
from leadone.signal.strip import Strip
from leadone.signal.waves import MS_PER_SAMPLE, sample_at

_BEND_UNIT = "QRS heights/ms²"
# The second derivative of the least-squares parabola through 20 ms (seven samples).
_BEND_TAPS = np.array([5, 0, -3, -4, -3, 0, 5]) / 42 / MS_PER_SAMPLE**2
_P_SEARCH_MS = (-280, -30)
_FRAGMENT_REACH_MS = 80
_DEEPEST_FRAGMENT = 0.3
_BLOCK_QRS_MS = 140


@measures(
    Feature("p_curvature", "Sharpest bend where the P wave should be", _BEND_UNIT),
    Feature("qrs_curvature", "Sharpest bend in the QRS", _BEND_UNIT),
    Feature("t_curvature", "Sharpest bend in the T wave", _BEND_UNIT),
    Feature("qrs_over_p_curvature", "Bend of the QRS against that of the P wave", "ratio"),
    Feature("qrs_over_t_curvature", "Bend of the QRS against that of the T wave", "ratio"),
    Feature("t_over_p_curvature", "Bend of the T wave against that of the P wave", "ratio"),
    Feature("p_peak_to_q_ms", "Time from the peak of the P wave to the start of the QRS", "ms"),
    Feature("q_to_t_peak_ms", "Time from the start of the QRS to the peak of the T wave", "ms"),
    Feature("j_level", "Level of the J point", OF_QRS),
    Feature("j_shift", "Elevation or depression of the J point", OF_QRS),
    Feature("fragmented_qrs", "Whether the QRS is notched before its peak (1: yes)", "flag"),
    Feature("discordant_t", "Whether the T wave points away from the QRS (1: yes)", "flag"),
    Feature("left_block_pattern", "Whether a QRS over 140 ms has a tall opposed T wave (1: yes)", "flag"),
)
def _contour(strip: Strip) -> Floats:
    if len(strip.beats.positions) == 0:
        return np.full(13, np.nan)
    waves = strip.waves
    q, j, t_offset = map(sample_at, (waves.qrs_onset_ms, waves.qrs_offset_ms, waves.t_offset_ms))
    beat = (strip.median_beat.astype(np.float64) - strip.median_beat[q]) / strip.qrs_height
    p_span = _span(q + samples_in(_P_SEARCH_MS[0]), q + samples_in(_P_SEARCH_MS[1]), len(beat))
    qrs_span, t_span = _span(q, j, len(beat)), _span(j + samples_in(40), t_offset, len(beat))
    bends = np.abs(np.convolve(np.pad(beat, 3, "edge"), _BEND_TAPS, "valid"))
    p_bend, qrs_bend, t_bend = (bends[span].max() for span in (p_span, qrs_span, t_span))
    p_peak = p_span.start + beat[p_span].argmax()
    qrs_peak, t_peak = (span.start + np.abs(beat[span]).argmax() for span in (qrs_span, t_span))
    discordant = beat[qrs_peak] * beat[t_peak] < 0
    return np.array(
        [
            p_bend,
            qrs_bend,
            t_bend,
            qrs_bend / p_bend,
            qrs_bend / t_bend,
            t_bend / p_bend,
            (q - p_peak) * MS_PER_SAMPLE,
            (t_peak - q) * MS_PER_SAMPLE,
            beat[j],
            abs(beat[j]),
            _is_fragmented(beat),
            discordant,
            discordant and waves.qrs_ms > _BLOCK_QRS_MS and abs(beat[t_peak]) > 1 / 3,
        ]
    )


def _span(start: int, end: int, length: int) -> slice:
    """Never empty, however the boundaries fell."""
    start = min(max(start, 0), length - 1)
    return slice(start, max(end, start + 1))


def _is_fragmented(beat: Floats) -> bool:
    """Going back from the peak, the slope reverses too soon and too high up to be the Q point."""
    approach = (beat * np.sign(beat[BEFORE_R]))[BEFORE_R - samples_in(_FRAGMENT_REACH_MS) : BEFORE_R + 1]
    troughs = np.flatnonzero((approach[1:-1] < approach[:-2]) & (approach[1:-1] <= approach[2:])) + 1
    return len(troughs) > 0 and bool(approach[-1] - approach[troughs[-1]] < _DEEPEST_FRAGMENT)
