"""Derives the content of a review's next version. These calls block."""

from collections.abc import Iterable, Sequence

import orjson

from leadone.analysis.annotation.annotation import Annotation
from leadone.errors import InputError
from leadone.recording import HOUR_S
from leadone.result import Result
from leadone.review.changes import Change, SetLabel
from leadone.review.corrections import correct
from leadone.review.diary import with_symptoms
from leadone.review.difference import difference, with_difference
from leadone.review.results import corrected_result, relabelled_result
from leadone_common.contents import stored_annotation
from leadone_common.store.records import StoredAnalysis, result_json
from leadone_common.store.review_records import Content

_NO_ANNOTATION = (
    "This analysis was stored by a release before 0.3.0, which kept too little to derive its result again. It can "
    "be signed, and its label set. For anything else, send the recording again."
)


def corrected(analysis: StoredAnalysis, base: Content | None, changes: Sequence[Change]) -> Content:
    """`analysis` holds the machine's result, and `base` is what the changes are made to, if not to that."""
    machine = Result.model_validate_json(analysis.result_json or b"")
    original = stored_annotation(analysis, machine)
    if original is None:
        return _relabelled(machine, changes)
    annotation = correct(_annotation_of(base, original), changes, machine.label)
    listed_s = (0.0, HOUR_S if analysis.next_beats_start_s else float("inf"))
    result = corrected_result(machine, annotation, listed_s)
    return Content(result_json(vars(result)), difference(original, annotation))


def with_diary(
    analysis: StoredAnalysis, base: Content | None, symptoms: Iterable[tuple[float, str]]
) -> Content | None:
    """Only the result's `symptoms` change. It is `base` itself if that has all of these."""
    original = stored_annotation(analysis, Result.model_validate_json(analysis.result_json or b""))
    if original is None:
        raise InputError(_NO_ANNOTATION, "symptoms")
    before = _annotation_of(base, original)
    annotation, placed = with_symptoms(before, symptoms)
    if len(annotation.context.diary) == len(before.context.diary):
        return base
    result = orjson.loads(analysis.showing(base).result_json or b"") | {"symptoms": placed}
    return Content(orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY), difference(original, annotation))


def with_late_symptoms(analysis: StoredAnalysis) -> StoredAnalysis:
    """For a report of the machine's result. The patient's entries are no reviewer's draft, so they are shown."""
    if analysis.approval or not analysis.review.late_symptoms:
        return analysis
    return analysis.showing(with_diary(analysis, None, analysis.review.late_symptoms))


def _annotation_of(content: Content | None, original: Annotation) -> Annotation:
    return with_difference(original, content.difference) if content and content.difference else original


def _relabelled(machine: Result, changes: Sequence[Change]) -> Content:
    label = machine.label
    for number, change in enumerate(changes):
        if not isinstance(change, SetLabel):
            raise InputError(_NO_ANNOTATION, f"changes.{number}.op")
        label = change.label
    return Content(result_json(vars(relabelled_result(machine, label))), None)
