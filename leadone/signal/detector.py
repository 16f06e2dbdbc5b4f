"""Finds the beats with a small network trained on MIT-BIH and on synthetic rhythms, both under noise."""

from typing import NamedTuple

import numpy as np

from leadone.signal.clean import NETWORK_STEP, CleanSignal, compress
from leadone.signal.kernels import Flags, Floats, Indices, Signal, kernel
from leadone.signal.network import Network, sigmoid

FRAME = 4 * NETWORK_STEP  # Samples for each output of the network: 40 ms.
_REFRACTORY_FRAMES = 4
_LEAST_CONFIDENCE = 0.5


class Detections(NamedTuple):
    """Sample positions, and the network's probabilities that each is a beat and that it is ventricular."""

    positions: Indices
    confidence: Floats
    ventricular: Floats


def detect_beats(signal: CleanSignal, network: Network) -> Detections:
    frames = sigmoid(network(compress(signal.samples[::NETWORK_STEP])[:, None]))
    return Detections(*_pick_peaks(np.ascontiguousarray(frames), signal.masked))


@kernel
def _pick_peaks(frames: Signal, masked: Flags) -> tuple[Indices, Floats, Floats]:
    count = len(frames)
    positions, confidence, ventricular = np.empty(count, np.int64), np.empty(count), np.empty(count)
    found = 0
    for frame in range(count):
        score = frames[frame, 0]
        is_peak = score >= _LEAST_CONFIDENCE
        if not is_peak:
            continue
        for near in range(max(0, frame - _REFRACTORY_FRAMES), min(count, frame + _REFRACTORY_FRAMES + 1)):
            if frames[near, 0] > score or (frames[near, 0] == score and near < frame):
                is_peak = False
        if not is_peak:
            continue
        weight = moment = 0.0
        for near in range(max(0, frame - 2), min(count, frame + 3)):
            weight += frames[near, 0]
            moment += frames[near, 0] * near
        position = min(int(moment / weight * FRAME + 0.5), len(masked) - 1)
        if not masked[position]:
            positions[found], confidence[found], ventricular[found] = position, score, frames[frame, 1]
            found += 1
    return positions[:found], confidence[:found], ventricular[:found]
