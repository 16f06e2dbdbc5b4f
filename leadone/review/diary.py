"""Adds entries to the patient's diary."""

import math
from collections.abc import Iterable
from dataclasses import replace

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.interpretation.interpret import findings_of
from leadone.analysis.interpretation.symptoms import symptoms_of
from leadone.recording import Symptom, checked_symptoms
from leadone.result import Entry

Diary = Iterable[tuple[float, str]]


def joined(diary: Diary, added: Diary) -> tuple[Symptom, ...]:
    """In order of time. An entry that is there already is not added again, so a request may be repeated."""
    kept = [Symptom(*entry) for entry in diary]
    return checked_symptoms([*kept, *{Symptom(*entry) for entry in added}.difference(kept)], math.inf)


def with_symptoms(annotation: Annotation, added: Diary) -> tuple[Annotation, list[Entry]]:
    """The annotation with these too, and its result's `symptoms`."""
    entries = joined(annotation.context.diary, checked_symptoms(added, annotation.duration_s))
    context = replace(annotation.context, diary=[(time_s, text) for time_s, text in entries])
    annotation = replace(annotation, context=context)
    return annotation, symptoms_of(annotation, findings_of(annotation)[1])
