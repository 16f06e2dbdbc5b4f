"""A few plain sentences: the gravest thing first, and then what to do."""

from collections.abc import Sequence

from leadone.analysis.findings import Noted
from leadone.analysis.overview import Overview
from leadone.analysis.times import from_to
from leadone.models.classifier import AF, NOISY, NORMAL
from leadone.signal.arrays import total_length

_IF_URGENT = (
    "This may be an artefact, but it can be dangerous: anyone who feels unwell should seek emergency help now, "
    "and a clinician should see the recording without delay."
)
_IF_FLAGGED = (
    "This may be an artefact; a clinician should see it, and anyone who feels unwell should seek help now."
)
_IF_NOISY = "Noise can hide a dangerous rhythm, so anyone who feels unwell should seek help now."
_IF_UNCERTAIN = "This answer is uncertain: record again or ask a clinician."
_NOTABLE_UNREAD_SHARE = 0.25
_MAX_PHRASES = 3
_POSSIBLE_AF = 0.1


def summarise(overview: Overview, findings: Sequence[Noted], signs: Sequence[str], confident: bool) -> str:
    """`signs` are short phrases for what speaks for the label, the strongest first."""
    if overview.label == NOISY:
        advice = findings[0].description.partition(". ")[2]
        return f"Too noisy to classify: {findings[0].phrase}. {advice} {_IF_NOISY}"
    urgent, flagged, routine = (
        [each.phrase for each in findings if each.priority == priority and each.phrase]
        for priority in ("urgent", "review", "routine")
    )
    rate = "" if overview.heart_rate_bpm is None else f" at {overview.heart_rate_bpm} bpm"
    if urgent:
        also = flagged + ["atrial fibrillation"] * (overview.label == AF)
        return f"Signs of {_listed(urgent)}. {f'Also seen: {_listed(also)}. ' if also else ''}{_IF_URGENT}"
    if overview.label == AF:
        also_seen = f" Also seen: {_listed(flagged)}." if flagged else ""
        return f"{_fibrillation(overview, rate, signs)}.{also_seen} {_IF_FLAGGED}"
    if flagged:
        return f"{_with_signs_of(_listed(flagged))}{f', with {_listed(routine)}' if routine else ''}. {_IF_FLAGGED}"
    may_be_af = overview.probabilities[AF] >= _POSSIBLE_AF or overview.is_contested
    of_af = "; atrial fibrillation is not ruled out" if may_be_af else "; no sign of atrial fibrillation"
    if overview.label == NORMAL:
        sentence = f"{'Mostly normal' if len(overview.episodes) > 1 else 'Normal'} rhythm{rate}"
        sentence += (
            f", with {_listed(routine)}"
            if routine
            else of_af
            if may_be_af
            else ", with no sign of atrial fibrillation"
        )
    elif routine:
        sentence = f"Not a normal rhythm, because of {_listed(routine)}{of_af}"
    else:
        sentence = f"Not a plainly normal rhythm{rate}{_because(signs)}{of_af}"
    unread = total_length(overview.unreadable) / overview.sample_count
    unread_note = (
        f" {unread:.0%} of the recording could not be read." if unread >= _NOTABLE_UNREAD_SHARE else ""
    )
    return f"{sentence}.{unread_note}{'' if confident else f' {_IF_UNCERTAIN}'}"


def _with_signs_of(phrases: str) -> str:
    return (
        f"{phrases[0].upper()}{phrases[1:]}" if phrases.startswith(("a ", "no ")) else f"Signs of {phrases}"
    )


def _fibrillation(overview: Overview, rate: str, signs: Sequence[str]) -> str:
    if overview.episodes and overview.af_burden is not None:
        longest = max(overview.events.atrial_arrhythmia, key=lambda span: span[1] - span[0])
        share = f"{max(overview.af_burden, 0.01):.0%}"
        return f"Signs of atrial fibrillation in {share} of the readable time, the longest episode {from_to(longest)}"
    return f"Signs of atrial fibrillation{rate}{_because(signs)}"


def _because(signs: Sequence[str]) -> str:
    return f": {_listed(signs)}" if signs else ""


def _listed(phrases: Sequence[str]) -> str:
    *first, last = phrases[:_MAX_PHRASES]
    return f"{', '.join(first)} and {last}" if first else last
