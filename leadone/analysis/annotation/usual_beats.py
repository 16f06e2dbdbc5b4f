"""Tells a ventricular tachycardia from the patient's usual beat, come fast: in exercise, or AF with a wide QRS."""

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.templates import COMMONEST
from leadone.signal.arrays import SampleSpan, count
from leadone.signal.beat_kinds import NORMAL
from leadone.signal.statistics import median
from leadone.signal.waveforms import LIKE_NO_OTHER

_BEATS_BEFORE = 4


def has_usual_shape(annotation: Annotation, span: SampleSpan) -> bool:
    """Whether the recording shows these beats' templates as normal beats, at a resting rate."""
    inside, templates = annotation.beats_in(span), annotation.beats["template"]
    if inside.stop - inside.start < thresholds.MIN_VT_BEATS:
        return False
    slower_s = max(thresholds.SLOWER_RR_RATIO * median(annotation.rr_s[inside][1:]), 60 / thresholds.FAST_BPM)
    is_witness = (annotation.beats["kind"] == NORMAL) & (annotation.sure_rr_s > slower_s)
    is_usual = (
        np.bincount(templates[is_witness], minlength=len(annotation.templates)) >= thresholds.MIN_USUAL_BEATS
    )
    is_usual[LIKE_NO_OTHER] = False
    return count(is_usual[templates[inside]]) >= thresholds.USUAL_SHAPE_SHARE * len(templates[inside])


def has_only_shape(annotation: Annotation, span: SampleSpan) -> bool:
    """Whether these beats are alike, and the recording has hardly any of another shape to compare them with."""
    templates = annotation.beats["template"]
    return all(
        count(each == COMMONEST) >= thresholds.USUAL_SHAPE_SHARE * len(each)
        for each in (templates[annotation.beats_in(span)], templates)
    )


def seems_aberrant(annotation: Annotation, span: SampleSpan) -> bool:
    """Whether the run is likelier AF or flutter with bundle branch block, though no slower beat proves it."""
    inside = annotation.beats_in(span)
    return bool(
        has_only_shape(annotation, span)
        and median(annotation.rr_s[inside][1:]) > 60 / thresholds.MAX_ABERRANT_BPM
        and annotation.beats["af_percent"][inside].mean() > thresholds.ABERRANT_AF_PERCENT
    )


def is_conducted(annotation: Annotation, span: SampleSpan) -> bool:
    """The usual shape is not enough: a steady run that starts abruptly may be ventricular in another lead."""
    if not has_usual_shape(annotation, span):
        return False
    inside = annotation.beats_in(span)
    rr_s, before = annotation.rr_s[inside][1:], slice(max(0, inside.start - _BEATS_BEFORE), inside.start)
    if median(rr_s) < 60 / thresholds.MAX_CONDUCTED_BPM:
        return False
    is_gradual = median(annotation.rr_s[before]) < thresholds.ABRUPT_RR_RATIO * median(rr_s)
    is_in_af = (
        median(annotation.beats["af_percent"][before].astype(np.float64)) > thresholds.LIKELY_AF_PERCENT
    )
    return is_gradual or is_in_af or median(np.abs(np.diff(np.log(rr_s)))) > thresholds.STEADY_SVT_STEP
