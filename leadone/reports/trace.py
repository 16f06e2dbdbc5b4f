"""Cuts the stretch of a recording that a page or report draws. Of a long one, little else is read.

Only the stretch and 10 s to each side are filtered. Without a unit, the scale is the height of typical beats at
seven places across the recording. Every stretch shares that scale, so that a pause stays flat.
"""

import math
from bisect import bisect_right
from functools import cached_property
from itertools import accumulate

import numpy as np

from leadone.analysis.compilation import use_best_kernels
from leadone.errors import InputError
from leadone.recording import MILLIVOLTS_PER_UNIT, Recording
from leadone.reports.trace_model import MAX_TRACE_S, Trace
from leadone.result import Result
from leadone.signal.arrays import Floats
from leadone.signal.clean import clean
from leadone.signal.display import beat_height_mv
from leadone.signal.filters import ecg_band
from leadone.signal.resample import RATE_HZ, resample, resampled_count

# The filters settle within it, and it holds beats by which to tell an artefact.
_MARGIN = 10 * RATE_HZ
_PROBE_COUNT = 7
_PROBE = 10 * RATE_HZ


class Tracer:
    """Cuts strips of one recording, all at one scale and the same way up.

    A strip scaled by itself would blow a pause's noise up to look like fibrillation.
    """

    def __init__(self, recording: Recording, result: Result) -> None:
        use_best_kernels()
        self._recording, self._result = recording, result
        self._count = resampled_count(recording)

    def cut(self, start_s: float | None = None, duration_s: float | None = None) -> Trace:
        """The upright, filtered signal; a span past the end is cut there. The default is the evidence's span."""
        evidence_start_s, evidence_end_s = self._result.evidence_span_s
        start_s = evidence_start_s if start_s is None else start_s
        duration_s = evidence_end_s - evidence_start_s if duration_s is None else duration_s
        if not 0 <= start_s < self._recording.duration_s:
            limit = f"{self._recording.duration_s:.10g} s, the length of the recording"
            raise InputError(f"start_s must be at least 0 and under {limit}.", "start_s")
        if not 0 < duration_s <= MAX_TRACE_S:
            raise InputError(f"duration_s must be over 0 and at most {MAX_TRACE_S:g} s.", "duration_s")

        first = min(round(start_s * RATE_HZ), self._count - 1)
        last = min(first + max(1, round(duration_s * RATE_HZ)), self._count)
        factor, is_calibrated = self._scale
        inverted = self._result.quality.inverted
        upright = self._filtered(first, last) * (-factor if inverted else factor)
        return Trace(
            start_s=first / RATE_HZ,
            duration_s=(last - first) / RATE_HZ,
            sampling_rate_hz=RATE_HZ,
            unit="mV" if is_calibrated else None,
            inverted=inverted,
            samples=[value if math.isfinite(value) else None for value in upright.round(3).tolist()],
        )

    def _filtered(self, first: int, last: int) -> Floats:
        """In the recording's unit, with its artefacts left in and NaN where it is absent."""
        start, end = 0, self._count
        if self._result.episodes:
            start, end = max(start, first - _MARGIN), min(end, last + _MARGIN)
        resampled = resample(self._recording, start, end)
        cleaned = clean(resampled)
        unmasked = cleaned.samples.astype(np.float64) * cleaned.gain
        shown = np.where(cleaned.masked, ecg_band(resampled.samples), unmasked)
        shown[cleaned.absent] = np.nan
        return shown[first - start : last - start]

    @cached_property
    def _scale(self) -> tuple[float, bool]:
        """What gives mV from the recording's unit; without a usable unit, what makes typical beats 1 tall."""
        unit, beat = self._recording.unit, self._result.median_beat
        if unit and beat and beat.unit:
            return MILLIVOLTS_PER_UNIT[unit], True
        gains = [abs(clean(resample(self._recording, *span)).gain) for span in self._probes()]
        height = float(np.median(gains))
        if unit and beat_height_mv(height, unit):
            return MILLIVOLTS_PER_UNIT[unit], True
        return 1 / height, False

    def _probes(self) -> list[tuple[int, int]]:
        """Stretches spread evenly over the time that has a rhythm."""
        episodes = self._result.episodes
        if not episodes:
            return [(0, self._count)]
        # `other` comes second, since it takes in asystole.
        beating = [each for each in episodes if each.label in ("normal", "af")]
        chosen = beating or [each for each in episodes if each.label == "other"] or episodes
        totals_s = list(accumulate(each.end_s - each.start_s for each in chosen))
        probes = []
        for number in range(_PROBE_COUNT):
            elapsed_s = totals_s[-1] * (number + 0.5) / _PROBE_COUNT
            index = bisect_right(totals_s, elapsed_s)
            middle = round((chosen[index].end_s - totals_s[index] + elapsed_s) * RATE_HZ)
            start = max(0, min(middle - _PROBE // 2, self._count - _PROBE))
            probes.append((start, min(start + _PROBE, self._count)))
        return probes
