"""The waveform network: four class scores, each a sum over moments in time.

It has two branches, trained apart and averaged. One reads the samples, and the other the row of beats.
"""

from typing import NamedTuple

import numpy as np

from leadone.models import beat_sequence
from leadone.signal.clean import NETWORK_RATE_HZ, NETWORK_STEP, compress
from leadone.signal.kernels import Floats, Signal, kernel
from leadone.signal.network import Network
from leadone.signal.strip import Strip

SIGNAL, PRESENT = CHANNELS = range(2)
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
    """At 100 Hz: the signal, and where it is present. Given RR intervals too, the network learns less."""
    samples = strip.signal.samples[::NETWORK_STEP]
    inputs = np.empty((len(samples), len(CHANNELS)), np.float32)
    inputs[:, SIGNAL] = compress(samples)
    inputs[:, PRESENT] = ~strip.signal.masked[::NETWORK_STEP]
    return inputs


def score_waveform(strip: Strip, of_samples: Network, of_beats: Network | None) -> WaveformScores:
    inputs = waveform_inputs(strip)
    by_frame = _pool(of_samples(inputs), inputs[::FRAME, PRESENT])
    if of_beats is not None:
        inputs = beat_sequence.beat_inputs(strip)
        by_beat = _pool(of_beats(inputs), inputs[:, beat_sequence.PRESENT])
        frames = np.zeros(len(inputs), np.int64)
        frames[: len(strip.beats)] = strip.beats.positions / (FRAME * NETWORK_STEP) + 0.5
        np.add.at(by_frame.T, np.minimum(frames, by_frame.shape[1] - 1), by_beat.T)
        by_frame /= 2
    return WaveformScores(by_frame.sum(1), by_frame)


@kernel
def _pool(outputs: Signal, is_present: Signal) -> Floats:
    by_frame = np.zeros((4, len(outputs)))
    present, count = np.zeros(len(outputs), np.int64), 0
    for index in range(len(outputs)):
        if is_present[index]:
            present[count] = index
            count += 1
    frames = present[: max(count, 1)]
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
