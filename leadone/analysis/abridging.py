"""Keeps a result small past an hour. No episode of AF is dropped or moved, and totals are counted before this."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from leadone.result import Episode, Label
from leadone.signal.arrays import SampleSpan
from leadone.signal.resample import RATE_HZ

_WHOLE_UP_TO_S = 3601
_MAX_NOISY_SPANS = 200
_MAX_OTHER_EPISODES = 500
_OTHER_SHARE = 0.25  # Of the readable time, as for a whole recording.


def abridged_noise(spans: list[SampleSpan], sample_count: int) -> list[SampleSpan]:
    if sample_count <= _WHOLE_UP_TO_S * RATE_HZ:
        return spans
    return sorted(heapq.nlargest(_MAX_NOISY_SPANS, spans, key=lambda span: span[1] - span[0]))


def abridged_episodes(episodes: Sequence[Episode]) -> list[Episode]:
    """Where labels change too often, each block of time between the episodes of AF gets one."""
    if sum(episode.label != "af" for episode in episodes) <= _MAX_OTHER_EPISODES:
        return list(episodes)
    block_s = math.ceil(episodes[-1].end_s / _MAX_OTHER_EPISODES)
    abridged: list[Episode] = []
    for is_af, stretch in groupby(episodes, key=lambda episode: episode.label == "af"):
        if is_af:
            abridged += stretch
            continue
        for label, group in groupby(_blocks(stretch, block_s), key=lambda block: block.label):
            blocks = list(group)
            abridged.append(Episode(label=label, start_s=blocks[0].start_s, end_s=blocks[-1].end_s))
    return abridged


def _blocks(episodes: Iterator[Episode], block_s: int) -> Iterator[Episode]:
    for _, group in groupby(episodes, key=lambda episode: episode.start_s // block_s):
        members = list(group)
        # The last may reach far past the block, and must not take its label from the short ones before it.
        parts = [members[:-1], members[-1:]] if _length_s(members[-1]) >= block_s else [members]
        for part in filter(None, parts):
            yield Episode(label=_label(part), start_s=part[0].start_s, end_s=part[-1].end_s)


def _length_s(episode: Episode) -> float:
    return episode.end_s - episode.start_s


def _label(episodes: list[Episode]) -> Label:
    milliseconds = Counter[Label]()
    for episode in episodes:
        milliseconds[episode.label] += round(1000 * _length_s(episode))
    readable = milliseconds["normal"] + milliseconds["other"]
    if milliseconds["noisy"] >= readable:
        return "noisy"
    return "other" if milliseconds["other"] >= _OTHER_SHARE * readable else "normal"
