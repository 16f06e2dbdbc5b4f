"""Findings in plain words, each with its place and its priority: the gravest first."""

import re
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import BEAT_REACH, Annotation, Mark
from leadone.analysis.annotation.onsets import RateHistory
from leadone.analysis.annotation.rates import mean_rate_bpm, rate_bpm, spans_past_rate
from leadone.analysis.annotation.usual_beats import has_only_shape, has_usual_shape, seems_aberrant
from leadone.analysis.interpretation.times import clock, from_to
from leadone.result import PRIORITIES, Measurements, Priority, RhythmCode
from leadone.signal.arrays import count
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, VENTRICULAR
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, are_inside, lasting, length, longest, overlap, total_length, union
from leadone.signal.windows import is_strip

_LETTERS = np.frombuffer(b"NSV?", np.uint8)
PATTERNS = (
    ("bigeminy", "second", re.compile(rb"(?:N[SV]){3,}")),
    ("trigeminy", "third", re.compile(rb"(?:NN[SV]){3,}")),
)
_MIN_CLIPPED_PEAKS = 3
# The finding's code, its word, the side of the limit, the limit, the extreme limit and its mark.
_RateLimits = tuple[str, str, str, int, int, Mark]
_SLOW: _RateLimits = (
    "bradycardia",
    "slow",
    "under",
    thresholds.SLOW_BPM,
    thresholds.VERY_SLOW_BPM,
    "very_slow",
)
_FAST: _RateLimits = (
    "tachycardia",
    "fast",
    "over",
    thresholds.FAST_BPM,
    thresholds.VERY_FAST_BPM,
    "very_fast",
)
# What is wrong with a noisy recording, and what to try.
_FAULTS = {
    "no_signal": (
        "most of it is flat or missing",
        "Keep both electrodes in contact with the skin for the whole recording.",
    ),
    "not_ecg": (
        "this looks like a pulse wave (PPG) or another signal, not like an ECG",
        "Check the sensor and the channel, and record again.",
    ),
    "no_heartbeat": (
        "no repeating heartbeat could be found",
        "Check that both electrodes touch bare skin, move away from chargers, and record again.",
    ),
    "muscle_noise": (
        "fast noise, as from tense muscles, hides the waves",
        "Relax the arms, touch the electrodes lightly, and record again.",
    ),
    "motion_artefact": (
        "swings from movement or poor contact hide the beats",
        "Sit still with the arms resting on a table, moisten dry fingers, and record again.",
    ),
}


class WordedFinding(NamedTuple):
    """`phrase` fits into the summary; `description` stands alone."""

    code: str
    phrase: str
    description: str
    spans: Spans
    priority: Priority = "routine"


def find(annotation: Annotation, measurements: Measurements) -> list[WordedFinding]:
    findings = [
        *_ventricular(annotation),
        *_pauses(annotation),
        *_rate(annotation, measurements.heart_rate_bpm, _SLOW),
        *_rate(annotation, measurements.heart_rate_bpm, _FAST),
        *_block(annotation),
        *_supraventricular(annotation),
        *_pacing(annotation),
    ]
    if annotation.context.label == "noisy":
        findings = [_fault(annotation), *findings]  # Only a reviewer's label leaves any others.
    else:
        findings += [
            *_premature_beats(annotation),
            *_intervals(annotation, measurements),
            *_clipping(annotation),
        ]
    return sorted(findings, key=lambda finding: -PRIORITIES.index(finding.priority))


def capitalised(phrase: str) -> str:
    return phrase[0].upper() + phrase[1:]


def _among(spans: Spans) -> str:
    return f", the longest of {len(spans)}" if len(spans) > 1 else ""


def _run(annotation: Annotation, code: RhythmCode, priority: Priority) -> WordedFinding:
    name, span = code.replace("_", " "), longest(spans := annotation.rhythms[code])
    rr_s = annotation.rr_s[annotation.beats_in(span)]
    size = f"{len(rr_s)} beats at {rate_bpm(rr_s[1:])} bpm" if len(rr_s) > 1 else "beats not counted"
    start, length_s = clock(span[0]), length(span) / RATE_HZ
    description = f"{name.capitalize()}: {size}, for {length_s:.1f} s from {start}{_among(spans)}."
    return WordedFinding(code, f"{name} ({size}, from {start})", description, spans, priority)


def _is_confirmed(annotation: Annotation, run: WordedFinding) -> bool:
    return bool(overlap(annotation.set_rhythms.get(cast(RhythmCode, run.code), []), longest(run.spans)))


def _in_doubt(run: WordedFinding, reason: str, rival: str) -> WordedFinding:
    """Where one lead cannot tell two rhythms apart, the flag stays and both are named."""
    description = f"{run.description} {reason}, so it may be {rival}."
    return run._replace(phrase=f"{run.phrase} or {rival}", description=description)


