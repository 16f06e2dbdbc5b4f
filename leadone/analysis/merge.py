"""The seam's second half: takes windows' results one at a time, and knows the whole so far after each."""

import copy
import io
from dataclasses import replace
from typing import Self

import numpy as np
import orjson

from leadone.analysis.episodes import WindowTable, af_burden, af_spans, episodes_of
from leadone.analysis.ledger import Column, Spans
from leadone.analysis.overview import Overview
from leadone.analysis.window_result import SAME_BEAT, BeatSeries, WindowResult
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER, Rule
from leadone.models.rules import MIN_USABLE_FRACTION, apply_rules, event_rules, longest_s
from leadone.result import LABELS
from leadone.signal.arrays import SampleSpan, joined, total_length
from leadone.signal.events import Events
from leadone.signal.resample import RATE_HZ

FORMAT_VERSION = 1
_QUALITY_SPANS = ("unreadable", "absent", "clipped")
_COLUMNS = {
    "own_end": "i4",
    "probabilities": "f8",
    "readable": "i4",
    "gain": "f8",
    "heartless": "i4",
    "heartless_gain": "f8",
    "positions": "i4",
    "kinds": "u1",
    "rr_s": "f4",
}

# One premature beat marks one or two windows: it decides a recording of a minute or two, as it does one of 30 s.
_OTHER_SHARE = 0.25
_CLARITY_WEIGHT = 0.2
_UNCLEAR_QRS_MS = 50
_STILL_IN_BEAT_HEIGHTS = 0.12  # A window without a heartbeat that is so quiet is a pause, or lost contact.
_LONGEST_RR_IN_RUN_S = 1.5
_BRIEF_AF_S, _SURE_AF_S = 8, 60
_SURE_READABLE_SHARE = 0.8
_UNEXPLAINED_AF_SHARE = 0.05


