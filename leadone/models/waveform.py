"""The waveform network: four class scores straight from the strip, each a sum over moments in time."""

from typing import NamedTuple

import numpy as np

from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP, compress
from leadone.signal.kernels import Flags, Floats, Indices, Signal, kernel, median
from leadone.signal.network import Network
from leadone.signal.strip import Strip

CHANNELS = 6
SIGNAL, RESIDUAL, PRESENT, RATE = 0, 1, 2, 5
FRAME = 32  # Input samples for each output.
FRAME_S = FRAME / NETWORK_RATE_HZ
# A class's score is the mean over time of one output, for what lasts, plus the maxima of these many more,
# for what happens once.
PEAKS_A_CLASS = 7
OUTPUTS = 4 * (1 + PEAKS_A_CLASS)


class WaveformScores(NamedTuple):
    """`by_frame` is (class, frame); its rows sum to `scores`."""

    scores: Floats
    by_frame: Floats


def waveform_inputs(strip: Strip) -> Signal:
    """At 100 Hz: the signal, its residual, where it is present, and three views of the current RR interval."""
    inputs = _timing_channels(strip.signal.masked, strip.beats.positions, strip.rr_s)
    inputs[:, SIGNAL] = compress(strip.signal.samples[::NETWORK_STEP])
    inputs[:, RESIDUAL] = compress(2 * strip.residual[::NETWORK_STEP])
    return inputs


def score_waveform(inputs: Signal, network: Network) -> WaveformScores:
    by_frame = _pool(network(inputs), inputs)
    return WaveformScores(by_frame.sum(1), by_frame)


@kernel
def _timing_channels(masked: Flags, positions: Indices, rr_s: Floats) -> Signal:
    inputs = np.zeros((-(-len(masked) // NETWORK_STEP), CHANNELS), np.float32)
    for k in range(len(inputs)):
        inputs[k, PRESENT] = not masked[k * NETWORK_STEP]
    usual_s = median(rr_s)
    for i, interval_s in enumerate(rr_s):
        if np.isnan(interval_s):
            continue
        previous_s = rr_s[i - 1] if i > 0 and not np.isnan(rr_s[i - 1]) else interval_s
        against_usual, against_previous = np.log(interval_s / usual_s), np.log(interval_s / previous_s)
        views = (
            np.arcsinh(8 * against_usual),
            np.arcsinh(8 * against_previous),
            3 * np.log(interval_s / 0.85),
        )
        for k in range(positions[i] // NETWORK_STEP, positions[i + 1] // NETWORK_STEP):
            inputs[k, 3], inputs[k, 4], inputs[k, RATE] = views
    return inputs


@kernel
def _pool(outputs: Signal, inputs: Signal) -> Floats:
    by_frame = np.zeros((4, len(outputs)))
    frames, count = np.zeros(len(outputs), np.int64), 0
    for frame in range(len(outputs)):
        if inputs[frame * FRAME, PRESENT]:
            frames[count] = frame
            count += 1
    frames = frames[: max(count, 1)]
    for label in range(4):
        for frame in frames:
            by_frame[label, frame] = outputs[frame, label] / len(frames)
        for output in range(4 + label * PEAKS_A_CLASS, 4 + (label + 1) * PEAKS_A_CLASS):
            top = frames[0]
            for frame in frames:
                if outputs[frame, output] > outputs[top, output]:
                    top = frame
            by_frame[label, top] += outputs[top, output] / PEAKS_A_CLASS
    return by_frame
