"""The seam's second half: takes windows' results one at a time, and knows the whole so far after each."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from leadone.analysis.window_result import SAME_BEAT, BeatSeries, WindowResult
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER
from leadone.models.rules import LEAST_USABLE_FRACTION
from leadone.result import LABELS, Episode
from leadone.signal.arrays import Floats, Indices, SampleSpan, extend_spans, runs, total_length
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import mean_and_deviation
from leadone.signal.windows import Window

# Thirty seconds of AF fill most of at least two windows, so one doubtful window alone is no episode.
_LONE_AF_PROBABILITY = 0.9
# One premature beat marks three windows: it decides a recording of up to two minutes, as it does one of 30 s.
_OTHER_SHARE = 0.25
_CLARITY_WEIGHT = 0.2
_UNCLEAR_QRS_MS = 50


@dataclass(frozen=True)
class Overview:
    """The whole recording, before it is put into words. Evidence and median beat come from `telling`."""

    probabilities: Floats
    telling: WindowResult
    sample_count: int
    beats: BeatSeries
    unreadable: list[SampleSpan]
    absent: list[SampleSpan]
    inverted: bool
    rate_at_other_speed_bpm: float
    episodes: tuple[Episode, ...] = ()
    af_burden: float | None = None

    @cached_property
    def label(self) -> int:
        return int(self.probabilities.argmax())

    @property
    def usable_fraction(self) -> float:
        return 1 - total_length(self.unreadable) / self.sample_count

    @cached_property
    def heart_rate_bpm(self) -> int | None:
        mean_s = mean_and_deviation(self.beats.rr_s)[0] if self.episodes else self.telling.mean_rr_s
        return round(60 / mean_s) if self.label != NOISY and mean_s > 0 else None


class Merger:
    """Keeps the beats, a few numbers a window, and the most telling window of each class."""

    def __init__(self) -> None:
        self._windows: list[Window] = []
        self._probabilities: list[Floats] = []
        self._readable: list[int] = []
        self._beats: list[BeatSeries] = []
        self._last_beat = -RATE_HZ
        self._unreadable: list[SampleSpan] = []
        self._absent: list[SampleSpan] = []
        self._inverted_count = 0
        self._telling: dict[int, WindowResult] = {}

    def merge(self, result: WindowResult) -> None:
        """Windows must come in order."""
        window = result.window
        if window.own_start != (self._windows[-1].own_end if self._windows else 0):
            raise ValueError("this window does not follow the last one merged")
        if not self._windows:
            self._first = result
        unreadable = [(window.own_start, window.own_end)] if result.label == NOISY else result.unreadable
        readable = window.own_end - window.own_start - total_length(unreadable)
        self._windows.append(window)
        self._probabilities.append(result.probabilities)
        self._readable.append(readable)
        self._inverted_count += readable * result.inverted
        extend_spans(self._unreadable, unreadable)
        extend_spans(self._absent, result.absent)
        is_new = result.beats.positions > self._last_beat + SAME_BEAT
        self._beats.append(BeatSeries._make(column[is_new] for column in result.beats))
        self._last_beat = int(result.beats.positions.max(initial=self._last_beat))
        for label in range(len(LABELS)):
            if label not in self._telling or _tellingness(result, label) > _tellingness(
                self._telling[label], label
            ):
                self._telling[label] = result

    def overview(self) -> Overview:
        first, sample_count = self._first, self._windows[-1].own_end
        if len(self._windows) == 1:
            return Overview(
                first.probabilities,
                first,
                sample_count,
                first.beats,
                first.unreadable,
                first.absent,
                first.inverted,
                first.rate_at_other_speed_bpm,
            )
        probabilities, readable = np.array(self._probabilities), np.array(self._readable)
        labels = _window_labels(probabilities, readable)
        label = _overall_label(labels, readable, sample_count - total_length(self._absent))
        return Overview(
            probabilities=probabilities[_deciding_windows(probabilities, labels, label)].mean(0),
            telling=self._telling[label],
            sample_count=sample_count,
            beats=BeatSeries._make(np.concatenate(column) for column in zip(*self._beats, strict=True)),
            unreadable=[*self._unreadable],
            absent=[*self._absent],
            inverted=bool(2 * self._inverted_count > readable.sum()),
            rate_at_other_speed_bpm=first.rate_at_other_speed_bpm,
            episodes=_episodes(self._windows, labels),
            af_burden=round(float(readable[labels == AF].sum() / readable.sum()), 4)
            if readable.any()
            else None,
        )


def _tellingness(result: WindowResult, label: int) -> tuple[bool, float]:
    clarity = result.usable_fraction - result.waves.qrs_uncertainty_ms / _UNCLEAR_QRS_MS
    return result.label == label, result.probabilities[label] + _CLARITY_WEIGHT * clarity


def _window_labels(probabilities: Floats, readable: Indices) -> Indices:
    labels = probabilities.argmax(1)
    for start, end in runs(labels == AF):
        if end - start == 1 and probabilities[start, AF] < _LONE_AF_PROBABILITY:
            labels[start] = OTHER
    for start, end in runs(labels == OTHER):
        neighbours = {*labels[max(0, start - 1) : start], *labels[end : end + 1]}
        if end - start == 1 and neighbours in ({NORMAL, AF}, {NORMAL, NOISY}):
            labels[start] = NORMAL  # It holds part of each neighbour, and mostly the normal one.
    return np.where(readable > 0, labels, NOISY)


def _overall_label(labels: Indices, readable: Indices, recorded: int) -> int:
    if (labels == AF).any():
        return AF
    if readable.sum() <= LEAST_USABLE_FRACTION * recorded:
        return NOISY
    return OTHER if readable[labels == OTHER].sum() >= _OTHER_SHARE * readable.sum() else NORMAL


def _deciding_windows(probabilities: Floats, labels: Indices, label: int) -> Indices:
    """The windows whose mean probabilities are the recording's: for AF its weightiest episode, else all alike."""
    if label == AF:
        start, end = max(runs(labels == AF), key=lambda run: probabilities[run[0] : run[1], AF].sum())
        return np.arange(start, end)
    agreeing = np.flatnonzero(probabilities.argmax(1) == label)
    return agreeing if len(agreeing) else np.array([probabilities[:, label].argmax()])


def _episodes(windows: list[Window], labels: Indices) -> tuple[Episode, ...]:
    episodes = []
    for label, group in groupby(zip(windows, labels.tolist(), strict=True), key=lambda pair: pair[1]):
        members = [window for window, _ in group]
        start_s, end_s = round(members[0].own_start / RATE_HZ, 2), round(members[-1].own_end / RATE_HZ, 2)
        episodes.append(Episode(label=LABELS[label], start_s=start_s, end_s=end_s))
    return tuple(episodes)
