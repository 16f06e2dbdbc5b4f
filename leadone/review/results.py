"""What a reviewer sees: the result with the corrections so far, and the templates to correct."""

import numpy as np
from pydantic import BaseModel, Field

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.interpretation.interpret import ALL_TIME, interpret
from leadone.analysis.interpretation.summary import label_note
from leadone.result import BEAT_KINDS, PRIORITIES, BeatKind, Label, Priority, Result, Span
from leadone.signal.resample import RATE_HZ
from leadone.signal.waveforms import WAVEFORM_OFFSETS

_MAX_EXAMPLES = 8
_LABEL_WORDS: dict[Label, str] = {
    "normal": "Normal rhythm.",
    "af": "Atrial fibrillation.",
    "other": "Not a normal rhythm.",
    "noisy": "Too noisy to classify.",
}


class Template(BaseModel):
    """One shape of beat. Template 0 holds the beats that are like no other."""

    id: int
    kind: BeatKind = Field(description="The commonest among its beats.")
    count: int
    counts: dict[BeatKind, int]
    waveform: list[float] = Field(description="The mean beat, upright. A typical QRS is about 1 tall.")
    sampling_rate_hz: float
    start_ms: float = Field(description="Of the waveform, from the middle of the QRS.")
    examples_s: list[float] = Field(description="The times of a few of its beats, spread over the recording.")


def templates_of(annotation: Annotation) -> list[Template]:
    """The commonest first."""
    templates, sign = [], -1 if annotation.context.is_inverted else 1
    for number in np.unique(annotation.beats["template"]).tolist():
        beats = annotation.beats[annotation.beats["template"] == number]
        counts = np.bincount(beats["kind"], minlength=len(BEAT_KINDS))
        examples = beats["position"][:: -(-len(beats) // _MAX_EXAMPLES)]
        template = Template(
            id=number,
            kind=BEAT_KINDS[counts.argmax()],
            count=len(beats),
            counts=dict(zip(BEAT_KINDS, counts.tolist(), strict=True)),
            waveform=(sign * annotation.templates[number].astype(np.float64)).round(3).tolist(),
            sampling_rate_hz=RATE_HZ / (WAVEFORM_OFFSETS[1] - WAVEFORM_OFFSETS[0]),
            start_ms=1000 * WAVEFORM_OFFSETS[0] / RATE_HZ,
            examples_s=[*map(annotation.seconds, examples.tolist())],
        )
        templates.append(template)
    return sorted(templates, key=lambda each: -each.count)


def corrected_result(machine: Result, annotation: Annotation, listed_s: Span = ALL_TIME) -> Result:
    """Probabilities, signs and evidence stay the machine's. Beats and rhythms are listed for `listed_s`."""
    return Result.model_validate({**vars(machine), **interpret(annotation, listed_s)})


def relabelled_result(machine: Result, label: Label) -> Result:
    """For a result from 0.1.0 or 0.2.0. It has no annotation, so its findings and episodes stay."""
    findings = [each for each in machine.findings if machine.label != "noisy" or label == "noisy"]
    of_label: Priority = "review" if label == "af" else "routine"
    priority = max([of_label, *(each.priority or "routine" for each in findings)], key=PRIORITIES.index)
    flagged = [each.description for each in findings if each.priority in ("review", "urgent")]
    summary = " ".join([*flagged, _LABEL_WORDS[label]]) + label_note(label, "reviewer")
    changed = {"label": label, "label_source": "reviewer", "confident": True, "findings": findings}
    return machine.model_copy(update=changed | {"priority": priority, "summary": summary})
