"""Sorts a recording's beats by shape as they come, and lets the beats of one shape vote on their kind."""

import numpy as np

from leadone.analysis.annotation.annotation import WAVEFORM, WAVEFORM_OFFSETS, Table
from leadone.signal.arrays import Indices, Signal
from leadone.signal.beat_kinds import UNKNOWN, decide_kinds
from leadone.signal.beats import QRS_REACH
from leadone.signal.resample import samples_in

LIKE_NO_OTHER = 0
SLOT = np.dtype(
    [
        ("sum", "<f4", WAVEFORM.shape),
        ("beat_count", "<i4"),
        ("window_count", "<i4"),
        ("first_beat", "<i4"),  # Earlier beats under this number had a template that was given up.
        ("last_beat", "<i4"),
    ]
)

_MAX_SLOTS = 255
_SAME_SHAPE = 0.9  # A correlation, over the QRS and the ST segment.
_COMPARED = slice(*WAVEFORM_OFFSETS.searchsorted((-samples_in(100), samples_in(200))))
_QRS_OFFSETS = np.arange(-QRS_REACH, QRS_REACH + 1)
_PAD = 2 * QRS_REACH + WAVEFORM_OFFSETS[-1]
_KEPT_FOR_A_BEAT = 1000  # When slots run out, each of its beats keeps a template for this many more.
_MAX_VOTE, _HALF_VOTE_WINDOWS = 0.6, 2


def beat_waveforms(samples: Signal, positions: Indices) -> Table:
    """Each is centred on its QRS's steepest part, since two windows can take different waves for the R peak."""
    padded = np.zeros(len(samples) + 2 * _PAD, np.float32)
    padded[_PAD:-_PAD] = samples
    at = positions[:, None] + _PAD
    steepness = np.square(padded[at + _QRS_OFFSETS + 1] - padded[at + _QRS_OFFSETS - 1]) + 1e-12
    shifts = np.rint((steepness * _QRS_OFFSETS).sum(1) / steepness.sum(1)).astype(np.int64)
    return np.asarray(padded[at + shifts[:, None] + WAVEFORM_OFFSETS], WAVEFORM.base)


def sort_beats(slots: Table, beats: Table, waveforms: Table, first_beat: int) -> Table:
    """Gives one window's beats their slots, in `template`, and returns the slots with those beats added.

    A doubtful beat can match a template, but neither starts one nor shapes it.
    """
    waveforms, numbers = waveforms.astype(np.float32), np.zeros(len(beats), np.int64)
    shapes, is_sure = _normalised(waveforms), beats["kind"] != UNKNOWN
    if len(slots):
        matches = _correlations(shapes, _normalised(slots["sum"]))
        numbers = (matches.argmax(1) + 1) * (matches.max(1) > _SAME_SHAPE)
        slots["last_beat"][numbers[numbers > 0] - 1] = first_beat
    unsorted = (is_sure & (numbers == LIKE_NO_OTHER)).nonzero()[0]
    are_alike = _correlations(shapes[unsorted], shapes[unsorted]) > _SAME_SHAPE
    while are_alike.any():
        members = are_alike[are_alike.sum(1).argmax()].copy()
        slots, slot = _with_free_slot(slots, numbers)
        slots[slot] = (0, 0, 0, first_beat, first_beat)
        numbers[unsorted[members]] = slot + 1
        are_alike[members] = are_alike[:, members] = False
    for number in {*numbers[is_sure].tolist()} - {LIKE_NO_OTHER}:
        added, slot_row = waveforms[is_sure & (numbers == number)], slots[number - 1]
        slot_row["sum"] += added.sum(0)
        slot_row["beat_count"] += len(added)
        slot_row["window_count"] += 1
    beats["template"] = numbers
    return slots


def _normalised(waveforms: Signal) -> Signal:
    shapes = waveforms[:, _COMPARED] - waveforms[:, _COMPARED].mean(1, keepdims=True)
    return np.asarray(shapes / (np.sqrt(np.square(shapes).sum(1, keepdims=True)) + 1e-12))


def _correlations(shapes: Signal, others: Signal) -> Signal:
    """Not by BLAS, whose threads would go on spinning in the caller's program."""
    return np.asarray(np.einsum("ik,jk->ij", shapes, others))


def _with_free_slot(slots: Table, numbers_in_use: Indices) -> tuple[Table, int]:
    if len(slots) < _MAX_SLOTS:
        return np.frombuffer(bytearray(slots.tobytes() + bytes(SLOT.itemsize)), SLOT), len(slots)
    kept_until = slots["last_beat"] + _KEPT_FOR_A_BEAT * slots["beat_count"].astype(np.float64)
    kept_until[numbers_in_use[numbers_in_use > 0] - 1] = np.inf
    return slots, int(kept_until.argmin())


def finish_templates(slots: Table, beats: Table) -> Table:
    """Numbers the beats' templates from the commonest, types them again by vote, and returns the waveforms."""
    is_given_up = np.arange(len(beats)) < np.append(0, slots["first_beat"])[beats["template"]]
    slot_numbers = np.where(is_given_up, LIKE_NO_OTHER, beats["template"])
    counts = np.bincount(slot_numbers, minlength=len(slots) + 1)[1:]
    ranked = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]
    numbers = np.zeros(len(slots) + 1, np.uint8)
    numbers[ranked + 1] = np.arange(len(ranked)) + 1
    beats["template"] = numbers[slot_numbers]
    if (window_counts := slots["window_count"][ranked]).max(initial=0) > 1:
        _vote(beats, np.append(1, window_counts))
    waveforms = np.zeros(len(ranked) + 1, WAVEFORM)
    waveforms[1:] = slots["sum"][ranked] / slots["beat_count"][ranked, None]
    if len(singles := slots["sum"][slots["beat_count"] == 1]):
        waveforms[LIKE_NO_OTHER] = singles.mean(0)
    return waveforms


def _vote(beats: Table, window_counts: Indices) -> None:
    """The beat network has weighed its own window already, so a template counts by how many others show it."""
    voters = ((beats["kind"] != UNKNOWN) & (window_counts[beats["template"]] > 1)).nonzero()[0]
    templates, own = beats["template"][voters], beats["ventricular_percent"][voters] / 100
    votes = np.bincount(templates, own)[templates] / np.bincount(templates)[templates]
    weights = (_MAX_VOTE * (window_counts - 1) / (window_counts - 1 + _HALF_VOTE_WINDOWS))[templates]
    ventricular = own + weights * (votes - own)
    # An early beat of the usual shape is still premature.
    premature = np.maximum(own + beats["supraventricular_percent"][voters] / 100, ventricular)
    beats["kind"][voters] = decide_kinds(premature, ventricular)
