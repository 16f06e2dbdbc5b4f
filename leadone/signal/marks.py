"""What the frame network sees in each 40 ms of a strip, and the beats among that."""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beats import AlignedBeats, Detections, align_beats, without_artefacts
from leadone.signal.clean import NETWORK_STEP, CleanSignal, compress
from leadone.signal.kernels import kernel
from leadone.signal.network import Network
from leadone.signal.resample import RATE_HZ

FRAME = 4 * NETWORK_STEP  # In samples at 300 Hz.
FRAME_S = FRAME / RATE_HZ
INPUT_MULTIPLE = 32  # The network's coarsest step, in its own samples.
_REFRACTORY_FRAMES = 4  # No two beats, and no two P waves, come within 160 ms.
_CENTRE_FRAMES = 2
_MIN_BEAT_PROBABILITY = 0.5


class Marks(NamedTuple):
    """A probability for each frame. One that is `given` another mark means nothing where that mark is absent."""

    beat: Signal
    supraventricular_given_beat: Signal
    ventricular_given_beat: Signal
    p_wave: Signal
    blocked_p_wave: Signal  # On time, and with no QRS of its own.
    atrial_arrhythmia: Signal  # Fibrillation or flutter.
    flutter_given_atrial: Signal
    ventricular_arrhythmia: Signal  # Tachycardia, flutter or fibrillation.
    fibrillation_given_ventricular: Signal  # Flutter counts as fibrillation.
    noise: Signal
    not_ecg: Signal  # A pulse wave or a ballistocardiogram.
    paced: Signal  # A pacemaker fires, whether or not the heart follows.


def sigmoid[Values: (Signal, Floats)](log_odds: Values) -> Values:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * log_odds))


def mark_frames(signal: CleanSignal, network: Network) -> Marks:
    samples = signal.samples[::NETWORK_STEP]
    inputs = np.zeros((1, len(samples) + -len(samples) % INPUT_MULTIPLE), np.float32)
    inputs[0, : len(samples)] = compress(samples)
    return Marks(*sigmoid(network(inputs)[:, : -(-len(signal.samples) // FRAME)]))


@kernel
def frames_of(positions: Indices, frame_count: int) -> Indices:
    return np.minimum((positions + FRAME // 2) // FRAME, frame_count - 1)


def at_frames(mark: Signal, frames: Indices) -> Floats:
    return mark[frames].astype(np.float64)


def find_beats(signal: CleanSignal, marks: Marks) -> AlignedBeats:
    positions, frames = find_peaks(marks.beat, _MIN_BEAT_PROBABILITY, signal.masked)
    confidence, ventricular = at_frames(marks.beat, frames), at_frames(marks.ventricular_given_beat, frames)
    aligned = align_beats(signal.samples, signal.masked, Detections(positions, confidence, ventricular))
    return without_artefacts(signal.samples, signal.masked, aligned)


@kernel
def find_peaks(mark: Signal, min_probability: float, masked: Flags) -> tuple[Indices, Indices]:
    """The sample at the centre of each peak, and the frame at its top."""
    count, found = len(mark), 0
    positions, frames = np.empty(count, np.int64), np.empty(count, np.int64)
    for frame in range(count):
        if np.float64(mark[frame]) < min_probability:
            continue
        first = max(0, frame - _REFRACTORY_FRAMES)
        if first + mark[first : frame + _REFRACTORY_FRAMES + 1].argmax() != frame:
            continue
        weight = moment = 0.0
        for near in range(max(0, frame - _CENTRE_FRAMES), min(count, frame + _CENTRE_FRAMES + 1)):
            weight += np.float64(mark[near])
            moment += np.float64(mark[near]) * near
        position = min(int(moment / weight * FRAME + 0.5), len(masked) - 1)
        if not masked[position]:
            positions[found], frames[found] = position, frame
            found += 1
    return positions[:found], frames[:found]
