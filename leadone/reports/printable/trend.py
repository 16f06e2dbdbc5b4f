"""A long recording at a glance: its rhythms, its flagged findings and its heart rate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from leadone.reports.intervals import BeatMark, rr_intervals
from leadone.reports.printable import style
from leadone.reports.printable.shapes import INK, MUTED, Area, Box, Lines, Shape, Text, rule
from leadone.reports.printable.typesetting import width_mm
from leadone.reports.rhythms import Mark, rhythm_lanes
from leadone.reports.timescale import MAX_BY_BEAT_S, Timescale
from leadone.reports.wording import PRIORITY_NAMES, gravest_first, is_flagged
from leadone.result import LABELS, Holter, Result

Scale = Callable[[float], float]

_MAX_RATE_BPM = 250
_RANGE_SHADE = "#cfdcea"
# A run of seconds must show in a fortnight.
_MIN_MARK_MM = 0.4
_LANE_MM = 2.6


def trend_heights_mm(result: Result) -> tuple[float, float]:
    """The least that it needs, and the most that it can use."""
    lanes_mm = _lanes_mm(result)
    return 25 + lanes_mm, 50 + lanes_mm


def _lanes_mm(result: Result) -> float:
    """Without rhythms, the episodes' band takes their place."""
    return _LANE_MM * len({rhythm.code for rhythm in result.rhythms}) or 5


def draw_trend(area: Area, result: Result, holter: Holter, times: Timescale) -> Iterator[Shape]:
    duration_s = result.recording.duration_s
    lanes = rhythm_lanes(result, (0, duration_s))
    names_mm = max([7, *(width_mm(lane.label, 6, is_flagged(lane.priority)) + 1.5 for lane in lanes)])
    top = area.top + 7 + _lanes_mm(result)
    plot = Area(area.left + names_mm, top, area.width - names_mm, area.bottom - 3.5 - top)
    is_by_beat = duration_s <= MAX_BY_BEAT_S and bool(result.beats.time_s)
    intervals = rr_intervals(result, (0, duration_s)) if is_by_beat else []
    rates_bpm = [60_000 / each.rr_ms for each in intervals]
    highest_bpm = max([100, *rates_bpm, *(hour.highest_rate_bpm or 0 for hour in holter.hours)])
    top_bpm = 50 * math.ceil(min(highest_bpm, _MAX_RATE_BPM) / 50)

    def x(time_s: float) -> float:
        return plot.left + plot.width * time_s / duration_s

    def y(rate_bpm: float) -> float:
        return plot.bottom - plot.height * min(rate_bpm / top_bpm, 1)

    shown = "each beat's rate" if is_by_beat else "each hour's lowest, mean and highest rate"
    yield style.heading(area.left, area.top + 4, f"Rhythm, and {shown} (bpm)")
    yield from draw_episodes(Area(area.left, area.top + 1.5, area.width, 0), x, result)
    for index, lane in enumerate(lanes):
        yield from _lane(Area(plot.left, area.top + 5.5 + index * _LANE_MM, plot.width, 2), x, lane)
    for tick_bpm in range(0, top_bpm + 1, 50):
        yield rule(plot.left, plot.right, y(tick_bpm))
        yield Text(plot.left - 1, y(tick_bpm) + 0.7, str(tick_bpm), 5.5, MUTED, anchor="end")
    for time_s, label in times.ticks((0, duration_s), 12 if lanes else 15):
        yield Lines([[(x(time_s), plot.bottom), (x(time_s), plot.bottom + 0.8)]], MUTED, 0.15)
        centre = min(x(time_s), area.right - width_mm(label, 5.5) / 2)
        yield Text(centre, area.bottom - 0.5, label, 5.5, MUTED, anchor="middle")
    if not is_by_beat:
        yield from _hours(holter, x, y)
    points = [(x(each.end_s), y(bpm), each.kind) for each, bpm in zip(intervals, rates_bpm, strict=True)]
    yield from beat_dots(points, 0.7 if len(intervals) < 1000 else 0.4)


