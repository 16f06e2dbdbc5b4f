"""Findings in plain words, each with its place and its priority: the gravest first."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from leadone.analysis.overview import Overview
from leadone.analysis.times import clock, from_to, in_seconds
from leadone.models.classifier import AF, NOISY
from leadone.models.rules import longest_s
from leadone.result import PRIORITIES, Measurements, Priority
from leadone.signal.arrays import SampleSpan, total_length
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.events import BEAT_REACH, VERY_FAST_BPM, VERY_SLOW_BPM
from leadone.signal.resample import RATE_HZ
from leadone.signal.statistics import mean_and_deviation

# The rates past which the challenge's experts called a sinus rhythm `other`.
SLOW_BPM = 50
FAST_BPM = 100
WIDE_QRS_MS = 120
LONG_PR_MS = 200
URGENT_VT_S = 10.0
URGENT_PAUSE_S = 6.0

_MAX_SPANS = 100  # Of one finding; a Holter recording can hold thousands of premature beats.
_LETTERS = np.frombuffer(b"NSV?", np.uint8)
_PATTERNS = (
    ("bigeminy", "second", re.compile(rb"(?:N[SV]){3,}")),
    ("trigeminy", "third", re.compile(rb"(?:NN[SV]){3,}")),
)


class Noted(NamedTuple):
    """`phrase` fits into the summary; `description` stands alone."""

    code: str
    phrase: str
    description: str
    spans: list[SampleSpan]
    priority: Priority = "routine"

    def as_reported(self) -> dict[str, Any]:
        longest = sorted(sorted(self.spans, key=lambda span: span[0] - span[1])[:_MAX_SPANS])
        return {
            "code": self.code,
            "description": self.description,
            "priority": self.priority,
            "spans_s": in_seconds(longest),
        }


def find(overview: Overview, measurements: Measurements) -> list[Noted]:
    if overview.label == NOISY:
        return [_fault(overview)]
    findings = [
        *_ventricular(overview),
        *_pauses(overview),
        *_rate(overview),
        *_block(overview),
        *_supraventricular(overview),
        *_premature_beats(overview),
        *_intervals(overview, measurements),
        *_clipping(overview),
    ]
    return sorted(findings, key=lambda finding: -PRIORITIES.index(finding.priority))


def highest_priority(overview: Overview, findings: Sequence[Noted]) -> Priority:
    of_label: Priority = "review" if overview.label == AF else "routine"
    return max([of_label, *(finding.priority for finding in findings)], key=PRIORITIES.index)


def _longest(spans: list[SampleSpan]) -> SampleSpan:
    return max(spans, key=lambda span: span[1] - span[0])


def _among(spans: list[SampleSpan]) -> str:
    return f", the longest of {len(spans)}" if len(spans) > 1 else ""


def _beats_in(overview: Overview, span: SampleSpan) -> tuple[int, int]:
    """Their count, and their rate in bpm."""
    inside = overview.beats.positions[
        slice(*np.searchsorted(overview.beats.positions, (span[0], span[1] + 1)))
    ]
    return len(inside), round(60 * RATE_HZ / np.diff(inside).mean()) if len(inside) > 1 else 0


def _sure_rate_bpm(overview: Overview, span: SampleSpan) -> int:
    inside = slice(*np.searchsorted(overview.beats.positions, (span[0] + 1, span[1] + 1)))
    mean_s = mean_and_deviation(overview.beats.rr_s[inside])[0]
    return round(60 / mean_s) if mean_s > 0 else _beats_in(overview, span)[1]


def _run(overview: Overview, code: str, spans: list[SampleSpan], priority: Priority) -> Noted:
    name, span = code.replace("_", " "), _longest(spans)
    count, rate_bpm = _beats_in(overview, span)
    is_counted = count >= 3 and rate_bpm > FAST_BPM  # Or some of its beats could not be told apart.
    size = f"{count} beats at {rate_bpm} bpm" if is_counted else "beats not all counted"
    description = (
        f"{name.capitalize()}: {size}, for {longest_s(spans):.1f} s from {clock(span[0])}{_among(spans)}."
    )
    return Noted(code, f"{name} ({size}, from {clock(span[0])})", description, spans, priority)


def _ventricular(overview: Overview) -> Iterator[Noted]:
    if spans := overview.events.ventricular_fibrillation:
        place = from_to(_longest(spans))
        description = (
            f"Ventricular fibrillation or flutter: rapid waves in place of beats, {place}{_among(spans)}."
        )
        yield Noted(
            "ventricular_fibrillation",
            f"ventricular fibrillation or flutter {place}",
            description,
            spans,
            "urgent",
        )
    if spans := overview.events.ventricular_tachycardia:
        # A run that fills a strip of 8 to 10 s has not been seen to end.
        least_s = min(URGENT_VT_S, 0.9 * overview.sample_count / RATE_HZ)
        yield _run(
            overview, "ventricular_tachycardia", spans, "urgent" if longest_s(spans) >= least_s else "review"
        )


def _pauses(overview: Overview) -> Iterator[Noted]:
    if not (spans := overview.events.pause):
        return
    positions = overview.beats.positions
    between = [
        span for span in spans if len(positions) and positions[0] <= span[0] and span[1] <= positions[-1] + 1
    ]
    is_urgent = longest_s(between) + 1 / RATE_HZ >= URGENT_PAUSE_S
    start, end = span = _longest(between if is_urgent else spans)
    length = f"{(end - start) / RATE_HZ:.1f} s"
    if span in between:
        phrase = f"a pause of {length} from {clock(start)}"
    elif end == overview.sample_count:
        phrase = f"no beat in the last {length}"
    else:
        phrase = (
            f"no beat in the first {length}" if start == 0 else f"no beat for {length} from {clock(start)}"
        )
    caveat = " Lost contact with the skin can look the same." * (is_urgent or span not in between)
    description = f"{phrase[0].upper()}{phrase[1:]}{_among(spans)}.{caveat}"
    yield Noted("pause", phrase, description, spans, "urgent" if is_urgent else "review")


def _rate(overview: Overview) -> Iterator[Noted]:
    rate_bpm, events = overview.heart_rate_bpm, overview.events
    for code, word, side, extreme_spans, extreme_bpm, limit_bpm in (
        ("bradycardia", "slow", "under", events.very_slow, VERY_SLOW_BPM, SLOW_BPM),
        ("tachycardia", "fast", "over", events.very_fast, VERY_FAST_BPM, FAST_BPM),
    ):
        if extreme_spans:
            span = _longest(extreme_spans)
            there_bpm = _sure_rate_bpm(overview, span)
            description = f"Very {word} heart rate: {there_bpm} bpm, {side} {extreme_bpm}, {from_to(span)}."
            yield Noted(
                code,
                f"a very {word} heart rate of {there_bpm} bpm ({code})",
                description,
                extreme_spans,
                "urgent",
            )
        elif rate_bpm is not None and (rate_bpm < limit_bpm if side == "under" else rate_bpm > limit_bpm):
            description = f"{word.capitalize()} heart rate: {rate_bpm} bpm, {side} {limit_bpm}."
            yield Noted(
                code,
                f"a {word} heart rate of {rate_bpm} bpm ({code})",
                description,
                [(0, overview.sample_count)],
            )


def _block(overview: Overview) -> Iterator[Noted]:
    if spans := overview.events.av_block:
        place = from_to(_longest(spans)) + (
            f", and {len(spans) - 1} more time{'s' * (len(spans) > 2)}" if spans[1:] else ""
        )
        description = f"AV block of the second degree or worse: a P wave with no QRS after it, {place}."
        yield Noted("av_block", "heart block (a P wave with no beat after it)", description, spans, "review")


def _supraventricular(overview: Overview) -> Iterator[Noted]:
    if spans := overview.events.atrial_flutter:
        description = (
            f"Atrial flutter: regular waves in place of P waves, {from_to(_longest(spans))}{_among(spans)}."
        )
        yield Noted("atrial_flutter", "atrial flutter", description, spans, "review")
    if spans := overview.events.supraventricular_tachycardia:
        yield _run(overview, "supraventricular_tachycardia", spans, "review")


def _premature_beats(overview: Overview) -> Iterator[Noted]:
    positions, letters = overview.beats.positions, _LETTERS[overview.beats.kinds]
    for span in overview.events.ventricular_tachycardia + overview.events.supraventricular_tachycardia:
        letters[slice(*np.searchsorted(positions, span))] = ord("?")  # A run is a finding of its own.
    for kind, origin in ((SUPRAVENTRICULAR, "atrial"), (VENTRICULAR, "ventricular")):
        if chosen := positions[letters == _LETTERS[kind]].tolist():
            phrase = f"{len(chosen)} premature {origin} beat{'s' * (len(chosen) > 1)}"
            description = (
                f"{phrase} among {len(letters)}, {'the first ' * (len(chosen) > 1)}at {clock(chosen[0])}."
            )
            yield Noted(
                f"premature_{origin}_beats", phrase, description, [around(at, overview) for at in chosen]
            )
    for code, ordinal, pattern in _PATTERNS:
        matches = pattern.finditer(letters.tobytes())
        if spans := [
            (positions.item(each.start()), around(positions.item(each.end() - 1), overview)[1])
            for each in matches
        ]:
            description = (
                f"{code.capitalize()}: every {ordinal} beat is premature, from {clock(spans[0][0])}."
            )
            yield Noted(code, code, description, spans)


def around(position: int, overview: Overview) -> SampleSpan:
    return max(0, position - BEAT_REACH), min(overview.sample_count, position + BEAT_REACH)


def _intervals(overview: Overview, measurements: Measurements) -> Iterator[Noted]:
    measured = [(overview.telling.window.start, overview.telling.window.end)]
    if (qrs_ms := measurements.qrs_ms) and qrs_ms >= WIDE_QRS_MS:
        yield Noted(
            "wide_qrs",
            f"a wide QRS of {qrs_ms} ms",
            f"Wide QRS: {qrs_ms} ms, {WIDE_QRS_MS} or more.",
            measured,
        )
    if (pr_ms := measurements.pr_ms) and pr_ms > LONG_PR_MS:
        description = f"Long PR interval: {pr_ms} ms, over {LONG_PR_MS}."
        yield Noted("long_pr", f"a long PR interval of {pr_ms} ms", description, measured)


def _clipping(overview: Overview) -> Iterator[Noted]:
    if len(spans := overview.clipped) >= 3:
        description = (
            f"The amplifier cut off {len(spans)} peaks, so the waves are taller than they are shown."
        )
        yield Noted("clipping", "", description, [(spans[0][0], spans[-1][1])])


def _fault(overview: Overview) -> Noted:
    telling, spans = overview.telling, overview.unreadable or [(0, overview.sample_count)]
    if total_length(overview.absent) > overview.sample_count / 2:
        code, phrase, spans = "no_signal", "most of it is flat or missing", overview.absent
        advice = "Keep both electrodes in contact with the skin for the whole recording."
    elif telling.is_not_ecg:
        code, phrase = "not_ecg", "this looks like a pulse wave (PPG) or another signal, not like an ECG"
        advice = "Check the sensor and the channel, and record again."
    elif not telling.has_heartbeat:
        code, phrase = "no_heartbeat", "no repeating heartbeat could be found"
        advice = "Check that both electrodes touch bare skin, move away from chargers, and record again."
    elif telling.noise_is_fast:
        code, phrase = "muscle_noise", "fast noise, as from tense muscles, hides the waves"
        advice = "Relax the arms, touch the electrodes lightly, and record again."
    else:
        code, phrase = "motion_artefact", "swings from movement or poor contact hide the beats"
        advice = "Sit still with the arms resting on a table, moisten dry fingers, and record again."
    return Noted(code, phrase, f"{phrase[0].upper()}{phrase[1:]}. {advice}", spans)
