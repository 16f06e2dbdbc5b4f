"""Counters of samples or packets. One that wraps is a clock too, and its skips are lost signal.

A counter counts in ones and gives no rate. Beside a time column, or to count packets, it needs a name such as
`sample_index`, `seq`, `counter` or `packet`. It cannot show the loss of a whole turn: 256 samples, if it has 8
bits.
"""

from dataclasses import replace

import numpy as np

from leadone.formats.sources import Floats
from leadone.formats.tables.timeline import Indices, Timeline, find_timeline, rows_with_new_stamp

_REGISTER_PERIODS = (2**8, 2**16, 2**24, 2**32)
# A counter this short wraps every few seconds, so any step back is a wrap. A longer one may have been restarted.
_MAX_SHORT_PERIOD = 4096
_MAX_LOST_STAMPS_AT_WRAP = 64
_MIN_SINGLE_STEP_SHARE = 0.8
_MIN_STEPS = 20
_EVIDENCE = "sample numbers"
# Stamps taken on arrival show a gap up to this many rows from where the counter skips.
_JITTER_ROWS = 256


def counts_in_ones(values: Floats) -> bool:
    """`values` are finite. A packet's number may stand beside each of its samples."""
    steps = np.diff(values)
    steps = steps[steps != 0]
    return len(steps) > _MIN_STEPS and bool(np.mean(steps == 1) > _MIN_SINGLE_STEP_SHARE)


def timeline_of(values: Floats, *, is_counter: bool) -> Timeline | None:
    """Of a counter, or of time stamps, which a device may keep in a register that overflows."""
    return counter_timeline(values) if is_counter else find_timeline(_unwrapped_stamps(values))


def counter_timeline(values: Floats) -> Timeline | None:
    """Exact, since a counter has no jitter. NaN is a row without a number."""
    rows = rows_with_new_stamp(values)
    if not counts_in_ones(values[rows]):
        return None
    period = _counter_period(values[rows])
    rows = _without_garbled(values, rows, period)
    steps, rows_per_count = np.diff(values[rows]), np.median(np.diff(rows))
    if period:
        is_wrap = (steps < 0) & (steps + period <= (period if period <= _MAX_SHORT_PERIOD else period / 16))
        steps[is_wrap] += period
    # Rows between two numbers are samples that came, even if their own number did not.
    lengths = np.round(steps * rows_per_count - np.diff(rows)) * (steps > 1)
    # One step back joins two recordings. Many are a counter that starts again as it pleases.
    if np.count_nonzero(steps < 0) == 1:
        lengths[steps < 0] = np.inf
    is_gap = lengths >= 1
    first, step = float(values[rows[0]]), float(1 / rows_per_count)
    return Timeline(
        first, step, 0.0, rows[1:][is_gap], lengths[is_gap], is_reversed=False, evidence=_EVIDENCE
    )


def _counter_period(counts: Floats) -> float | None:
    """The fall that recurs, whatever its size; else the register that the counter fills."""
    steps = np.diff(counts)
    periods, occurrences = np.unique(1 - steps[steps < 0], return_counts=True)
    if (
        len(periods)
        and occurrences.max() >= max(2, occurrences.sum() / 3)
        and periods[occurrences.argmax()] > 2
    ):
        return float(periods[occurrences.argmax()])
    return _register_period(counts)


def _register_period(values: Floats) -> float | None:
    span = np.ptp(values)
    return next((float(period) for period in _REGISTER_PERIODS if period / 2 < span < period), None)


def _without_garbled(values: Floats, rows: Indices, period: float | None) -> Indices:
    """Drops a single wrong number between two that agree, which would pass for a whole turn of the counter."""
    steps = np.diff(values[rows])
    across = steps[:-1] + steps[1:]
    if period:
        steps, across = steps % period, across % period
    return np.delete(rows, np.flatnonzero((across == 2) & (steps[:-1] != 1)) + 1)


def _unwrapped_stamps(stamps: Floats) -> Floats:
    """A step back is an overflow only if it lands where the clock would have gone on."""
    rows = rows_with_new_stamp(stamps)
    steps = np.diff(stamps[rows])
    if not np.any(steps < 0) or not (period := _register_period(stamps[rows])):
        return stamps
    turns = np.zeros(len(stamps))
    turns[rows[1:]] = (steps < 0) & (steps + period <= _MAX_LOST_STAMPS_AT_WRAP * np.median(steps))
    return stamps + period * np.cumsum(turns)


def with_counted_gaps(stamps: Timeline, counter: Timeline, row_count: int) -> Timeline:
    """Adds the losses that stamps cannot show: those taken on arrival, or worked out from the row's number."""
    is_skip = np.isfinite(counter.gap_lengths)
    if stamps.is_reversed or not is_skip.any():
        return stamps  # A counter without skips may just number the rows that came.
    # The counter measures a short loss better than late stamps do, but misses the turns that it made in a long one.
    is_kept = stamps.gap_lengths >= (_JITTER_ROWS if stamps.is_jittery else 0)
    reach = [counter.gap_rows - _JITTER_ROWS, counter.gap_rows + _JITTER_ROWS]
    before, after = np.searchsorted(stamps.gap_rows[is_kept], reach)
    is_new = is_skip & (before == after)
    if is_kept.all() and not is_new.any():
        return stamps
    step = stamps.step
    if stamps.is_jittery and np.isfinite(kept_count := stamps.gap_lengths[is_kept].sum()):
        # Such stamps spread the time of the losses that they missed over the samples that came.
        step = (stamps.time_per_row * row_count - kept_count * step) / (
            row_count + counter.gap_lengths[is_new].sum()
        )
    rows = np.concatenate([stamps.gap_rows[is_kept], counter.gap_rows[is_new]])
    lengths = np.concatenate([stamps.gap_lengths[is_kept], counter.gap_lengths[is_new]])
    order = np.argsort(rows)
    return replace(
        stamps, step=float(step), gap_rows=rows[order], gap_lengths=lengths[order], evidence=_EVIDENCE
    )
