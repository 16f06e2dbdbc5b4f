"""Finds the rows of trace and the calibration pulses among a page's strokes."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from leadone.errors import InputError
from leadone.formats.pdf.pages import Pen, Stroke
from leadone.formats.raw_signal import check_sample_count
from leadone.formats.sources import Floats

# Writers round coordinates to as little as 0.01 pt.
SAME_MM = 0.01

# 25 Hz at 25 mm/s: a trace too coarse to analyse is still found, and refused for its rate.
_MAX_STEP_MM = 1.0
_MIN_STEP_MM = 0.002
_MAX_BACK_STEP_MM = 0.2
# 125, 250, 500 and 1,000 Hz at 25 mm/s.
_CURVE_STEPS_MM = (0.2, 0.1, 0.05, 0.025)
_MIN_PIECE_POINTS = 10
_MIN_TRACE_POINTS = 200
_MAX_PIECES = 2000
# Less than the distance between any two rows.
_ROW_REACH_MM = 18.0
_PULSE_WIDTHS_MM = (1.0, 16.0)
_PULSE_HEIGHTS_MM = (2.0, 45.0)
_MAX_PULSE_POINTS = 8


class Pulse(NamedTuple):
    """A calibration pulse, which rises from the row's zero at `foot`."""

    foot: float
    width: float
    height: float


@dataclass(eq=False)
class TraceRow:
    """The height of each sample from `left` to `right`; NaN where nothing is drawn."""

    left: float
    right: float
    heights: Floats
    pulse: Pulse | None = None

    @cached_property
    def level(self) -> float:
        return float(np.nanmedian(self.heights))

    @property
    def step(self) -> float:
        return (self.right - self.left) / (len(self.heights) - 1)


def unclear_layout(cause: str) -> InputError:
    return InputError(
        f"The PDF's layout is unclear, so its trace was not read: {cause}. Send the PDF as the app made "
        "it, or export the samples."
    )


def find_rows(strokes: list[Stroke]) -> list[TraceRow]:
    """The rows from top to bottom, each with its pulse if it has one."""
    pulses, lines = _split_off_pulses(strokes)
    chains = [chain for chain in _chained(lines) if _is_dense(chain.points)]
    pieces = _evenly_spaced(chains)
    if len(pieces) > _MAX_PIECES:
        raise unclear_layout("the trace is in too many pieces")
    if sum(map(len, pieces)) < _MIN_TRACE_POINTS:
        return []  # An icon, or a last page with the recording's last moment.
    rows = _joined([_resampled(points) for points in _at_main_step(pieces)])
    rows.sort(key=lambda row: -row.level)
    _check_spacing(rows)
    for pulse in pulses if rows else ():
        row = min(rows, key=lambda row: abs(row.level - pulse.foot))
        if abs(row.level - pulse.foot) < _ROW_REACH_MM:
            row.pulse = pulse
        elif len(pulses) > 1:
            raise unclear_layout("a row has a calibration pulse but no trace")
    return rows


def _split_off_pulses(strokes: list[Stroke]) -> tuple[list[Pulse], list[Stroke]]:
    """A pulse is a path of its own, or the first corners of the trace's."""
    pulses, lines = [], []
    for stroke in strokes:
        if len(stroke.points) >= 4 and (found := _leading_pulse(stroke.points[:_MAX_PULSE_POINTS])):
            pulses.append(found[0])
            stroke = stroke._replace(points=stroke.points[found[1] :])
        lines.append(stroke)
    return pulses, lines


