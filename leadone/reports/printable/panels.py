"""The row under the strip: RR intervals (with a timeline where no summary has it), median beat and evidence."""

import math
from collections.abc import Iterator

from leadone.reports.intervals import rr_intervals
from leadone.reports.printable import style
from leadone.reports.printable.evidence import draw_evidence
from leadone.reports.printable.paper import grid
from leadone.reports.printable.shapes import INK, MUTED, Area, Box, Lines, Shape, Text, rule
from leadone.reports.printable.trend import Scale, beat_dots, draw_episodes
from leadone.reports.timescale import Timescale
from leadone.reports.wording import percent
from leadone.result import MedianBeat, Result, Span

_MEDIAN_MM_PER_S = 50.0
_MEDIAN_GAINS_MM_PER_MV = (40.0, 20.0, 10.0, 5.0, 2.5, 1.0)
_MAX_RR_MS = 4000.0


def draw_panels(area: Area, result: Result, strip_s: Span, times: Timescale) -> Iterator[Shape]:
    rr_width = 100 if _has_timeline(result) else 80
    rr_area = Area(area.left, area.top, rr_width, area.height)
    beat_area = Area(rr_area.right + 7, area.top, 55, area.height)
    yield from _tachogram(rr_area, result, strip_s, times)
    yield from _median_beat(beat_area, result.median_beat)
    yield from draw_evidence(
        Area(beat_area.right + 7, area.top, area.right - beat_area.right - 7, area.height), result, times
    )


def _has_timeline(result: Result) -> bool:
    """A long result stored by 0.1.0 has no summary page to hold it."""
    return bool(result.episodes) and not result.holter


def _tachogram(area: Area, result: Result, strip_s: Span, times: Timescale) -> Iterator[Shape]:
    first_s, last_s = strip_s if result.holter else (0, result.recording.duration_s)
    top = area.top + (10 if _has_timeline(result) else 5)
    plot = Area(area.left + 7, top, area.width - 7, area.bottom - 3.5 - top)

    def x(time_s: float) -> float:
        return plot.left + plot.width * min(max((time_s - first_s) / (last_s - first_s), 0), 1)

    if _has_timeline(result):
        yield from _timeline(area, plot, x, result, strip_s)
    else:
        yield style.heading(area.left, area.top + 2.5, "RR intervals (ms)")
    for start_s, end_s in result.quality.noisy_spans_s:
        if x(end_s) > x(start_s):
            yield Box(Area(x(start_s), plot.top, x(end_s) - x(start_s), plot.height), style.NOISE_SHADE)
    for time_s, label in times.ticks((first_s, last_s), 8):
        yield Text(x(time_s), area.bottom - 0.5, label, 5.5, MUTED, anchor="middle")

    intervals = [each for each in rr_intervals(result, (first_s, last_s)) if each.end_s <= last_s]
    rr_ms = [min(interval.rr_ms, _MAX_RR_MS) for interval in intervals]
    # Never narrower than 400 to 1,200 ms, so that a steady rhythm looks steady.
    step_ms = 400 if max(rr_ms, default=0) <= 2000 else 1000
    low_ms = step_ms * math.floor(min([400, *rr_ms]) / step_ms)
    high_ms = step_ms * math.ceil(max([1200, *rr_ms]) / step_ms)

    def y(value_ms: float) -> float:
        return plot.bottom - plot.height * (min(value_ms, high_ms) - low_ms) / (high_ms - low_ms)

    for tick_ms in range(low_ms, high_ms + 1, step_ms):
        yield rule(plot.left, plot.right, y(tick_ms))
        yield Text(plot.left - 1, y(tick_ms) + 0.7, str(tick_ms), 5.5, MUTED, anchor="end")
    diameter_mm = 1.0 if len(intervals) < 200 else 0.6 if len(intervals) < 1000 else 0.35
    yield from beat_dots([(x(each.end_s), y(each.rr_ms), each.kind) for each in intervals], diameter_mm)


def _timeline(area: Area, plot: Area, x: Scale, result: Result, strip_s: Span) -> Iterator[Shape]:
    burden = "" if result.af_burden is None else f"; AF burden {percent(result.af_burden)}"
    yield style.heading(area.left, area.top + 2.5, f"Timeline and RR (ms){burden}")
    yield from draw_episodes(area, x, result)
    left, right = (x(time_s) for time_s in strip_s)
    top = area.top + 3.9
    outline = [(left, top), (right, top), (right, plot.bottom), (left, plot.bottom), (left, top)]
    yield Lines([outline], INK, 0.2, "strip-outline")


def _median_beat(area: Area, beat: MedianBeat | None) -> Iterator[Shape]:
    yield style.heading(area.left, area.top + 2.5, "Median beat")
    if beat is None:
        yield Text(area.left, area.top + 8, "No typical beat is clear enough to show.", 7, MUTED)
        return
    sheet = Area(area.left, area.top + 4, area.width, 5 * math.floor((area.height - 7) / 5))
    low, high = min(beat.samples), max(beat.samples)
    gains = [gain for gain in _MEDIAN_GAINS_MM_PER_MV if (high - low) * gain <= sheet.height - 1]
    gain = gains[0] if gains else (sheet.height - 1) / (high - low)
    baseline = sheet.top + sheet.height / 2 + (high + low) / 2 * gain

    def x(time_ms: float) -> float:
        return sheet.left + (time_ms - beat.start_ms) / 1000 * _MEDIAN_MM_PER_S

    scale = f"{gain:.3g} mm/mV" if beat.unit else "uncalibrated"
    yield Text(area.right, area.top + 2.5, f"{_MEDIAN_MM_PER_S:g} mm/s, {scale}", 6, MUTED, anchor="end")
    yield from grid(sheet)
    waves = [
        ("P", beat.p_onset_ms, beat.p_offset_ms),
        ("QRS", beat.qrs_onset_ms, beat.qrs_offset_ms),
        ("T end", beat.t_offset_ms, beat.t_offset_ms),
    ]
    for name, *bounds_ms in waves:
        xs = [x(each) for each in bounds_ms if each is not None and sheet.left <= x(each) <= sheet.right]
        if xs:
            yield Lines([[(each, sheet.top), (each, sheet.bottom + 0.8)] for each in xs], "#0b62c4", 0.15)
            yield Text(sum(xs) / len(xs), sheet.bottom + 2.9, name, 5.5, MUTED, anchor="middle")
    step_ms = 1000 / beat.sampling_rate_hz
    points = [
        (x(beat.start_ms + i * step_ms), baseline - value * gain) for i, value in enumerate(beat.samples)
    ]
    yield Lines([[point for point in points if point[0] <= sheet.right]], INK, 0.3, "median-beat")
