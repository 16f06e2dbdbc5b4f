"""Where the AF mark says that atrial fibrillation or flutter begins and ends."""

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.rhythms import Candidates, led_by_p_waves, spans_of_beats
from leadone.signal.arrays import runs
from leadone.signal.resample import RATE_HZ
from leadone.signal.spans import Spans, are_inside, bridged, lasting, union, without


def marked_af(annotation: Annotation, found: Candidates) -> Spans:
    """From one beat that is likely in AF to the last such, through any that possibly are, and through brief breaks."""
    percent = annotation.beats["af_percent"] * ~are_inside(annotation.positions, annotation.marks["noisy"])
    beat_runs = []
    for first, end in lasting(runs(percent > thresholds.POSSIBLE_AF_PERCENT), thresholds.MIN_AF_BEATS):
        likely = (percent[first:end] > thresholds.LIKELY_AF_PERCENT).nonzero()[0] + first
        if len(likely) >= thresholds.MIN_AF_BEATS:
            beat_runs.append((likely.item(0), likely.item(-1) + 1))
    if not beat_runs:
        return []
    long_hidden = lasting(annotation.hidden, thresholds.MAX_UNREADABLE_IN_AF_S * RATE_HZ)
    ignored = union(without(annotation.hidden, long_hidden), found.pause, found.ventricular_tachycardia)
    spans = bridged(spans_of_beats(annotation, beat_runs), thresholds.MAX_DOUBT_IN_AF_S * RATE_HZ, ignored)
    return without(spans, long_hidden)


def sure_af(annotation: Annotation) -> Spans:
    """A sure mark at every beat, with nothing unreadable between them."""
    is_sure = annotation.beats["af_percent"] > thresholds.SURE_AF_PERCENT
    spans = spans_of_beats(annotation, lasting(runs(is_sure), thresholds.MIN_AF_BEATS))
    return without(spans, union(annotation.marks["noisy"], annotation.marks["absent"]))


def af_in_strip(annotation: Annotation, found: Candidates) -> Spans:
    """In a strip that the cascade calls AF: all but what is plainly sinus rhythm, unless that leaves nothing."""
    whole = [(0, annotation.sample_count)]
    if (marked := marked_af(annotation, found)) == whole or not without(marked, annotation.hidden):
        return whole
    return union(marked, without(whole, led_by_p_waves(annotation)))
