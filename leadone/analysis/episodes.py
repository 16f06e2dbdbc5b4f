"""Past 61 s: judges overlapping windows, merges them into episodes and derives the overall answer."""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from leadone.analysis.reading import Reading
from leadone.models.classifier import AF, NOISY, NORMAL, OTHER
from leadone.models.model import LEAST_USABLE_FRACTION
from leadone.result import LABELS, Episode
from leadone.signal.kernels import Floats, Indices, runs
from leadone.signal.resample import RATE_HZ, Resampled
from leadone.signal.windows import Window, join_beats, own_beats

# Thirty seconds of AF fill most of at least two windows, so one doubtful window alone is no episode.
_LONE_AF_PROBABILITY = 0.9
# One premature beat marks three windows: it decides a recording of up to two minutes, as it does one of 30 s.
_OTHER_SHARE = 0.25


def long_reading(
    resampled: Resampled, windows: list[Window], read: Callable[[Resampled], Reading]
) -> Reading:
    """Keeps only a few numbers a window, and reads the most telling one again at the end."""
    probabilities = np.empty((len(windows), len(LABELS)))
    clarity, inverted = np.empty(len(windows)), np.empty(len(windows), np.bool_)
    unreadable, beats = resampled.absent.copy(), []
    for index, window in enumerate(windows):
        part = read(resampled.cut(window.start, window.end))
        probabilities[index], inverted[index] = part.probabilities, part.inverted
        clarity[index] = part.usable_fraction - part.strip.waves.qrs_doubt_ms / 50
        own = part.unreadable[window.own_start - window.start : window.own_end - window.start]
        unreadable[window.own_start : window.own_end] = own | (part.label == NOISY)
        beats.append(own_beats(window, part.positions, part.kinds))

    readable = np.array([np.count_nonzero(~unreadable[each.own_start : each.own_end]) for each in windows])
    labels = _window_labels(probabilities, readable)
    label = _overall_label(labels, readable, int(np.count_nonzero(~resampled.absent)))
    deciding = _deciding_windows(probabilities, labels, label)
    telling = max(deciding, key=lambda index: probabilities[index, label] + 0.2 * clarity[index])
    strip = read(resampled.cut(windows[telling].start, windows[telling].end))
    positions, kinds = join_beats(beats)
    return Reading(
        probabilities=probabilities[deciding].mean(0),
        strip=strip.strip,
        strip_start=windows[telling].start,
        verdict=strip.verdict,
        positions=positions,
        kinds=kinds,
        unreadable=unreadable,
        absent=resampled.absent,
        inverted=bool(2 * readable[inverted].sum() > readable.sum()),
        episodes=_episodes(windows, labels),
        af_burden=round(float(readable[labels == AF].sum() / readable.sum()), 4) if readable.any() else None,
    )


def _window_labels(probabilities: Floats, readable: Indices) -> Indices:
    labels = probabilities.argmax(1)
    for start, end in runs(labels == AF):
        if end - start == 1 and probabilities[start, AF] < _LONE_AF_PROBABILITY:
            labels[start] = OTHER
    for start, end in runs(labels == OTHER):
        neighbours = {*labels[max(0, start - 1) : start], *labels[end : end + 1]}
        if end - start == 1 and neighbours in ({NORMAL, AF}, {NORMAL, NOISY}):
            labels[start] = NORMAL  # It holds part of each neighbour, and mostly the normal one.
    return np.where(readable > 0, labels, NOISY)


def _overall_label(labels: Indices, readable: Indices, recorded: int) -> int:
    if (labels == AF).any():
        return AF
    if readable.sum() <= LEAST_USABLE_FRACTION * recorded:
        return NOISY
    return OTHER if readable[labels == OTHER].sum() >= _OTHER_SHARE * readable.sum() else NORMAL


def _deciding_windows(probabilities: Floats, labels: Indices, label: int) -> Indices:
    """The windows whose mean probabilities are the recording's: for AF its weightiest episode, else all alike."""
    if label == AF:
        start, end = max(runs(labels == AF), key=lambda run: probabilities[run[0] : run[1], AF].sum())
        return np.arange(start, end)
    agreeing = np.flatnonzero(probabilities.argmax(1) == label)
    return agreeing if len(agreeing) else np.array([probabilities[:, label].argmax()])


def _episodes(windows: list[Window], labels: Indices) -> tuple[Episode, ...]:
    episodes = []
    for label, group in groupby(zip(windows, labels.tolist(), strict=True), key=lambda pair: pair[1]):
        members = [window for window, _ in group]
        start_s, end_s = round(members[0].own_start / RATE_HZ, 2), round(members[-1].own_end / RATE_HZ, 2)
        episodes.append(Episode(label=LABELS[label], start_s=start_s, end_s=end_s))
    return tuple(episodes)
