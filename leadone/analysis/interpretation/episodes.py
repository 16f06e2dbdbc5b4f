"""Past 61 s: the recording as episodes of the four labels."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from leadone import thresholds
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.annotation.timeline import FLAGGED
from leadone.result import Episode, Label
from leadone.signal.spans import Spans, overlap, union, without

_MAX_OTHER_EPISODES = 500


class Stretch(NamedTuple):
    start: int
    end: int
    label: Label


def episodes_of(annotation: Annotation, af: Spans) -> list[Episode]:
    """They tile the recording. Outside the episodes of AF, what a window took for AF is another rhythm."""
    flagged = union(*(annotation.rhythms[code] for code in (*FLAGGED, "paced")))
    around_noisy_windows = [
        span for span in annotation.rhythms["unreadable"] if overlap(annotation.marks["noisy"], span)
    ]
    noisy = without(around_noisy_windows, af)
    normal = without(annotation.marks["normal"], union(af, flagged, noisy))
    other = without([(0, annotation.sample_count)], union(af, noisy, normal))
    by_label: dict[Label, Spans] = {"af": af, "noisy": noisy, "normal": normal, "other": other}
    stretches = sorted(Stretch(*span, label) for label, spans in by_label.items() for span in spans)
    return [
        Episode(label=label, start_s=annotation.seconds(start), end_s=annotation.seconds(end))
        for start, end, label in abridged(stretches)
    ]


def abridged(stretches: list[Stretch]) -> Iterator[Stretch]:
    """Where labels change too often, each block of time between the episodes of AF gets one."""
    is_short = sum(each.label != "af" for each in stretches) <= _MAX_OTHER_EPISODES
    block_length = math.ceil(stretches[-1].end / _MAX_OTHER_EPISODES)
    for is_af, group in groupby(stretches, key=lambda each: each.label == "af"):
        if is_af or is_short:
            yield from group
            continue
        for label, alike in groupby(_blocks(group, block_length), key=lambda block: block.label):
            blocks = list(alike)
            yield Stretch(blocks[0].start, blocks[-1].end, label)


def _blocks(stretches: Iterable[Stretch], block_length: int) -> Iterator[Stretch]:
    # One that reaches far past its block must not take its label from the short ones before it.
    for _, group in groupby(
        stretches, lambda each: (each.start // block_length, each.end - each.start >= block_length)
    ):
        members, lengths = list(group), Counter[Label]()
        for start, end, label in members:
            lengths[label] += end - start
        readable = lengths["normal"] + lengths["other"]
        is_other = lengths["other"] >= thresholds.OTHER_SHARE * readable
        label = "noisy" if lengths["noisy"] >= readable else "other" if is_other else "normal"
        yield Stretch(members[0].start, members[-1].end, label)