def beat_dots(points: list[tuple[float, float, BeatMark]], diameter_mm: float) -> Iterator[Shape]:
    """Dots that would print as one are drawn once."""
    for kind, (_, colour) in style.BEAT_MARKS.items():
        if distinct := {(round(4 * x) / 4, round(4 * y) / 4) for x, y, each in points if each == kind}:
            # Some viewers skip a path of no length.
            paths = [[(x, y), (x + 0.01, y)] for x, y in sorted(distinct)]
            yield Lines(paths, INK if kind == "normal" else colour, diameter_mm)


def _lane(track: Area, x: Scale, lane: Mark) -> Iterator[Shape]:
    colour = style.PRIORITY_COLOURS[lane.priority]
    yield Text(track.left - 1, track.bottom - 0.3, lane.label, 6, colour, is_flagged(lane.priority), "end")
    yield Box(track, style.PRIORITY_SHADES["routine"])
    for start_s, end_s in lane.spans_s:
        yield Box(replace(track, left=x(start_s), width=max(x(end_s) - x(start_s), _MIN_MARK_MM)), colour)


def _hours(holter: Holter, x: Scale, y: Scale) -> Iterator[Shape]:
    means = []
    for hour in holter.hours:
        left, right = x(hour.start_s), x(hour.end_s)
        if hour.lowest_rate_bpm and hour.highest_rate_bpm:
            top = y(hour.highest_rate_bpm)
            yield Box(Area(left, top, right - left, y(hour.lowest_rate_bpm) - top), _RANGE_SHADE)
        if hour.mean_rate_bpm:
            means.append([(left, y(hour.mean_rate_bpm)), (right, y(hour.mean_rate_bpm))])
    yield Lines(means, INK, 0.35, "mean-rate")


def draw_episodes(area: Area, x: Scale, result: Result) -> Iterator[Shape]:
    """A legend at the area's top right, and under it the episodes and then the flagged findings.

    Where there are rhythms, their lanes show the episodes, and the findings that are rhythms.
    """
    episodes, in_lanes = [] if result.rhythms else result.episodes, {rhythm.code for rhythm in result.rhythms}
    flagged = [
        (each.priority, each.spans_s)
        for each in reversed(gravest_first(result.findings))
        if is_flagged(each.priority) and each.spans_s and each.code not in in_lanes
    ]
    labels = [each for each in LABELS if any(episode.label == each for episode in episodes)]
    legend = {"AF" if label == "af" else label: (style.EPISODE_COLOURS[label], 2.0) for label in labels}
    if result.holter:
        legend |= {PRIORITY_NAMES[each].lower(): (style.PRIORITY_COLOURS[each], 1.0) for each, _ in flagged}
    right = area.right
    for name, (colour, height) in reversed(legend.items()):
        right -= width_mm(name, 6)
        yield Text(right, area.top + 2.5, name, 6, MUTED)
        yield Box(Area(right - 2.8, area.top + 2.6 - height, 2, height), colour)
        right -= 5
    # AF is drawn last and stands taller, so that it shows on a printer without colour too.
    for episode in sorted(episodes, key=lambda each: each.label == "af"):
        left, width, rise_mm = x(episode.start_s), x(episode.end_s) - x(episode.start_s), 0.0
        if episode.label == "af":
            width, rise_mm = max(width, _MIN_MARK_MM), 1.8
        bar = Area(left, area.top + 6.3 - rise_mm, width, 2 + rise_mm)
        yield Box(bar, style.EPISODE_COLOURS[episode.label])
    for priority, spans_s in flagged:
        for start_s, end_s in spans_s:
            mark = Area(x(start_s), area.top + 3.7 + _lanes_mm(result), max(x(end_s) - x(start_s), 0.5), 1)
            yield Box(mark, style.PRIORITY_COLOURS[priority])
