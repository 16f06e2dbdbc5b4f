"""The seam's second half: takes windows' results one at a time, and knows the whole so far after each."""

from dataclasses import replace

import numpy as np

from leadone.analysis.episodes import WindowTable, af_burden, af_spans, episodes_of
from leadone.analysis.overview import Overview
from leadone.analysis.window_result import SAME_BEAT, BeatSeries, WindowResult
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Rule
from leadone.models.rules import LEAST_USABLE_FRACTION, apply_rules, event_rules
from leadone.result import LABELS
from leadone.signal.arrays import Floats, SampleSpan, extend_spans, joined, total_length
from leadone.signal.events import Events
from leadone.signal.resample import RATE_HZ

# One premature beat marks one or two windows: it decides a recording of a minute or two, as it does one of 30 s.
_OTHER_SHARE = 0.25
_CLARITY_WEIGHT = 0.2
_UNCLEAR_QRS_MS = 50
_STILL_IN_BEAT_HEIGHTS = 0.12  # A window without a heartbeat that is so quiet is a pause, or lost contact.
_SURE_AF_S = 60
_SURE_READABLE_SHARE = 0.8
_UNEXPLAINED_AF_SHARE = 0.05


class Merger:
    """Keeps the beats, the spans, a few numbers a window, and the most telling window of each class."""

    def __init__(self) -> None:
        self._edges = [0]
        self._probabilities: list[Floats] = []
        self._readable: list[int] = []
        self._gains: list[float] = []
        self._heartless: list[tuple[SampleSpan, float]] = []
        self._beats: list[BeatSeries] = []
        self._last_beat = -RATE_HZ
        self._unreadable: list[SampleSpan] = []
        self._absent: list[SampleSpan] = []
        self._clipped: list[SampleSpan] = []
        self._events = Events.none()
        self._inverted_count = 0
        self._telling: dict[int, WindowResult] = {}

    def merge(self, result: WindowResult) -> None:
        """Windows must come in order."""
        own = (result.window.own_start, result.window.own_end)
        if own[0] != self._edges[-1]:
            raise ValueError("this window does not follow the last one merged")
        if own[0] == 0:
            self._first = result
        unreadable = [own] if result.label == NOISY else result.unreadable
        self._edges.append(own[1])
        self._probabilities.append(result.probabilities)
        self._readable.append(own[1] - own[0] - total_length(unreadable))
        self._inverted_count += self._readable[-1] * result.inverted
        if result.has_heartbeat:
            self._gains.append(abs(result.gain))
        elif result.label == NOISY and not result.absent:
            self._heartless.append((own, abs(result.gain)))
        kept, added = (
            (self._unreadable, self._absent, self._clipped),
            (unreadable, result.absent, result.clipped),
        )
        for spans, later in zip((*kept, *self._events), (*added, *result.events), strict=True):
            extend_spans(spans, later)
        is_new = result.beats.positions > self._last_beat + SAME_BEAT
        self._beats.append(BeatSeries._make(column[is_new] for column in result.beats))
        self._last_beat = int(result.beats.positions.max(initial=self._last_beat))
        for label in range(len(LABELS)):
            best = self._telling.setdefault(label, result)
            if best is not result and _tellingness(result, label) > _tellingness(best, label):
                self._telling[label] = result

    def overview(self) -> Overview:
        if len(self._readable) == 1:
            return Overview.of_strip(self._first)
        windows = WindowTable(np.array(self._edges), np.array(self._probabilities), np.array(self._readable))
        beats = BeatSeries._make(np.concatenate(column) for column in zip(*self._beats, strict=True))
        events = Events._make([*spans] for spans in self._events)._replace(pause=self._pauses(beats))
        af, readable = af_spans(events.atrial_arrhythmia, windows), int(windows.readable.sum())
        recorded, rules = self._edges[-1] - total_length(self._absent), [*event_rules(events)]
        label = _overall_label(windows, recorded, af, rules)
        telling, agreeing = self._telling[label], windows.probabilities.argmax(1) == label
        if not agreeing.any():  # What decides shows only across windows.
            rule = (rules[0] if rules and label == OTHER else _across_windows(label))._replace(
                applies_to=range(4)
            )
            ruled = apply_rules(telling.probabilities, [rule])[0]
            telling = replace(telling, probabilities=ruled, rules=[rule], prediction=None)
        return Overview(
            probabilities=windows.probabilities[agreeing].mean(0)
            if agreeing.any()
            else telling.probabilities,
            telling=telling,
            sample_count=self._edges[-1],
            beats=beats,
            unreadable=[*self._unreadable],
            absent=[*self._absent],
            clipped=[*self._clipped],
            events=events._replace(atrial_arrhythmia=af),
            inverted=2 * self._inverted_count > readable,
            rate_at_other_speed_bpm=self._first.rate_at_other_speed_bpm if label != NORMAL else np.nan,
            episodes=episodes_of(af, windows),
            af_burden=af_burden(af, self._unreadable, readable),
            is_contested=_is_contested(label, windows, recorded, af),
        )

    def _pauses(self, beats: BeatSeries) -> list[SampleSpan]:
        """A window that lies wholly in a pause cannot know how quiet it is, for it has no beat to compare with."""
        most_gain = _STILL_IN_BEAT_HEIGHTS * np.median(self._gains) if self._gains else 0
        still = [span for span, gain in self._heartless if gain < most_gain]
        is_empty = [np.diff(np.searchsorted(beats.positions, span)).item() == 0 for span in still]
        return joined(
            self._events.pause + [span for span, empty in zip(still, is_empty, strict=True) if empty]
        )


