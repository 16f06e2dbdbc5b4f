"""Which beats a pacemaker drives, judged over the whole recording."""

import numpy as np

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.signal.arrays import Flags, count
from leadone.signal.beat_kinds import UNKNOWN
from leadone.signal.spans import are_inside
from leadone.signal.windows import is_strip


def settle_paced_beats(annotation: Annotation) -> None:
    """Leaves `paced_percent` above zero on the paced beats alone. Their kind becomes unknown, as in AAMI's class Q."""
    beats = annotation.beats
    percent = beats["paced_percent"]
    is_paced: Flags = percent > thresholds.PACED_PERCENT
    if count(is_paced):
        is_paced &= (beats["kind"] != UNKNOWN) & (percent > beats["ventricular_percent"])
        is_paced &= ~are_inside(annotation.positions, annotation.marks["tachycardia"])
        is_paced &= _shows_pacemaker(annotation, is_paced)
        beats["kind"][is_paced] = UNKNOWN
    percent *= is_paced


def _shows_pacemaker(annotation: Annotation, is_paced: Flags) -> bool:
    """Hours hold many more chances of a mimic than a strip does, and so must show it more surely."""
    if is_strip(annotation.sample_count):
        return count(is_paced) >= max(thresholds.MIN_PACED_BEATS, thresholds.MIN_PACED_SHARE * len(is_paced))
    is_sure = is_paced & (annotation.beats["paced_percent"] > thresholds.SURE_PACED_PERCENT)
    sure_so_far = np.append(0, is_sure.cumsum())
    among = min(2 * thresholds.MIN_SURE_PACED_BEATS, len(is_sure))
    return bool((sure_so_far[among:] - sure_so_far[:-among]).max() >= thresholds.MIN_SURE_PACED_BEATS)