def _leading_pulse(points: Floats) -> tuple[Pulse, int] | None:
    """The pulse, and how many points it takes."""
    steps = np.diff(points, axis=0)
    is_upright = np.abs(steps[:, 0]) < SAME_MM
    rises = np.flatnonzero(is_upright & (steps[:, 1] > _PULSE_HEIGHTS_MM[0]))
    falls = np.flatnonzero(is_upright & (steps[:, 1] < -_PULSE_HEIGHTS_MM[0]))
    if not len(rises) or not len(falls) or falls[0] < rises[0] + 2:
        return None
    rise, fall = int(rises[0]), int(falls[0])
    width, height = points[fall, 0] - points[rise, 0], steps[rise, 1]
    is_level = np.abs(steps[:, 1]) < SAME_MM
    is_square = is_level[:rise].all() and is_level[rise + 1 : fall].all() and steps[:fall, 0].min() > -SAME_MM
    is_closed = len(points) > fall + 2 and np.abs(points[fall + 2] - points[rise]).max() < SAME_MM
    if not is_square or is_closed or abs(height + steps[fall, 1]) > 2 * SAME_MM:
        return None
    if not _PULSE_WIDTHS_MM[0] < width < _PULSE_WIDTHS_MM[1] or height > _PULSE_HEIGHTS_MM[1]:
        return None
    has_tail = len(steps) > fall + 1 and is_level[fall + 1]
    return Pulse(float(points[rise, 1]), float(width), float(height)), fall + 2 + int(has_tail)


def _chained(strokes: list[Stroke]) -> list[Stroke]:
    """Strokes that run to the right, joined where one starts on another's end."""
    chains: list[list[Stroke]] = []
    by_end: dict[tuple[Pen, tuple[float, ...]], list[Stroke]] = {}
    for stroke in strokes:
        points, pen, is_curved = stroke
        steps = np.diff(points[:, 0])
        max_back_step = _MAX_BACK_STEP_MM if is_curved else SAME_MM
        if not len(steps) or steps.min() < -max_back_step or (steps.max() <= 0 and not is_curved):
            continue
        chain = by_end.pop((pen, tuple(points[0].round(2))), None)
        if chain is not None:
            chain.append(stroke._replace(points=points[1:]))
        elif len(points) > 2 or steps[0] <= _MAX_STEP_MM:  # The others are lines of the grid.
            chains.append(chain := [stroke])
        else:
            continue
        by_end[(pen, tuple(points[-1].round(2)))] = chain
    return [
        Stroke(
            np.concatenate([each.points for each in chain]),
            chain[0].pen,
            any(each.is_curved for each in chain),
        )
        for chain in chains
    ]


def _evenly_spaced(chains: list[Stroke]) -> list[Floats]:
    """A trace of curves has a sample at each end point, at the time that its x gives, but at no even step."""
    main = max(chains, key=lambda chain: len(chain.points), default=None)
    if main is None or not main.is_curved or _is_exactly_even(main.points):
        return [chain.points for chain in chains]
    # Writers leave out points where the trace is flat, so the usual step may be finer than the mean.
    drawn_step = min(_usual_step(main.points), np.ptp(main.points[:, 0]) / (len(main.points) - 1))
    # A round step keeps pages alike. A trace too coarse to analyse stays so, and is refused for its rate.
    is_coarse = drawn_step > _CURVE_STEPS_MM[0] * 1.4
    step = (
        drawn_step
        if is_coarse
        else next(each for each in _CURVE_STEPS_MM if each < 1.05 * max(drawn_step, _CURVE_STEPS_MM[-1]))
    )
    # What another pen draws is a pulse, a mark or a logo.
    return [_interpolated(chain.points, step) for chain in chains if chain.pen == main.pen]


def _is_exactly_even(points: Floats) -> bool:
    """Each point is where counting would put it."""
    xs = points[:, 0]
    return bool(np.abs(xs - np.linspace(xs[0], xs[-1], len(xs))).max() < SAME_MM) and _is_even(points)


def _interpolated(points: Floats, step: float) -> Floats:
    xs = np.maximum.accumulate(points[:, 0])
    check_sample_count(count := round((xs[-1] - xs[0]) / step) + 1)
    even_xs = xs[0] + step * np.arange(max(count, 2))
    return np.column_stack([even_xs, np.interp(even_xs, xs, points[:, 1])])


