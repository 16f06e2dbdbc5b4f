"""Wave boundaries and polarity of the median beat, from a small network trained on LUDB."""

from typing import NamedTuple

import numpy as np

from leadone.signal.arrays import Floats, Signal
from leadone.signal.beats import BEFORE_R, QRS_REACH
from leadone.signal.clean import compress
from leadone.signal.kernels import kernel
from leadone.signal.network import Network
from leadone.signal.resample import RATE_HZ, samples_in
from leadone.signal.statistics import mean

# The network's outputs, each a track over the beat: five boundaries, then two votes that are averaged.
BOUNDARIES = ("p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset")
HAS_P, UPRIGHT = 5, 6
FRAME = 4  # Samples for each output of the network.
MS_PER_SAMPLE = 1000 / RATE_HZ

_LEVEL, _SLOPE, _TIME, _PHASE = INPUTS = range(4)
_SIGNED = slice(_LEVEL, _SLOPE + 1)
_ISOELECTRIC = (BEFORE_R - samples_in(120), BEFORE_R - samples_in(60))
_NEAR_MODE_FRAMES = 4


class Waves(NamedTuple):
    """Boundaries in ms from the R peak, with their uncertainty (the spread of the network's estimate) in ms."""

    p_onset_ms: float
    p_offset_ms: float
    qrs_onset_ms: float
    qrs_offset_ms: float
    t_offset_ms: float
    p_onset_uncertainty_ms: float
    qrs_uncertainty_ms: float
    t_offset_uncertainty_ms: float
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
    inputs[_SIGNED] = compress(inputs[_SIGNED])
    return inputs


def delineate(median_beat: Signal, rr_s: float, network: Network) -> tuple[Waves, float]:
    """The waves, and the log-odds that the beat is upright. Both polarities are read and averaged."""
    inputs = network_inputs(median_beat, rr_s)
    as_given = network(inputs)
    inputs[_SIGNED] *= -1
    times_ms, spreads_ms, p_log_odds, upright_log_odds = _locate(as_given, network(inputs))
    p_onset, p_offset, qrs_onset, qrs_offset, t_offset = times_ms.tolist()
    p_onset_spread, _, qrs_onset_spread, qrs_offset_spread, t_offset_spread = spreads_ms.tolist()
    waves = Waves(
        p_onset_ms=min(p_onset, qrs_onset),
        p_offset_ms=min(max(p_onset, p_offset), qrs_onset),
        qrs_onset_ms=qrs_onset,
        qrs_offset_ms=max(qrs_offset, qrs_onset),
        t_offset_ms=max(t_offset, qrs_offset, qrs_onset),
        p_onset_uncertainty_ms=p_onset_spread,
        qrs_uncertainty_ms=max(qrs_onset_spread, qrs_offset_spread),
        t_offset_uncertainty_ms=t_offset_spread,
        p_log_odds=float(p_log_odds),
    )
    return waves, float(upright_log_odds)


@kernel
def _describe(median_beat: Signal, rr_s: float) -> Signal:
    count = len(median_beat)
    level = np.float64(median_beat[_ISOELECTRIC[0] : _ISOELECTRIC[1]].mean())
    height = 1e-6
    for value in median_beat[BEFORE_R - QRS_REACH : BEFORE_R + QRS_REACH]:
        height = max(height, abs(value - level))
    inputs = np.empty((4, count), np.float32)
    for k in range(count):
        time_s = (k - BEFORE_R) / RATE_HZ
        inputs[_LEVEL, k] = 2 * (median_beat[k] - level) / height
        inputs[_SLOPE, k] = 6 * (median_beat[min(k + 1, count - 1)] - median_beat[max(k - 1, 0)]) / height
        inputs[_TIME, k] = 3 * time_s
        inputs[_PHASE, k] = 2 * time_s / rr_s
    return inputs


@kernel
def _locate(as_given: Signal, negated: Signal) -> tuple[Floats, Floats, float, float]:
    """Each boundary's track is a distribution over time: take the mean near its mode, and its spread.

    Then the log-odds of a P wave, and of being upright.
    """
    frames = np.arange(as_given.shape[1])
    times_ms, spreads_ms = np.empty(len(BOUNDARIES)), np.empty(len(BOUNDARIES))
    for boundary in range(len(BOUNDARIES)):
        track = (as_given[boundary].astype(np.float64) + negated[boundary]) / 2
        odds, from_mode = np.exp(track - track.max()), np.abs(frames - track.argmax())
        near = odds * (from_mode <= _NEAR_MODE_FRAMES)
        times_ms[boundary] = ((near * frames).sum() / near.sum() * FRAME - BEFORE_R) * MS_PER_SAMPLE
        spreads_ms[boundary] = np.sqrt((odds * from_mode**2).sum() / odds.sum()) * FRAME * MS_PER_SAMPLE
    has_p = (mean(as_given[HAS_P]) + mean(negated[HAS_P])) / 2
    upright = (mean(as_given[UPRIGHT]) - mean(negated[UPRIGHT])) / 2
    return times_ms, spreads_ms, has_p, upright
