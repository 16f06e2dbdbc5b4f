"""Adds entries to the patient's diary."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import starmap

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.interpretation.interpret import findings_of
from leadone.analysis.interpretation.symptoms import symptoms_of
from leadone.ranges import SamplesOf
from leadone.recording import Recording, Symptom, checked_symptoms, describe, recording_of, symptoms_within
from leadone.result import Entry

Diary = Iterable[tuple[float, str]]


def joined(diary: Diary, added: Diary) -> tuple[Symptom, ...]:
    """In order of time. An entry that is there already is not added again, so a request may be repeated."""
    kept = [Symptom(*entry) for entry in diary]
    return checked_symptoms([*kept, *{Symptom(*entry) for entry in added}.difference(kept)], math.inf)


def with_senders_diary(recording: Recording, added: Diary, options: Mapping[str, object]) -> Recording:
    """Times count from the file's first sample. Where the options chose a part, entries outside it are left out."""
    if not added:
        return recording
    description = describe(recording)
    if options.get("start_s") or options.get("duration_s"):
        added = symptoms_within(starmap(Symptom, added), description.start_s, description.duration_s)
    symptoms = joined(description.symptoms, checked_symptoms(added, description.duration_s))
    return recording_of(SamplesOf(recording), replace(description, symptoms=symptoms))


def with_symptoms(annotation: Annotation, added: Diary) -> tuple[Annotation, list[Entry]]:
    """The annotation with these too, and its result's `symptoms`."""
    entries = joined(annotation.context.diary, checked_symptoms(added, annotation.duration_s))
    context = replace(annotation.context, diary=[(time_s, text) for time_s, text in entries])
    annotation = replace(annotation, context=context)
    return annotation, symptoms_of(annotation, findings_of(annotation)[1])