def _ventricular(annotation: Annotation) -> Iterator[WordedFinding]:
    if spans := annotation.rhythms["ventricular_fibrillation"]:
        name, place = "ventricular fibrillation or flutter", from_to(longest(spans))
        description = f"{name.capitalize()}: rapid waves in place of beats, {place}{_among(spans)}."
        yield WordedFinding("ventricular_fibrillation", f"{name} {place}", description, spans, "urgent")
    if spans := annotation.rhythms["ventricular_tachycardia"]:
        yield _ventricular_tachycardia(annotation, spans)


def _ventricular_tachycardia(annotation: Annotation, spans: Spans) -> WordedFinding:
    sustained = lasting(spans, min(thresholds.URGENT_VT_S * RATE_HZ, 0.9 * annotation.sample_count))
    run = _run(annotation, "ventricular_tachycardia", "urgent" if sustained else "review")
    span = longest(spans)
    if _is_confirmed(annotation, run):
        return run
    if all(seems_aberrant(annotation, each) for each in (span, *sustained)):
        rival = "atrial fibrillation or flutter with bundle branch block"
        return _in_doubt(run._replace(priority="review"), "The atria seem to set its pace", rival)
    if has_usual_shape(annotation, span):
        return _in_doubt(run, "Its beats have the usual shape", "a fast rhythm from the atria")
    if has_only_shape(annotation, span):
        return _in_doubt(
            run,
            "The recording has no other beat to compare",
            "a fast rhythm from the atria with bundle branch block",
        )
    return run


def _pauses(annotation: Annotation) -> Iterator[WordedFinding]:
    if not (spans := annotation.rhythms["pause"]):
        return
    first, last = annotation.positions[[0, -1]].tolist() if len(annotation.positions) else (0, 0)
    between_beats = [span for span in spans if first <= span[0] and span[1] <= last]
    # A pause stops a sample short of each of its beats.
    is_urgent = length(longest(between_beats)) + 2 >= thresholds.URGENT_PAUSE_S * RATE_HZ
    start, end = span = longest(between_beats if is_urgent else spans)
    duration = f"{length(span) / RATE_HZ:.1f} s"
    if span in between_beats:
        phrase = f"a pause of {duration} from {clock(start)}"
    elif end == annotation.sample_count:
        phrase = f"no beat in the last {duration}"
    else:
        phrase = (
            f"no beat for {duration} from {clock(start)}" if start else f"no beat in the first {duration}"
        )
    caveat = " Lost contact with the skin can look the same." * (is_urgent or span not in between_beats)
    description = f"{capitalised(phrase)}{_among(spans)}.{caveat}"
    yield WordedFinding("pause", phrase, description, spans, "urgent" if is_urgent else "review")


def _rate(annotation: Annotation, mean_bpm: int | None, limits: _RateLimits) -> Iterator[WordedFinding]:
    """An extreme stretch, or else the mean, or else the spells that a long recording's mean hides."""
    code, word, side, limit_bpm, extreme_bpm, mark = limits
    if spans := annotation.marks[mark]:
        bpm, place = mean_rate_bpm(annotation, longest(spans)), from_to(longest(spans))
        description = f"Very {word} heart rate: {bpm} bpm, {side} {extreme_bpm}, {place}."
        yield WordedFinding(
            code, f"a very {word} heart rate of {bpm} bpm ({code})", description, spans, "urgent"
        )
    elif mean_bpm is not None and (mean_bpm < limit_bpm if side == "under" else mean_bpm > limit_bpm):
        phrase, whole = f"a {word} heart rate of {mean_bpm} bpm ({code})", [(0, annotation.sample_count)]
        yield WordedFinding(
            code, phrase, f"{word.capitalize()} heart rate: {mean_bpm} bpm, {side} {limit_bpm}.", whole
        )
    elif spans := _spells(annotation, limit_bpm, slower=side == "under"):
        bpm, place = mean_rate_bpm(annotation, longest(spans)), from_to(longest(spans))
        description = (
            f"{word.capitalize()} heart rate: {bpm} bpm, {side} {limit_bpm}, {place}{_among(spans)}."
        )
        yield WordedFinding(code, f"a {word} heart rate of {bpm} bpm {place} ({code})", description, spans)


def _spells(annotation: Annotation, limit_bpm: int, *, slower: bool) -> Spans:
    if is_strip(annotation.sample_count) or annotation.context.label == "noisy":
        return []
    spans = spans_past_rate(annotation, limit_bpm, thresholds.SLOW_OR_FAST_S, slower=slower)
    readable = annotation.sample_count - total_length(annotation.rhythms["unreadable"])
    return spans if total_length(spans) >= thresholds.SLOW_OR_FAST_SHARE * readable else []


def _block(annotation: Annotation) -> Iterator[WordedFinding]:
    if spans := annotation.rhythms["av_block"]:
        place = from_to(longest(spans))
        if len(spans) > 1:
            place += f", and {len(spans) - 1} more time{'s' * (len(spans) > 2)}"
        phrase = "heart block (a P wave with no beat after it)"
        description = f"AV block of the second degree or worse: a P wave with no QRS after it, {place}."
        yield WordedFinding("av_block", phrase, description, spans, "review")


