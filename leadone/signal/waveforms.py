"""Each beat's waveform, and which waveforms are of one shape."""

import numpy as np

from leadone.signal.arrays import Flags, Indices, Signal
from leadone.signal.beats import QRS_REACH
from leadone.signal.kernels import kernel
from leadone.signal.linear import inner_product, times_matrix
from leadone.signal.resample import samples_in
from leadone.signal.statistics import mean

LIKE_NO_OTHER = 0
# Where a waveform is sampled: at 100 Hz, from the P wave to the T wave.
WAVEFORM_OFFSETS = np.arange(-samples_in(250), samples_in(450), 3)

_SAME_SHAPE = 0.9  # A correlation, over the QRS and the ST segment.
_COMPARED = tuple(WAVEFORM_OFFSETS.searchsorted((-samples_in(100), samples_in(200))).tolist())
_PAD = 2 * QRS_REACH + int(WAVEFORM_OFFSETS[-1])


@kernel
def beat_waveforms(samples: Signal, sign: float, positions: Indices) -> Signal:
    """Each is centred on its QRS's steepest part, since two windows can take different waves for the R peak."""
    padded = np.zeros(len(samples) + 2 * _PAD, np.float32)
    padded[_PAD:-_PAD] = samples
    waveforms = np.empty((len(positions), len(WAVEFORM_OFFSETS)), np.float32)
    for beat, position in enumerate(positions + _PAD):
        total = moment = 0.0
        for at in range(position - QRS_REACH, position + QRS_REACH + 1):
            steepness = (np.float64(padded[at + 1]) - padded[at - 1]) ** 2 + 1e-12
            total, moment = total + steepness, moment + steepness * at
        for k, offset in enumerate(WAVEFORM_OFFSETS):
            waveforms[beat, k] = sign * padded[int(moment / total + 0.5) + offset]
    return waveforms


@kernel
def match_shapes(waveforms: Signal, is_sure: Flags, templates: Signal) -> Indices:
    """Each waveform's template, counted from 1. Sure beats that match none get further numbers, one a shape."""
    shapes, known = _normalised(waveforms), _normalised(templates).T.copy()
    numbers = np.full(len(shapes), LIKE_NO_OTHER)
    for beat in range(len(shapes) if len(templates) else 0):
        matches = times_matrix(shapes[beat].astype(np.float64), known)
        if matches.max() > _SAME_SHAPE:
            numbers[beat] = matches.argmax() + 1
    unsorted = (is_sure & (numbers == LIKE_NO_OTHER)).nonzero()[0]
    are_alike, number = np.eye(len(unsorted)), len(templates)
    for i, beat in enumerate(unsorted):
        for j in range(i):
            are_alike[i, j] = are_alike[j, i] = inner_product(shapes[beat], shapes[unsorted[j]]) > _SAME_SHAPE
    while are_alike.any():
        number += 1
        for member in are_alike[are_alike.sum(1).argmax()].nonzero()[0]:
            numbers[unsorted[member]] = number
            are_alike[member] = are_alike[:, member] = 0
    return numbers


@kernel
def _normalised(waveforms: Signal) -> Signal:
    shapes = waveforms[:, _COMPARED[0] : _COMPARED[1]].copy()
    for row in range(len(shapes)):
        shape = shapes[row]
        shape -= np.float32(mean(shape))
        shape /= np.float32(np.sqrt(inner_product(shape, shape)) + 1e-12)
    return shapes
