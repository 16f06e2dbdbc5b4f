"""The intervals and the median beat as they are reported: null wherever they cannot be trusted."""

from typing import NamedTuple

import numpy as np

from leadone.analysis.annotation.annotation import Annotation
from leadone.models.classifier import AF, NOISY
from leadone.result import Entry
from leadone.signal.arrays import SampleSpan, Signal, count
from leadone.signal.beat_kinds import VENTRICULAR
from leadone.signal.beats import BEFORE_R
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import overlap
from leadone.signal.statistics import mean_and_deviation
from leadone.signal.strip import Strip
from leadone.signal.waves import MS_PER_SAMPLE, sample_at

_MAX_P_UNCERTAINTY_MS = 45
_MAX_QRS_UNCERTAINTY_MS = 40
_MAX_T_UNCERTAINTY_MS = 55


class Boundaries(NamedTuple):
    """Not rounded, so that an interval is the very one that a sign states."""

    p_onset_ms: float | None = None
    p_offset_ms: float | None = None
    qrs_onset_ms: float | None = None
    qrs_offset_ms: float | None = None
    t_offset_ms: float | None = None


def trusted_boundaries(strip: Strip, annotation: Annotation, window: SampleSpan, label: int) -> Boundaries:
    waves, kinds = strip.waves, annotation.beats["kind"][annotation.beats_in(window)]
    if label == NOISY or not strip.has_heartbeat or waves.qrs_uncertainty_ms > _MAX_QRS_UNCERTAINTY_MS:
        return Boundaries()
    is_mostly_ventricular = 2 * count(kinds == VENTRICULAR) > len(kinds)
    is_led_by_p = label != AF and not (
        overlap(annotation.rhythms["atrial_flutter"], window) or is_mostly_ventricular
    )
    has_p = is_led_by_p and waves.p_log_odds > 0 and waves.p_onset_uncertainty_ms < _MAX_P_UNCERTAINTY_MS
    return Boundaries(
        p_onset_ms=waves.p_onset_ms if has_p else None,
        p_offset_ms=waves.p_offset_ms if has_p else None,
        qrs_onset_ms=waves.qrs_onset_ms,
        qrs_offset_ms=waves.qrs_offset_ms,
        t_offset_ms=waves.t_offset_ms if waves.t_offset_uncertainty_ms < _MAX_T_UNCERTAINTY_MS else None,
    )


def intervals_ms(strip: Strip, boundaries: Boundaries) -> dict[str, int | None]:
    qt_ms = _between(boundaries.qrs_onset_ms, boundaries.t_offset_ms)
    # QT was measured on the strip, so it is corrected by the strip's own rate.
    rr_s = mean_and_deviation(strip.best_rr_s)[0]
    return {
        "pr_ms": _between(boundaries.p_onset_ms, boundaries.qrs_onset_ms),
        "qrs_ms": _between(boundaries.qrs_onset_ms, boundaries.qrs_offset_ms),
        "qt_ms": qt_ms,
        "qtc_ms": round(qt_ms / rr_s ** (1 / 3)) if qt_ms and rr_s > 0 else None,
    }


def median_beat(samples: Signal, boundaries: Boundaries, height_mv: float | None) -> Entry | None:
    if boundaries.qrs_onset_ms is None:
        return None
    beat = samples.astype(np.float64)
    return {
        "samples": ((beat - beat[sample_at(boundaries.qrs_onset_ms)]) * (height_mv or 1.0)).round(3).tolist(),
        "unit": "mV" if height_mv else None,
        "sampling_rate_hz": float(RATE_HZ),
        "start_ms": round(-BEFORE_R * MS_PER_SAMPLE, 1),
        **{name: time_ms and round(time_ms, 1) for name, time_ms in boundaries._asdict().items()},
    }


def _between(start_ms: float | None, end_ms: float | None) -> int | None:
    return None if start_ms is None or end_ms is None or end_ms <= start_ms else round(end_ms - start_ms)
