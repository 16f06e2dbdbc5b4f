"""A few plain sentences: the gravest thing first, and then what to do."""

from collections.abc import Sequence

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.interpretation.findings import WordedFinding, capitalised
from leadone.analysis.interpretation.times import from_to
from leadone.result import Label
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, intersection, longest, total_length, union, without
from leadone.signal.windows import HOP_S, is_strip

_IF_URGENT = (
    "This may be an artefact, but it can be dangerous: anyone who feels unwell should seek emergency help now, "
    "and a clinician should see the recording without delay."
)
_IF_FLAGGED = (
    "This may be an artefact; a clinician should see it, and anyone who feels unwell should seek help now."
)
_IF_CONFIRMED = "A reviewer has confirmed this; anyone who feels unwell should seek help now."
_IF_CONFIRMED_URGENT = (
    "A reviewer has confirmed this, and it can be dangerous: it needs a clinician's attention without delay, and "
    "anyone who feels unwell should seek emergency help now."
)
_IF_NOISY = "Noise can hide a dangerous rhythm, so anyone who feels unwell should seek help now."
_IF_UNCERTAIN = "This answer is uncertain: record again or ask a clinician."
_NOTABLE_UNREAD_SHARE = 0.25
_MAX_PHRASES = 3


def summarise(
    annotation: Annotation,
    findings: Sequence[WordedFinding],
    rate_bpm: int | None,
    af: Spans,
    af_burden: float | None,
) -> str:
    context = annotation.context
    urgent, flagged = (
        [each.phrase for each in findings if each.priority == level] for level in ("urgent", "review")
    )
    routine = [each for each in findings if each.priority == "routine" and each.phrase]
    rate = "" if rate_bpm is None else f" at {rate_bpm} bpm"
    has_af = bool(af) or context.label == "af"
    confirmed = {code for code, spans in annotation.set_rhythms.items() if spans}
    is_confirmed = bool(findings) and findings[0].code in confirmed
    if urgent:
        advice = _IF_CONFIRMED_URGENT if is_confirmed else _IF_URGENT
        return f"Signs of {_listed(urgent)}.{_also(flagged + ['atrial fibrillation'] * has_af)} {advice}"
    if has_af:
        where = f"{rate}{_because(context.reasons)}"
        if af and af_burden is not None:
            where = f" in {max(af_burden, 0.01):.0%} of the readable time, the longest episode {from_to(longest(af))}"
        is_confirmed = "atrial_fibrillation" in confirmed or (context.label, context.label_source) == (
            "af",
            "reviewer",
        )
        return f"Signs of atrial fibrillation{where}.{_also(flagged)} {_IF_CONFIRMED if is_confirmed else _IF_FLAGGED}"
    if flagged:
        opening = _listed(flagged) if flagged[0].startswith(("a ", "no ")) else f"Signs of {_listed(flagged)}"
        return f"{capitalised(opening)}{_with(routine)}. {_IF_CONFIRMED if is_confirmed else _IF_FLAGGED}"
    if context.label == "noisy":
        advice = findings[0].description.partition(". ")[2]
        return f"Too noisy to classify: {findings[0].phrase}. {advice} {_IF_NOISY}"
    unread = total_length(annotation.rhythms["unreadable"]) / annotation.sample_count
    unread_note = f" {unread:.0%} of the recording could not be read." * (unread >= _NOTABLE_UNREAD_SHARE)
    return f"{_routine(annotation, routine, rate)}{unread_note}{'' if context.is_confident else f' {_IF_UNCERTAIN}'}"


def label_note(label: Label, source: str) -> str:
    """For the summary's end, where the label is not the model's."""
    if source == "model":
        return ""
    origin = "was set by a reviewer" if source == "reviewer" else "follows a reviewer's corrections"
    return (
        f" The label, {'AF' if label == 'af' else label}, {origin}; the probabilities are still the model's."
    )


def _routine(annotation: Annotation, findings: list[WordedFinding], rate: str) -> str:
    context = annotation.context
    may_be_af = context.may_be_af or annotation.rhythms["paced"]
    of_af = "; atrial fibrillation is not ruled out" if may_be_af else "; no sign of atrial fibrillation"
    if context.label == "normal":
        is_all_normal = is_strip(annotation.sample_count) or annotation.marks["normal"] == [
            (0, annotation.sample_count)
        ]
        rest = _with(findings) or (of_af if may_be_af else ", with no sign of atrial fibrillation")
        return f"{'Normal' if is_all_normal else 'Mostly normal'} rhythm{rate}{rest}."
    reasons = _reasons(annotation, findings)
    also = _also([each.phrase for each in findings if each not in reasons])
    if reasons:
        return f"Not a normal rhythm, because of {_listed([each.phrase for each in reasons])}{of_af}.{also}"
    return f"Not a plainly normal rhythm{rate}{_because(context.reasons)}{of_af}.{also}"


def _reasons(annotation: Annotation, findings: list[WordedFinding]) -> list[WordedFinding]:
    """Those that lie in a good share of the time that is not normal, the widest first."""
    if is_strip(annotation.sample_count):
        return findings
    marks, reach = annotation.marks, HOP_S * RATE_HZ // 2  # A finding decides the window that holds it.
    abnormal = without([(0, annotation.sample_count)], union(marks["normal"], marks["noisy"]))
    min_length = thresholds.OTHER_SHARE * total_length(abnormal)

    def explained(finding: WordedFinding) -> float:
        if finding.spans == [
            annotation.context.evidence_span
        ]:  # Measured on one window, it stands for the rest.
            return min_length
        around = union([(start - reach, end + reach) for start, end in finding.spans])
        return total_length(intersection(around, abnormal))

    ranked = sorted(((explained(each), each) for each in findings), key=lambda pair: -pair[0])
    return [finding for length, finding in ranked if length >= min_length]


def _with(findings: Sequence[WordedFinding]) -> str:
    return f", with {_listed([each.phrase for each in findings])}" if findings else ""


def _also(phrases: Sequence[str]) -> str:
    return f" Also seen: {_listed(phrases)}." if phrases else ""


def _because(signs: Sequence[str]) -> str:
    return f": {_listed(signs)}" if signs else ""


def _listed(phrases: Sequence[str]) -> str:
    *first, last = phrases[:_MAX_PHRASES]
    return f"{', '.join(first)} and {last}" if first else last