def _supraventricular(annotation: Annotation) -> Iterator[WordedFinding]:
    if spans := annotation.rhythms["atrial_flutter"]:
        description = (
            f"Atrial flutter: regular waves in place of P waves, {from_to(longest(spans))}{_among(spans)}."
        )
        yield WordedFinding("atrial_flutter", "atrial flutter", description, spans, "review")
    if spans := annotation.rhythms["supraventricular_tachycardia"]:
        run = _run(annotation, "supraventricular_tachycardia", "review")
        if not _is_confirmed(annotation, run) and RateHistory(annotation).onset(longest(spans)) == "unseen":
            run = _in_doubt(run, "No start or end is seen", "sinus tachycardia, as in exercise")
        yield run


def paced_share(annotation: Annotation) -> float | None:
    """Of the beats."""
    return round(count(annotation.is_paced) / len(annotation.beats), 4) if len(annotation.beats) else None


def _pacing(annotation: Annotation) -> Iterator[WordedFinding]:
    if spans := annotation.rhythms["paced"]:
        bpm, share = mean_rate_bpm(annotation, longest(spans)), paced_share(annotation)
        rate = f" at {bpm} bpm" if bpm else ""
        of_beats = f" {max(share, 0.01):.0%} of all beats are paced." if share else ""
        place = f"{from_to(longest(spans))}{_among(spans)}"
        description = f"Paced rhythm{rate}, {place}.{of_beats} Pacing can hide atrial fibrillation."
        yield WordedFinding("paced_rhythm", f"a paced rhythm{rate}", description, spans)


def _premature_beats(annotation: Annotation) -> Iterator[WordedFinding]:
    """Each count takes in the beats of runs, as the Holter table does. Runs alone are findings of their own."""
    kinds, positions, rhythms = annotation.beats["kind"], annotation.positions, annotation.rhythms
    if not (count(kinds == SUPRAVENTRICULAR) or count(kinds == VENTRICULAR)):
        return
    in_run = are_inside(
        positions, union(rhythms["ventricular_tachycardia"], rhythms["supraventricular_tachycardia"])
    )
    for kind, origin in ((SUPRAVENTRICULAR, "atrial"), (VENTRICULAR, "ventricular")):
        chosen, in_runs_count = positions[kinds == kind], count(in_run & (kinds == kind))
        if len(chosen) > in_runs_count:
            phrase = f"{len(chosen)} premature {origin} beat{'s' * (len(chosen) > 1)}"
            of_runs = f", {in_runs_count} of them in tachycardia" if in_runs_count else ""
            place = f"{'the first ' * (len(chosen) > 1)}at {clock(chosen[0])}"
            description = f"{phrase} among {len(kinds)}{of_runs}, {place}."
            edges = np.clip([chosen - BEAT_REACH, chosen + BEAT_REACH], 0, annotation.sample_count)
            spans = [*zip(*edges.tolist(), strict=True)]
            yield WordedFinding(f"premature_{origin}_beats", phrase, description, spans)
    letters = np.where(in_run, _LETTERS[-1], _LETTERS[kinds]).tobytes()
    for code, ordinal, pattern in PATTERNS:
        if spans := [annotation.span_of(each.start(), each.end() - 1) for each in pattern.finditer(letters)]:
            description = (
                f"{code.capitalize()}: every {ordinal} beat is premature, from {clock(spans[0][0])}."
            )
            yield WordedFinding(code, code, description, spans)


def _intervals(annotation: Annotation, measurements: Measurements) -> Iterator[WordedFinding]:
    spans = [annotation.context.evidence_span]
    if (qrs_ms := measurements.qrs_ms) and qrs_ms >= thresholds.WIDE_QRS_MS:
        description = f"Wide QRS: {qrs_ms} ms, {thresholds.WIDE_QRS_MS} or more."
        yield WordedFinding("wide_qrs", f"a wide QRS of {qrs_ms} ms", description, spans)
    if (pr_ms := measurements.pr_ms) and pr_ms > thresholds.LONG_PR_MS:
        description = f"Long PR interval: {pr_ms} ms, over {thresholds.LONG_PR_MS}."
        yield WordedFinding("long_pr", f"a long PR interval of {pr_ms} ms", description, spans)


def _clipping(annotation: Annotation) -> Iterator[WordedFinding]:
    if (peak_count := annotation.context.clipped_count) >= _MIN_CLIPPED_PEAKS:
        description = (
            f"The amplifier cut off {peak_count} peaks, so the waves are taller than they are shown."
        )
        yield WordedFinding("clipping", "", description, [annotation.context.clipped_span])


def _fault(annotation: Annotation) -> WordedFinding:
    code: str = annotation.context.noise_cause
    spans = annotation.marks["noise"] or [(0, annotation.sample_count)]
    if total_length(absent := annotation.marks["absent"]) > annotation.sample_count / 2:
        code, spans = "no_signal", absent
    phrase, advice = _FAULTS[code]
    return WordedFinding(code, phrase, f"{capitalised(phrase)}. {advice}", spans)
