"""Sorts a recording's beats by shape as they come, and lets the beats of one shape vote on their kind."""

import numpy as np

from leadone.analysis.annotation.annotation import WAVEFORM, Table
from leadone.signal.arrays import Indices
from leadone.signal.beat_kinds import UNKNOWN, decide_kinds
from leadone.signal.waveforms import LIKE_NO_OTHER, match_shapes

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
_KEPT_FOR_A_BEAT = 1000  # When slots run out, each of its beats keeps a template for this many more.
_MAX_VOTE, _HALF_VOTE_WINDOWS = 0.6, 2


def sort_beats(slots: Table, beats: Table, waveforms: Table, first_beat: int) -> Table:
    """Gives one window's beats their slots, in `template`, and returns the slots with those beats added.

    A doubtful beat can match a template, but neither starts one nor shapes it.
    """
    waveforms = waveforms.astype(np.float32)
    is_sure, known_count = beats["kind"] != UNKNOWN, len(slots)
    shapes = match_shapes(waveforms, is_sure, slots["sum"].copy())
    numbers = shapes * (shapes <= known_count)
    for shape in sorted({*shapes.tolist()} - {LIKE_NO_OTHER}):
        slot, has_shape = shape - 1, shapes == shape
        if shape > known_count:
            slots, slot = _with_free_slot(slots, numbers)
            slots[slot], numbers[has_shape] = (0, 0, 0, first_beat, first_beat), slot + 1
        (total, beat_count, window_count, since, _), added = slots.item(slot), waveforms[has_shape & is_sure]
        slots[slot] = (
            total + added.sum(0),
            beat_count + len(added),
            window_count + bool(len(added)),
            since,
            first_beat,
        )
    beats["template"] = numbers
    return slots


def _with_free_slot(slots: Table, numbers_in_use: Indices) -> tuple[Table, int]:
    if len(slots) < _MAX_SLOTS:
        return np.frombuffer(bytearray(slots.tobytes() + bytes(SLOT.itemsize)), SLOT), len(slots)
    kept_until = slots["last_beat"] + _KEPT_FOR_A_BEAT * slots["beat_count"].astype(np.float64)
    kept_until[numbers_in_use[numbers_in_use > 0] - 1] = np.inf
    return slots, int(kept_until.argmin())


def finish_templates(slots: Table, beats: Table) -> Table:
    """Numbers the beats' templates from the commonest, types them again by vote, and returns the waveforms."""
    slot_numbers = beats["template"]
    if len(slots) == _MAX_SLOTS:  # Only then can a template have been given up.
        is_given_up = np.arange(len(beats)) < np.append(0, slots["first_beat"])[slot_numbers]
        slot_numbers = np.where(is_given_up, LIKE_NO_OTHER, slot_numbers)
    counts = np.bincount(slot_numbers, minlength=len(slots) + 1)[1:].tolist()
    ranked = sorted((slot for slot, count in enumerate(counts) if count > 1), key=lambda slot: -counts[slot])
    numbers, waveforms = np.zeros(len(slots) + 1, np.uint8), np.zeros(len(ranked) + 1, WAVEFORM)
    window_counts = [1]
    for number, slot in enumerate(ranked, 1):
        total, beat_count, window_count, _, _ = slots.item(slot)
        numbers[slot + 1], waveforms[number] = number, total / beat_count
        window_counts.append(window_count)
    beats["template"] = numbers[slot_numbers]
    if max(window_counts) > 1:
        _vote(beats, np.array(window_counts))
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
