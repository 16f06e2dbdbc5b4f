"""Wave boundaries and polarity of the median beat, from a small network trained on LUDB."""

from dataclasses import dataclass

import numpy as np

from leadone.signal.beats import BEFORE_R
from leadone.signal.clean import compress
from leadone.signal.kernels import Floats, Signal, kernel
from leadone.signal.network import Network
from leadone.signal.resample import RATE_HZ

# The network's outputs, each a track over the beat: five boundaries, then two votes that are averaged.
BOUNDARIES = ("p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset")
HAS_P, UPRIGHT = 5, 6
FRAME = 4  # Samples for each output of the network.
MS_PER_SAMPLE = 1000 / RATE_HZ


@dataclass(frozen=True)
class Waves:
    """Boundaries in ms from the R peak, with their doubt (the spread of the network's estimate) in ms."""

    p_onset_ms: float
    p_offset_ms: float
    qrs_onset_ms: float
    qrs_offset_ms: float
    t_offset_ms: float
    p_onset_doubt_ms: float
    qrs_doubt_ms: float
    t_offset_doubt_ms: float
    p_log_odds: float

    @property
    def pr_ms(self) -> float:
        return self.qrs_onset_ms - self.p_onset_ms

    @property
    def qrs_ms(self) -> float:
        return self.qrs_offset_ms - self.qrs_onset_ms

    @property
    def qt_ms(self) -> float:
        return self.t_offset_ms - self.qrs_onset_ms


def sample_at(time_ms: float) -> int:
    """The index in the median beat."""
    return BEFORE_R + round(time_ms / MS_PER_SAMPLE)


def network_inputs(median_beat: Signal, rr_s: float) -> Signal:
    """The beat and its slope, the time from R, and the time in cycles, which tells a P wave from the last T."""
    inputs = _describe(median_beat, rr_s)
    inputs[:, :2] = compress(inputs[:, :2])
    return inputs


def delineate(median_beat: Signal, rr_s: float, network: Network) -> tuple[Waves, float]:
    """The waves, and the log-odds that the beat is upright. Both polarities are read and averaged."""
    inputs = network_inputs(median_beat, rr_s)
    as_given = network(inputs)
    inputs[:, :2] *= -1
    negated = network(inputs)
    both = (as_given + negated) / 2
    times_ms, doubts_ms = _locate(both)
    p_onset, p_offset, qrs_onset, qrs_offset, t_offset = times_ms.tolist()
    doubts = doubts_ms.tolist()
    waves = Waves(
        p_onset_ms=min(p_onset, qrs_onset),
        p_offset_ms=min(max(p_onset, p_offset), qrs_onset),
        qrs_onset_ms=qrs_onset,
        qrs_offset_ms=max(qrs_offset, qrs_onset),
        t_offset_ms=max(t_offset, qrs_offset, qrs_onset),
        p_onset_doubt_ms=doubts[0],
        qrs_doubt_ms=max(doubts[2], doubts[3]),
        t_offset_doubt_ms=doubts[4],
        p_log_odds=float(both[:, HAS_P].sum()) / len(both),
    )
    return waves, float((as_given[:, UPRIGHT] - negated[:, UPRIGHT]).sum()) / (2 * len(both))


@kernel
def _describe(median_beat: Signal, rr_s: float) -> Signal:
    count = len(median_beat)
    level = median_beat[BEFORE_R - 36 : BEFORE_R - 18].sum() / 18
    height = 1e-6
    for value in median_beat[BEFORE_R - 24 : BEFORE_R + 24]:
        height = max(height, abs(value - level))
    inputs = np.empty((count, 4), np.float32)
    for k in range(count):
        time_s = (k - BEFORE_R) / RATE_HZ
        inputs[k, 0] = 2 * (median_beat[k] - level) / height
        inputs[k, 1] = 6 * (median_beat[min(k + 1, count - 1)] - median_beat[max(k - 1, 0)]) / height
        inputs[k, 2] = 3 * time_s
        inputs[k, 3] = 2 * time_s / rr_s
    return inputs


@kernel
def _locate(tracks: Signal) -> tuple[Floats, Floats]:
    """Each boundary's track is a distribution over time: take the mean near its mode, and its spread."""
    times_ms, doubts_ms = np.empty(5), np.empty(5)
    for boundary in range(5):
        mode = 0
        for frame in range(len(tracks)):
            if tracks[frame, boundary] > tracks[mode, boundary]:
                mode = frame
        near_weight = near_moment = weight = squares = 0.0
        for frame in range(len(tracks)):
            chance = np.exp(tracks[frame, boundary] - tracks[mode, boundary])
            weight += chance
            squares += chance * (frame - mode) ** 2
            if abs(frame - mode) <= 4:
                near_weight += chance
                near_moment += chance * frame
        times_ms[boundary] = (near_moment / near_weight * FRAME - BEFORE_R) * MS_PER_SAMPLE
        doubts_ms[boundary] = np.sqrt(squares / weight) * FRAME * MS_PER_SAMPLE
    return times_ms, doubts_ms