class Merger:
    """Keeps 9 bytes a beat, the spans, a few numbers a window, and the most telling window of each class."""

    def __init__(self) -> None:
        self._columns = {name: Column(dtype) for name, dtype in _COLUMNS.items()}
        self._spans = {name: Spans() for name in (*_QUALITY_SPANS, *Events._fields)}
        self._inverted_count = 0
        self._telling: list[WindowResult] = []

    @property
    def window_count(self) -> int:
        return len(self._columns["own_end"])

    def merge(self, result: WindowResult) -> None:
        """Windows must come in order."""
        own, columns = (result.window.own_start, result.window.own_end), self._columns
        if own[0] != columns["own_end"].last(0):
            raise ValueError("this window does not follow the last one merged")
        if own[0] == 0:
            self._first, self._telling = result, [result] * len(LABELS)
        unreadable = [own] if result.label == NOISY else result.unreadable
        readable = own[1] - own[0] - total_length(unreadable)
        self._inverted_count += readable * result.inverted
        columns["own_end"].add(own[1])
        columns["probabilities"].add(result.probabilities)
        columns["readable"].add(readable)
        if result.has_heartbeat:
            columns["gain"].add(abs(result.gain))
        elif result.label == NOISY and not result.absent:
            columns["heartless"].add(own)
            columns["heartless_gain"].add(abs(result.gain))
        added = (unreadable, result.absent, result.clipped, *result.events)
        for spans, later in zip(self._spans.values(), added, strict=True):
            spans.extend(later)
        is_new = result.beats.positions > columns["positions"].last(-RATE_HZ) + SAME_BEAT
        for name, values in result.beats._asdict().items():
            columns[name].add(values[is_new])
        for label, best in enumerate(self._telling):
            if best is not result and _tellingness(result, label) > _tellingness(best, label):
                self._telling[label] = result

    def copy(self) -> "Merger":
        """For a result so far: the last window is merged into a copy, since more samples will change it."""
        copied = copy.copy(self)
        copied._columns, copied._spans = copy.deepcopy((self._columns, self._spans))
        copied._telling = [*self._telling]
        return copied

    def to_bytes(self) -> bytes:
        """A line of JSON with the lengths of the parts, and then the parts."""
        parts = [
            *(bytes(column.packed) for column in self._columns.values()),
            *(np.asarray(spans.edges, "<i4").tobytes() for spans in self._spans.values()),
            *(result.to_json() for result in ([self._first, *self._telling] if self._telling else [])),
        ]
        head = {
            "format_version": FORMAT_VERSION,
            "inverted_count": int(self._inverted_count),
            "lengths": [len(part) for part in parts],
        }
        return b"".join([orjson.dumps(head), b"\n", *parts])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        stream, merger = io.BytesIO(data), cls()
        head = orjson.loads(stream.readline())
        if head["format_version"] > FORMAT_VERSION:
            raise ValueError("These windows were merged by a newer leadone.")
        parts = map(stream.read, head["lengths"])
        for column in merger._columns.values():
            column.packed += next(parts)
        for spans in merger._spans.values():
            spans.edges.extend(np.frombuffer(next(parts), "<i4").tolist())
        if results := [WindowResult.from_json(part) for part in parts]:
            merger._first, *merger._telling = results
        merger._inverted_count = head["inverted_count"]
        return merger

    def overview(self) -> Overview:
        if self.window_count == 1:
            return Overview.of_strip(self._first)
        columns = self._columns
        windows = WindowTable(
            np.append(0, columns["own_end"].values()),
            columns["probabilities"].values().reshape(-1, len(LABELS)),
            columns["readable"].values(),
        )
        beats = BeatSeries._make(columns[name].values() for name in BeatSeries._fields)
        sample_count = columns["own_end"].last(0)
        unreadable, absent = [*self._spans["unreadable"]], [*self._spans["absent"]]
        events = Events._make([*self._spans[name]] for name in Events._fields)
        events = events._replace(pause=self._pauses(beats))
        _doubt_intervals_across(events.ventricular_fibrillation, beats, longer_than_s=0)
        _doubt_intervals_across(events.ventricular_tachycardia, beats, longer_than_s=_LONGEST_RR_IN_RUN_S)
        af, readable = af_spans(events, windows), int(windows.readable.sum())
        recorded, rules = sample_count - total_length(absent), [*event_rules(events)]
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
            sample_count=sample_count,
            beats=beats,
            unreadable=unreadable,
            absent=absent,
            clipped=Spans(self._spans["clipped"].edges),
            events=events._replace(atrial_arrhythmia=af),
            inverted=2 * self._inverted_count > readable,
            rate_at_other_speed_bpm=self._first.rate_at_other_speed_bpm if label != NORMAL else np.nan,
            episodes=episodes_of(af, windows),
            af_burden=af_burden(af, unreadable, readable),
            is_contested=_is_contested(label, windows, recorded, af) or (not af and _has_brief_af(events)),
        )

    def _pauses(self, beats: BeatSeries) -> list[SampleSpan]:
        """A window that lies wholly in a pause cannot know how quiet it is, for it has no beat to compare with."""
        gains, heartless = self._columns["gain"].values(), self._columns["heartless"].values().reshape(-1, 2)
        most_gain = _STILL_IN_BEAT_HEIGHTS * np.median(gains) if len(gains) else 0
        still = heartless[self._columns["heartless_gain"].values() < most_gain]
        is_empty = np.diff(np.searchsorted(beats.positions, still)).ravel() == 0
        return joined([*self._spans["pause"], *map(tuple, still[is_empty].tolist())])


def _doubt_intervals_across(spans: list[SampleSpan], beats: BeatSeries, longer_than_s: float) -> None:
    """Where beats were too fast to count, the time between those that were counted is no slow heart rate."""
    for first, last in np.searchsorted(beats.positions, np.reshape(spans, (-1, 2)).astype(np.int64)):
        rr_s = beats.rr_s[first : last + 1]
        rr_s[rr_s > longer_than_s] = np.nan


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
    if readable <= MIN_USABLE_FRACTION * recorded:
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


def _has_brief_af(events: Events) -> bool:
    return bool(events.sure_atrial_arrhythmia) or longest_s(events.atrial_arrhythmia) >= _BRIEF_AF_S


def _is_contested(label: int, windows: WindowTable, recorded: int, af: list[SampleSpan]) -> bool:
    """A brief episode may be a run of premature beats; and noise, or windows like AF, may hide a true one."""
    if label == AF:
        return total_length(af) < _SURE_AF_S * RATE_HZ
    like_af = windows.readable[windows.labels == AF].sum()
    if label == NORMAL:
        return bool(like_af > 0 or windows.readable.sum() < _SURE_READABLE_SHARE * recorded)
    return bool(label == OTHER and not af and like_af > _UNEXPLAINED_AF_SHARE * windows.readable.sum())
