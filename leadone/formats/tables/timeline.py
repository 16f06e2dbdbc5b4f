"""Finds the rate and the gaps in time stamps, and puts samples on an even grid with NaN in the gaps.

A device samples evenly, but its stamps may be rounded, repeated for a packet, or taken late on arrival.
So samples are counted, not placed one by one, and only a jump that the stamps never make up is a gap.

Stamps without a stated unit take the only one that gives an allowed rate. Those that count 0, 1, 2 may be row
numbers, and give no rate. Stamps that overflow 8, 16, 24 or 32 bits run on.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from leadone.formats.choices import must_pick_stretch, pick_recording
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.sources import Floats, WithGaps
from leadone.recording import MIN_DURATION_S, checked_rate_hz

Indices = NDArray[np.intp]

# Two rates that differ by less than this fraction are the same.
RATE_TOLERANCE = 0.02

_MIN_STAMPS = 5
_GAP_FACTOR = 1.6
_CLEAR_GAP_FACTOR = 5
_STEADY_WINDOW = 32
# Longer than any device's packet, so that each window holds a whole burst of arrivals.
_UNSTEADY_WINDOW = 256
_MAX_BACKWARD_FRACTION = 0.2
_SPLITTING_GAP_S = 10.0
_MAX_BREAKS = 1000
_SECONDS_PER_DAY = 86400.0
_TYPICAL_STEP_S = 1 / 450


@dataclass(frozen=True, eq=False)
class Timeline:
    """`step` is a sample's length in the stamps' own unit, to within the fraction `uncertainty`.

    Before row `gap_rows[i]`, `gap_lengths[i]` samples are missing: infinity where the clock went back.
    `time_per_row` is the plain mean, with the gaps' time in it.
    """

    first_stamp: float
    step: float
    uncertainty: float
    gap_rows: Indices
    gap_lengths: Floats
    is_reversed: bool
    is_jittery: bool = False
    time_per_row: float = 0.0
    evidence: str = "time stamps"

    def rate_hz(self, seconds_per_unit: float | None) -> float | None:
        """None for stamps of no stated unit that count in ones: they may just number the rows."""
        scale_s = seconds_per_unit or self._evident_seconds_per_unit()
        if scale_s is None:
            return None
        rate_hz = 1 / (self.step * scale_s)
        is_whole = abs(rate_hz - round(rate_hz)) <= self.uncertainty * rate_hz
        return float(round(rate_hz)) if is_whole else float(f"{rate_hz:.7g}")

    def _evident_seconds_per_unit(self) -> float | None:
        """Units lie a thousandfold apart and allowed rates only a hundredfold, so at most one unit fits."""
        if 1e9 < self.first_stamp < 2.2e9 and self.step <= 1:
            return 1.0
        if 1e12 < self.first_stamp < 2.2e12 and self.step <= 1000:  # Milliseconds since 1970.
            return 1e-3
        if self.step == 1 and self.first_stamp < 1e11:
            return None
        scales_s = (_SECONDS_PER_DAY, 1.0, 1e-3, 1e-6, 1e-9)
        return min(scales_s, key=lambda scale_s: abs(math.log(self.step * scale_s / _TYPICAL_STEP_S)))


def find_timeline(stamps: Floats) -> Timeline | None:
    """None when the stamps do not advance like a clock. NaN is a row without a stamp."""
    rows = rows_with_new_stamp(stamps)
    if len(rows) < _MIN_STAMPS:
        return None
    is_reversed = bool(np.mean(np.diff(stamps[rows]) < 0) > 1 - _MAX_BACKWARD_FRACTION)
    if is_reversed:
        stamps = stamps[::-1]
        rows = rows_with_new_stamp(stamps)
    rows = _without_outliers(stamps, rows)
    times = stamps[rows] - stamps[rows[0]]
    steps, counts = np.diff(times), np.diff(rows)
    if len(steps) < _MIN_STAMPS - 1 or np.mean(steps <= 0) > _MAX_BACKWARD_FRACTION:
        return None

    ordinary_step, window = _longest_ordinary_step(steps)
    is_jump = steps > _GAP_FACTOR * ordinary_step
    # Packets stamped on arrival overlap a little; a clock that was reset goes back much further.
    is_reset = steps < -_UNSTEADY_WINDOW * ordinary_step
    # The first of a run of coarse stamps began before the recording did, so its row count says nothing.
    is_partial = (counts > 1) & np.concatenate([[True], (is_jump | is_reset)[:-1]])
    is_even = ~(is_jump | is_reset | is_partial)
    if not is_even.any() or is_reset.sum() > _MAX_BREAKS:
        return None
    if window == _STEADY_WINDOW:
        rough_step = steps[is_even].sum() / counts[is_even].sum()
    else:
        # Leaving out the late stamps but not their catching up would make the step too short.
        rough_step = np.median((times[window:] - times[:-window]) / (rows[window:] - rows[:-window]))
        is_clear = steps > _CLEAR_GAP_FACTOR * ordinary_step
        is_jump &= is_clear | _is_far_from(is_clear, window)
    is_gap = is_jump & _is_never_made_up(times - rows * rough_step, window)
    is_even = ~(is_gap | is_reset | is_partial)
    span = float(steps[is_even].sum())
    step = span / int(counts[is_even].sum())
    if not 1e-15 < step < 1e15:
        return None

    excess = steps - counts * step
    lengths = np.where(is_reset, np.inf, np.round(excess / step))
    is_break = (is_gap | is_reset) & (lengths >= 1)
    jitter = float(np.abs(excess[is_even]).max())
    uncertainty = min(1e-3, 1e-6 + 2 * jitter * math.sqrt(1 + is_break.sum()) / span)
    return Timeline(
        float(stamps[rows[0]]),
        step,
        uncertainty,
        rows[1:][is_break],
        lengths[is_break],
        is_reversed,
        is_jittery=jitter > step,
        time_per_row=float(times[-1] / (rows[-1] - rows[0])),
    )


def rows_with_new_stamp(stamps: Floats) -> Indices:
    rows = np.flatnonzero(np.abs(stamps) < 1e30)
    return rows.compress(np.diff(stamps[rows], prepend=np.nan) != 0)


def _without_outliers(stamps: Floats, rows: Indices) -> Indices:
    """Drops single garbled stamps, as a serial line leaves them: far from two neighbours that agree."""
    steps = np.diff(stamps[rows])
    across = np.abs(steps[:-1] + steps[1:])
    is_outlier = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) > 10 * np.maximum(across, np.median(steps))
    return np.delete(rows, np.flatnonzero(is_outlier) + 1)


def _longest_ordinary_step(steps: Floats) -> tuple[float, int]:
    """The longest step that is no sign of a gap, and how many stamps a late one may take to catch up."""
    usual = float(np.median(steps))
    multiples = steps / usual
    whole = np.round(multiples)
    # Loss only ever lengthens steps, by whole samples. Short steps show a clock that jitters.
    is_on_grid = np.mean(np.abs(multiples - whole) < 0.3) > 0.95 and np.mean(multiples < 0.7) < 0.002
    # Steps of 1, 1, 1, 2 ms are rounding, not loss.
    is_rounded = abs(math.log10(usual) - round(math.log10(usual))) < 1e-3 and np.mean(whole == 2) > 0.02
    window = min(_UNSTEADY_WINDOW, len(steps))
    windows = steps[: len(steps) // window * window].reshape(-1, window)
    longest = float(np.median(windows.max(axis=1)))
    # No link loses a third of its samples all along; such jumps are the waits between packets.
    is_bursty = np.median(windows.mean(axis=1)) > 1.5 * usual
    if (is_on_grid and not is_rounded and not is_bursty) or len(steps) < 3 * window:
        return usual, _STEADY_WINDOW
    return longest, _UNSTEADY_WINDOW


def _is_far_from(is_clear_gap: NDArray[np.bool_], window: int) -> NDArray[np.bool_]:
    """Near a clear gap or an end, too few stamps are left to tell a late one from a small loss."""
    gaps_so_far = np.cumsum(np.pad(is_clear_gap, window, constant_values=True))
    return np.asarray(gaps_so_far[2 * window :] == gaps_so_far[: -2 * window])


def _is_never_made_up(lateness: Floats, window: int) -> NDArray[np.bool_]:
    """For each step, whether the stamps after it stay late by over half of what it added."""
    minima = np.pad(lateness, window - 1, constant_values=np.inf)
    for doubling in range(window.bit_length() - 1):
        minima = np.minimum(minima[: -(2**doubling)], minima[2**doubling :])
    before, after = minima[: len(lateness) - 1], minima[window:]
    return after - before > 0.5 * np.diff(lateness)


def fill_time_gaps(raw: RawSignal, timeline: Timeline, options: ReadOptions) -> RawSignal:
    """Fills the gaps with NaN. What cannot be one recording is split at its long gaps."""
    if timeline.is_reversed:
        raw = replace(raw, samples=raw.samples[::-1])
    source = raw.as_source()
    rows, lengths = timeline.gap_rows, timeline.gap_lengths
    known_rate_hz = options.sampling_rate_hz or raw.rate_hz
    if timeline.is_reversed and known_rate_hz:  # The first row's stamp is the last sample's.
        raw = raw.starting_later(-float(len(source) - 1 + lengths.sum()) / known_rate_hz)
    if known_rate_hz is None or not len(rows):
        pick_recording([""], options.recording)
        return raw
    rate_hz = checked_rate_hz(known_rate_hz)
    stretches = _stretches(len(source), rows, lengths, rate_hz)
    start, stop, warnings = 0, len(source), []
    filled_s, total_s = len(source) / rate_hz, (len(source) + lengths.sum()) / rate_hz
    if options.recording is not None or must_pick_stretch(filled_s, total_s, len(stretches)):
        descriptions = [f"{duration_s:.0f} s" for _, _, duration_s in stretches]
        start, stop, duration_s = stretches[pick_recording(descriptions, options.recording)]
        if stop - start < len(source):
            warnings.append(
                f"The {timeline.evidence} break off and start again. Only a stretch of {duration_s:.0f} s was read, "
                f"from sample {start + 1:,}; times count from there."
            )
    raw = raw.starting_later(float(start + lengths[rows <= start].sum()) / rate_hz)
    is_inside = (rows > start) & (rows < stop)
    rows, lengths = rows[is_inside] - start, lengths[is_inside]
    if len(rows):
        gaps = "a gap" if len(rows) == 1 else f"{len(rows):,} gaps"
        lost_s = lengths.sum() / rate_hz
        warning = f"The {timeline.evidence} have {gaps} of {lost_s:.4g} s in all, read as missing signal."
        if len(stretches) > 1 and options.recording is None:
            warning += f" To analyse one stretch alone, pass recording with 1 to {len(stretches)}."
        warnings.append(warning)
    filled = WithGaps(source, start, stop, rows, lengths.astype(np.intp))
    return replace(raw, source=filled, warnings=(*raw.warnings, *warnings))


def _stretches(count: int, rows: Indices, lengths: Floats, rate_hz: float) -> list[tuple[int, int, float]]:
    """First row, end row and seconds of the stretches between long gaps that are long enough to analyse."""
    is_long = lengths > _SPLITTING_GAP_S * rate_hz
    edges = np.concatenate([[0], rows[is_long], [count]])
    missing = np.concatenate([[0], np.cumsum(np.where(is_long, 0, lengths))])
    durations_s = np.diff(edges + missing[np.searchsorted(rows, edges)]) / rate_hz
    kept = np.flatnonzero(durations_s >= min(MIN_DURATION_S, durations_s.max()))[:_MAX_BREAKS]
    return [(int(edges[index]), int(edges[index + 1]), float(durations_s[index])) for index in kept]
