"""How right the beats' kinds are once a reviewer has looked at the largest templates, and at nothing else."""

from collections.abc import Iterator

import numpy as np

from leadone.analysis.annotation.annotation import Annotation
from leadone.result import BeatKind, Result
from leadone.review.changes import SetTemplate
from leadone.review.corrections import correct
from leadone.review.results import corrected_result, templates_of
from leadone.signal.arrays import Indices
from leadone.training.evaluation.bench import Bench, ratio
from leadone.training.evaluation.comparison import (
    NORMAL,
    SUPRAVENTRICULAR,
    VENTRICULAR,
    Reading,
    beat_counts,
    true_classes,
    typing_tally,
)
from leadone.training.evaluation.ec57 import BEAT_DATABASES, is_scored

TEMPLATE_COUNT = 20
_KINDS: dict[int, BeatKind] = {
    NORMAL: "normal",
    SUPRAVENTRICULAR: "supraventricular",
    VENTRICULAR: "ventricular",
}
_NOT_BY_TIMING: tuple[BeatKind, ...] = ("ventricular", "unknown")


def changes_from_truth(reference: Reading, result: Result, annotation: Annotation) -> Iterator[SetTemplate]:
    """A shape is ventricular or not by most of its beats. If not, its normal and supraventricular beats stay."""
    truth = true_classes(reference, (1000 * np.array(result.beats.time_s)).round().astype(np.int64))
    numbers, kinds = np.array(result.beats.template), np.array(result.beats.kind)
    shapes = [each.id for each in templates_of(annotation) if each.id]  # Template 0 is no shape.
    for number in shapes[:TEMPLATE_COUNT]:
        votes = np.bincount(truth[numbers == number], minlength=len(_KINDS))
        if (commonest := int(votes.argmax())) == VENTRICULAR:
            yield SetTemplate(op="set_template", template=number, kind="ventricular")
        elif commonest in _KINDS:
            for kind in _NOT_BY_TIMING:
                if len(mistyped := truth[(numbers == number) & (kinds == kind)]):
                    is_early = (mistyped == SUPRAVENTRICULAR).sum() > (mistyped == NORMAL).sum()
                    new_kind = _KINDS[SUPRAVENTRICULAR if is_early else NORMAL]
                    yield SetTemplate(op="set_template", template=number, kind=new_kind, from_kind=kind)


def relabelled(reference: Reading, result: Result, annotation: Annotation) -> Result:
    changes = changes_from_truth(reference, result, annotation)
    return corrected_result(result, correct(annotation, changes, result.label))


def report(bench: Bench) -> Iterator[str]:
    yield f"\nBeats before and after relabelling each record's {TEMPLATE_COUNT} largest templates from the truth"
    for database in BEAT_DATABASES:
        before, after = [], []
        for record, result, annotation in bench.analyses(database):
            if is_scored(record):
                reference = Reading.of_record(record)
                before.append(beat_counts(reference, Reading.of_result(result)))
                after.append(
                    beat_counts(reference, Reading.of_result(relabelled(reference, result, annotation)))
                )
        yield f"{bench.title(database)}: {len(before)} records"
        if before:
            columns = [_figures(np.sum(each, axis=0)) for each in (before, after)]
            yield from (f"  {title:<32}{old:<30}{columns[1][title]}" for title, old in columns[0].items())


def _figures(counts: Indices) -> dict[str, str]:
    """Accuracy is over the true beats of the three kinds, and a missed beat is wrong."""
    tallies = {kind: typing_tally(counts, beat_class) for beat_class, kind in _KINDS.items()}
    right, count = sum(each.found for each in tallies.values()), sum(each.true for each in tallies.values())
    figures = {"accuracy": ratio(right, count)}
    for kind in (_KINDS[VENTRICULAR], _KINDS[SUPRAVENTRICULAR]):
        figures[f"{kind} sensitivity"] = ratio(*tallies[kind][:2])
        figures[f"{kind} predictivity"] = ratio(*tallies[kind][2:])
    return figures