def _is_even(points: Floats) -> bool:
    """Every step is a whole number of samples, and mostly one."""
    multiples = np.diff(points[:, 0]) / _usual_step(points)
    counts = np.round(multiples)
    return bool(np.mean(np.abs(multiples - counts) > 0.3) <= 0.02 and np.mean(counts > 1) <= 0.4)


def _usual_step(points: Floats) -> float:
    """The mean of the single steps, which rounding leaves true where it moves their median."""
    steps = np.diff(points[:, 0])
    steps = np.sort(steps[steps > _MIN_STEP_MM])
    if not len(steps):
        return np.inf
    middle = steps[len(steps) // 2]
    return float(steps[np.abs(steps / middle - 1) < 0.4].mean())


def _is_dense(points: Floats) -> bool:
    return len(points) >= _MIN_PIECE_POINTS and _usual_step(points) <= _MAX_STEP_MM


def _at_main_step(pieces: list[Floats]) -> list[Floats]:
    """Leaves out small drawings at another scale, such as a median beat."""
    if not pieces:
        return []
    steps = np.array([_usual_step(points) for points in pieces])
    # A level line with many points may belong to the grid, so it has no say.
    sizes = np.array([len(points) * (np.ptp(points[:, 1]) > SAME_MM) for points in pieces])
    is_main = np.abs(steps / steps[sizes.argmax()] - 1) < 0.05
    if sizes[~is_main].sum() > 0.5 * sizes[is_main].sum():
        raise unclear_layout("it has traces at different scales")
    return [points for points, keep in zip(pieces, is_main, strict=True) if keep]


def _resampled(points: Floats) -> TraceRow:
    """A doubled point counts once, and points that a program dropped from a straight line come back."""
    if not _is_even(points):
        raise unclear_layout("the trace's points are not evenly spaced, so they are not its samples")
    counts = np.round(np.diff(points[:, 0]) / _usual_step(points))
    indices = np.concatenate([[0], np.cumsum(np.maximum(counts, 0))])
    check_sample_count(int(indices[-1]))
    is_last = np.diff(indices, append=np.inf) > 0
    xs, ys = points[is_last].T
    return TraceRow(float(xs[0]), float(xs[-1]), np.interp(np.arange(indices[-1] + 1), indices[is_last], ys))


def _joined(pieces: list[TraceRow]) -> list[TraceRow]:
    """Pieces that are drawn one after another along a row are that row, with missing signal between."""
    if not pieces:
        return []
    step = max(pieces, key=lambda piece: len(piece.heights)).step
    groups = [[pieces[0]]]
    for piece in pieces[1:]:
        last = groups[-1][-1]
        distance = min(abs(piece.heights[0] - last.heights[-1]), abs(piece.level - last.level))
        if piece.left > last.right - step / 2 and distance < _ROW_REACH_MM:
            groups[-1].append(piece)
        else:
            groups.append([piece])
    rows = []
    for group in groups:
        check_sample_count(round((group[-1].right - group[0].left) / step))
        runs = [group[0].heights]
        for last, piece in pairwise(group):
            missing = round((piece.left - last.right) / step) - 1
            runs += [np.full(max(missing, 0), np.nan), piece.heights[1 if missing < 0 else 0 :]]
        rows.append(TraceRow(group[0].left, group[-1].right, np.concatenate(runs)))
    return rows


def _check_spacing(rows: list[TraceRow]) -> None:
    """Uneven rows mean that one is missing, or that something else was taken for one."""
    pitches = -np.diff([row.level for row in rows])
    if len(rows) > 1 and len(rows[-1].heights) < _MIN_TRACE_POINTS:
        pitches = pitches[:-1]  # A last row of part of a beat has no level to speak of.
    if len(pitches) and not (pitches.min() > 5 and pitches.max() < 1.8 * pitches.min()):
        raise unclear_layout("the rows are not evenly spaced under one another")
