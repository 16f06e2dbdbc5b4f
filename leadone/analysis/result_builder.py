"""Joins the annotation of the whole and the evidence of its representative window into a Result's fields."""

from collections.abc import Callable
from math import isnan
from typing import NamedTuple

from leadone.analysis.annotation.annotation import Annotation, Context, NoiseCause, Table
from leadone.analysis.annotation.timeline import overall_label
from leadone.analysis.explanation.evidence import FeatureValues, class_evidence, node_decisions
from leadone.analysis.explanation.measurements import intervals_ms, median_beat, trusted_boundaries
from leadone.analysis.explanation.plausibility import rate_warnings, unit_warnings
from leadone.analysis.explanation.signs import read_signs
from leadone.analysis.first_pass import ClassifiedWindow
from leadone.analysis.interpretation.interpret import ALL_TIME, interpret
from leadone.analysis.second_pass import Annotator
from leadone.models.classifier import NORMAL
from leadone.models.model import Model
from leadone.recording import Description
from leadone.result import DISCLAIMER, LABELS, ResultFields, Span
from leadone.signal.arrays import SampleSpan
from leadone.signal.display import beat_height_mv
from leadone.signal.statistics import median
from leadone.signal.strip import Strip
from leadone.signal.windows import Window

_POSSIBLE_AF = 0.1
_MUSCLE_NOISE_RATIO = (
    1.5  # High-frequency noise over baseline wander, past which muscles are the likelier cause.
)


class Analysed(NamedTuple):
    fields: ResultFields
    annotation: Annotation


def build_result(
    annotator: Annotator,
    recording: Description,
    model: Model,
    version: str,
    classify: Callable[[Window], ClassifiedWindow],
    listed_s: Span = ALL_TIME,
) -> Analysed:
    """`classify` gives all that is known of a window, which is needed of one only."""
    annotation, windows = annotator.annotate(recording.duration_s)
    label = LABELS.index(overall_label(annotation))
    verdict, is_contested = windows.verdict(annotation, label), windows.is_contested(annotation, label)
    window, _, strip, values, prediction = classify(Window(*windows.rows.item(verdict.window)[:4]))
    prediction = prediction._replace(probabilities=verdict.window_probabilities, rule=verdict.rule)
    normal, af, other, noisy = probabilities = [max(each, 1e-12) for each in verdict.probabilities.tolist()]
    span, features = (window.start, window.end), FeatureValues(model, values)
    signs = read_signs(model, prediction, features, annotation, span, verdict.probabilities)
    boundaries = trusted_boundaries(strip, annotation, span, label)
    clipped_count, clipped_span = _clipping(windows.rows)
    context = Context(
        label=LABELS[label],
        is_confident=probabilities[label] >= model.confident_from and not is_contested,
        may_be_af=af >= _POSSIBLE_AF or is_contested,
        reasons=signs.phrases,
        noise_cause=_noise_cause(strip),
        evidence_span=span,
        intervals_ms=intervals_ms(strip, boundaries),
        is_inverted=windows.is_inverted(annotation),
        clipped_count=clipped_count,
        clipped_span=clipped_span,
        start_time=recording.start_time,
        diary=[(time_s, text) for time_s, text in recording.symptoms],
    )
    interpretation = interpret(annotation := annotation.concluded(context=context), listed_s)
    rate_bpm = windows.rows["rate_at_other_speed_bpm"].item(0)
    if isnan(rate_bpm) or label == NORMAL:
        rate_bpm = interpretation["measurements"].heart_rate_bpm
    fields: ResultFields = {
        **interpretation,
        "probabilities": dict(zip(LABELS, probabilities, strict=True)),
        "signs": signs.by_class,
        "sign_baselines": signs.baselines,
        "feature_values": signs.feature_values,
        "evidence": class_evidence(prediction, features),
        "cascade": {
            "af_or_noisy": min(af + noisy, 1.0),
            "other_given_normal_or_other": other / (normal + other),
            "noisy_given_af_or_noisy": noisy / (af + noisy),
        },
        "decisions": node_decisions(model, prediction),
        "median_beat": median_beat(
            strip.median_beat * _shown_sign(strip, context),
            boundaries,
            beat_height_mv(strip.signal.gain, recording.unit),
        ),
        "recording": {
            "format": recording.format,
            "sampling_rate_hz": recording.sampling_rate_hz,
            "duration_s": round(recording.duration_s, 3),
            "unit": recording.unit,
            "lead": recording.lead,
            "start_s": recording.start_s,
            "start_time": recording.start_time,
        },
        "warnings": [
            *recording.warnings,
            *unit_warnings(recording, strip),
            *rate_warnings(recording, rate_bpm),
        ],
        "model": {"name": model.name, "version": version},
        "disclaimer": DISCLAIMER,
    }
    return Analysed(fields, annotation)


def _shown_sign(strip: Strip, context: Context) -> int:
    """A strip is read the likelier way up, but is shown as it was recorded unless that is surely upside down."""
    return 1 if (strip.signal.gain < 0) == context.is_inverted else -1


def _clipping(windows: Table) -> tuple[int, SampleSpan]:
    """How many peaks were cut off, and from where to where."""
    if not (count := sum(windows["clipped_count"].tolist())):
        return 0, (0, 0)
    spans = windows["clipped_span"][windows["clipped_count"] > 0]
    return count, (spans.item(0), spans.item(-1))


def _noise_cause(strip: Strip) -> NoiseCause:
    if not strip.has_heartbeat:
        return "not_ecg" if strip.is_not_ecg else "no_heartbeat"
    is_fast = median(strip.shapes.high_frequency_noise) > _MUSCLE_NOISE_RATIO * median(
        strip.shapes.baseline_wander
    )
    return "muscle_noise" if is_fast else "motion_artefact"
