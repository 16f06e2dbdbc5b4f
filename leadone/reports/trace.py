"""Cuts the stretch of a recording that a page or report draws."""

import math

import numpy as np

from leadone.errors import InputError
from leadone.recording import Recording
from leadone.reports.trace_model import MAX_TRACE_S, Trace
from leadone.result import Result
from leadone.signal.display import display_signal
from leadone.signal.resample import RATE_HZ


def trace_for_display(
    recording: Recording, result: Result, start_s: float | None = None, duration_s: float | None = None
) -> Trace:
    """The upright, filtered signal; a span past the end is cut there. The default is the evidence's span."""
    evidence_start_s, evidence_end_s = result.evidence_span_s
    start_s = evidence_start_s if start_s is None else start_s
    duration_s = evidence_end_s - evidence_start_s if duration_s is None else duration_s
    if not 0 <= start_s < recording.duration_s:
        limit = f"{recording.duration_s:g} s, the length of the recording"
        raise InputError(f"start_s must be at least 0 and under {limit}.", "start_s")
    if not 0 < duration_s <= MAX_TRACE_S:
        raise InputError(f"duration_s must be over 0 and at most {MAX_TRACE_S:g} s.", "duration_s")

    signal, is_calibrated = display_signal(recording)
    first = min(round(start_s * RATE_HZ), len(signal) - 1)
    part = signal[first : first + max(1, round(duration_s * RATE_HZ))].astype(np.float64)
    upright = -part if result.quality.inverted else part
    return Trace(
        start_s=first / RATE_HZ,
        duration_s=len(part) / RATE_HZ,
        sampling_rate_hz=RATE_HZ,
        unit="mV" if is_calibrated else None,
        inverted=result.quality.inverted,
        samples=[value if math.isfinite(value) else None for value in upright.round(3).tolist()],
    )
