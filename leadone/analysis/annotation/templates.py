"""Sorts a recording's beats by shape as they come, and lets the beats of one shape vote on their kind."""

import numpy as np

from leadone.analysis.annotation.annotation import WAVEFORM, Table
from leadone.signal.arrays import Indices, Signal
from leadone.signal.beat_kinds import UNKNOWN, decide_kinds
from leadone.signal.kernels import kernel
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

COMMONEST = 1  # The number of that template, in a finished annotation.

_MAX_SLOTS = 255
_KEPT_FOR_A_BEAT = 1000  # When slots run out, each of its beats keeps a template for this many more.
_MAX_VOTE, _HALF_VOTE_WINDOWS = 0.6, 2


def sort_beats(slots: Table, beats: Table, waveforms: Table, first_beat: int) -> Table:
    """Gives one window's beats their slots, in `template`, and returns the slots with those beats added.

    A doubtful beat can match a template, but neither starts one nor shapes it.
    """
    waveforms = waveforms.astype(np.float32)
    shapes = match_shapes(waveforms, beats["kind"] != UNKNOWN, slots["sum"].copy())
    numbers = [*range(len(slots) + 1)]  # By shape.
    seen = {*shapes.tolist()}
    in_use = seen.intersection(numbers)
    for _ in seen - in_use:
        slots, slot = _with_free_slot(slots, in_use)
        slots[slot] = (0, 0, 0, first_beat, first_beat)
        numbers.append(slot + 1)
        in_use.add(slot + 1)
    _add_beats(slots, beats, np.array(numbers)[shapes], waveforms, first_beat)
    return slots


def _with_free_slot(slots: Table, numbers_in_use: set[int]) -> tuple[Table, int]:
    if len(slots) < _MAX_SLOTS:
        return np.frombuffer(bytearray(slots.tobytes() + bytes(SLOT.itemsize)), SLOT), len(slots)
    kept_until = slots["last_beat"] + _KEPT_FOR_A_BEAT * slots["beat_count"].astype(np.float64)
    kept_until[[number - 1 for number in numbers_in_use - {LIKE_NO_OTHER}]] = np.inf
    return slots, int(kept_until.argmin())


@kernel
def _add_beats(slots: Table, beats: Table, numbers: Indices, waveforms: Signal, first_beat: int) -> None:
    is_shaped = np.zeros(len(slots), np.bool_)
    for beat, number in enumerate(numbers):
        beats[beat]["template"] = number
        if number != LIKE_NO_OTHER:
            slot = slots[number - 1]
            slot["last_beat"] = first_beat
            if beats[beat]["kind"] != UNKNOWN:
                slot["sum"][:] += waveforms[beat]
                slot["beat_count"] += 1
                slot["window_count"] += not is_shaped[number - 1]
                is_shaped[number - 1] = True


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
