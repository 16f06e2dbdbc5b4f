"""Finds the beats with a small network trained on MIT-BIH and on synthetic rhythms, both under noise."""

import numpy as np

from leadone.signal.arrays import Flags, Floats, Indices, Signal
from leadone.signal.beats import Detections
from leadone.signal.clean import NETWORK_STEP, CleanSignal, compress
from leadone.signal.kernels import kernel
from leadone.signal.network import Network

FRAME = 4 * NETWORK_STEP  # Samples for each output of the network: 40 ms.
_REFRACTORY_FRAMES = 4
_LEAST_CONFIDENCE = 0.5


def detect_beats(signal: CleanSignal, network: Network) -> Detections:
    log_odds = network(compress(signal.samples[::NETWORK_STEP])[None])
    frames = 0.5 + 0.5 * np.tanh(0.5 * log_odds)
    return Detections(*_pick_peaks(frames[0], frames[1], signal.masked))


@kernel
def _pick_peaks(scores: Signal, ventricular_scores: Signal, masked: Flags) -> tuple[Indices, Floats, Floats]:
    count = len(scores)
    positions, confidence, ventricular = np.empty(count, np.int64), np.empty(count), np.empty(count)
    found = 0
    for frame in range(count):
        score = scores[frame]
        is_peak = score >= _LEAST_CONFIDENCE
        if not is_peak:
            continue
        for near in range(max(0, frame - _REFRACTORY_FRAMES), min(count, frame + _REFRACTORY_FRAMES + 1)):
            if scores[near] > score or (scores[near] == score and near < frame):
                is_peak = False
        if not is_peak:
            continue
        weight = moment = 0.0
        for near in range(max(0, frame - 2), min(count, frame + 3)):
            weight += np.float64(scores[near])
            moment += np.float64(scores[near]) * near
        position = min(int(moment / weight * FRAME + 0.5), len(masked) - 1)
        if not masked[position]:
            positions[found], confidence[found], ventricular[found] = (
                position,
                score,
                ventricular_scores[frame],
            )
            found += 1
    return positions[:found], confidence[:found], ventricular[:found]