def _tellingness(result: WindowResult, label: int) -> tuple[bool, bool, float, float]:
    """Among windows of the label, one with the gravest rule for it, and then the surest and clearest."""
    odds = max((rule.least_odds for rule in result.rules if rule.label == label == OTHER), default=0)
    clarity = result.usable_fraction - result.waves.qrs_uncertainty_ms / _UNCLEAR_QRS_MS
    fibrillates = label == OTHER and bool(result.events.ventricular_fibrillation)
    return result.label == label, fibrillates, odds, result.probabilities[label] + _CLARITY_WEIGHT * clarity


def _overall_label(windows: WindowTable, recorded: int, af: list[SampleSpan], rules: list[Rule]) -> int:
    if af and not any(rule.name == "rule.ventricular_fibrillation" for rule in rules):
        return AF
    if rules:
        return OTHER
    readable = windows.readable.sum()
    if readable <= LEAST_USABLE_FRACTION * recorded:
        return NOISY
    return OTHER if windows.readable[windows.labels != NORMAL].sum() >= _OTHER_SHARE * readable else NORMAL


def _across_windows(label: int) -> Rule:
    if label == NOISY:
        return Rule(
            "rule.too_little_signal",
            "Over 80% of the recording is unreadable",
            0.2,
            "fraction",
            "signal_quality",
            NOISY,
            99.0,
            (),
        )
    return Rule(
        "rule.no_af_episode",
        "The beats are irregular, but in no episode of AF that lasts",
        30,
        "s",
        "regularity",
        label,
        1.5,
        (),
    )


def _is_contested(label: int, windows: WindowTable, recorded: int, af: list[SampleSpan]) -> bool:
    """A brief episode may be a run of premature beats; and noise, or windows like AF, may hide a true one."""
    if label == AF:
        return total_length(af) < _SURE_AF_S * RATE_HZ
    like_af = windows.readable[windows.labels == AF].sum()
    if label == NORMAL:
        return bool(like_af > 0 or windows.readable.sum() < _SURE_READABLE_SHARE * recorded)
    return bool(label == OTHER and not af and like_af > _UNEXPLAINED_AF_SHARE * windows.readable.sum())
