"""Plain findings: what `other` means in this recording, or what is wrong with a noisy one."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from leadone.analysis.merge import Overview
from leadone.models.classifier import NOISY
from leadone.result import Measurements
from leadone.signal.arrays import total_length
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.resample import RATE_HZ

# The rates past which the challenge's experts called a sinus rhythm `other`.
SLOW_BPM = 50
FAST_BPM = 100
PAUSE_S = 2.0
WIDE_QRS_MS = 120
LONG_PR_MS = 200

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


def find(overview: Overview, measurements: Measurements) -> list[Noted]:
    if overview.label == NOISY:
        return list(_faults(overview))
    return [
        *_rate(measurements.heart_rate_bpm),
        *_beats(overview),
        *_pauses(overview),
        *_conduction(measurements),
    ]


def clock(time_s: float) -> str:
    return f"{time_s:.1f} s" if time_s < 60 else f"{int(time_s // 60)} min {int(time_s % 60)} s"


def _rate(rate_bpm: int | None) -> Iterator[Noted]:
    if rate_bpm is not None and rate_bpm < SLOW_BPM:
        phrase = f"a slow heart rate of {rate_bpm} bpm (bradycardia)"
        yield Noted("bradycardia", phrase, f"Slow heart rate: {rate_bpm} bpm, under {SLOW_BPM}.")
    if rate_bpm is not None and rate_bpm > FAST_BPM:
        phrase = f"a fast heart rate of {rate_bpm} bpm (tachycardia)"
        yield Noted("tachycardia", phrase, f"Fast heart rate: {rate_bpm} bpm, over {FAST_BPM}.")


def _beats(overview: Overview) -> Iterator[Noted]:
    letters = _LETTERS[overview.beats.kinds].tobytes()
    for kind, origin in ((SUPRAVENTRICULAR, "atrial"), (VENTRICULAR, "ventricular")):
        if count := letters.count(_LETTERS.item(kind)):
            phrase = f"{count} premature {origin} beat{'s' * (count > 1)}"
            first = clock(overview.beats.positions[letters.index(_LETTERS.item(kind))] / RATE_HZ)
            description = f"{phrase} among {len(letters)}, {'the first ' * (count > 1)}at {first}."
            yield Noted(f"premature_{origin}_beats", phrase, description)
    for code, ordinal, pattern in _PATTERNS:
        if match := pattern.search(letters):
            start = clock(overview.beats.positions[match.start()] / RATE_HZ)
            yield Noted(code, code, f"{code.capitalize()}: every {ordinal} beat is premature, from {start}.")


def _pauses(overview: Overview) -> Iterator[Noted]:
    pauses = (overview.beats.rr_s >= PAUSE_S).nonzero()[0]
    if len(pauses):
        longest = pauses[overview.beats.rr_s[pauses].argmax()]
        phrase = f"a pause of {overview.beats.rr_s[longest]:.1f} s"
        more = f", the longest of {len(pauses)}" if len(pauses) > 1 else ""
        yield Noted(
            "pause",
            phrase,
            f"A{phrase[1:]} from {clock(overview.beats.positions[longest] / RATE_HZ - overview.beats.rr_s[longest])}{more}.",
        )


def _conduction(measurements: Measurements) -> Iterator[Noted]:
    if (qrs_ms := measurements.qrs_ms) and qrs_ms >= WIDE_QRS_MS:
        yield Noted(
            "wide_qrs", f"a wide QRS of {qrs_ms} ms", f"Wide QRS: {qrs_ms} ms, {WIDE_QRS_MS} or more."
        )
    if (pr_ms := measurements.pr_ms) and pr_ms > LONG_PR_MS:
        yield Noted(
            "long_pr",
            f"a long PR interval of {pr_ms} ms",
            f"Long PR interval: {pr_ms} ms, over {LONG_PR_MS}.",
        )


def _faults(overview: Overview) -> Iterator[Noted]:
    def fault(code: str, phrase: str, advice: str) -> Noted:
        return Noted(code, phrase, f"{phrase[0].upper()}{phrase[1:]}. {advice}")

    if total_length(overview.absent) > overview.sample_count / 2:
        advice = "Keep both electrodes in contact with the skin for the whole recording."
        yield fault("no_signal", "most of it is flat or missing", advice)
    elif not overview.telling.has_heartbeat:
        advice = "Check that both electrodes touch bare skin, move away from chargers, and record again."
        yield fault("no_heartbeat", "no repeating heartbeat could be found", advice)
    elif overview.telling.noise_is_fast:
        advice = "Relax the arms, touch the electrodes lightly, and record again."
        yield fault("muscle_noise", "fast noise, as from tense muscles, hides the waves", advice)
    else:
        advice = "Sit still with the arms resting on a table, moisten dry fingers, and record again."
        yield fault("motion_artefact", "swings from movement or poor contact hide the beats", advice)
