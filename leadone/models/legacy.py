"""Opens format-1 model files, whose cascade may have a four-class waveform network beside its base learners.

The network's four probabilities become four more features, and each node gets a base learner that reads them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from leadone.features.registry import Feature
from leadone.models.cascade import CascadeClassifier, Node, node_log_odds
from leadone.models.classifier import softmax
from leadone.models.contributions import Contributions
from leadone.models.model import Model
from leadone.signal.arrays import Floats, Signal
from leadone.signal.beat_context import beat_shape, beat_timing
from leadone.signal.beat_kinds import SUPRAVENTRICULAR, UNKNOWN, VENTRICULAR
from leadone.signal.clean import NETWORK_STEP, compress
from leadone.signal.statistics import median, quantile
from leadone.signal.strip import Strip

Layers = Mapping[str, Any]

_SUBJECTS = {"": "a normal rhythm", ".af": "AF", ".other": "another rhythm", ".noisy": "noise"}
_FEATURES = [
    Feature(
        f"waveform_network{name}",
        f"A neural network's reading of the waveform: its probability of {words}",
        "probability",
    )
    for name, words in _SUBJECTS.items()
]
_SAMPLES_A_FRAME = 32
_EMPTY_BEATS = 4  # Training padded each row of beats with these.


@dataclass(frozen=True)
class _WaveformLearner:
    """All of its score is credited to the first of the four features, the one that results name."""

    node: int
    centre: float

    def explain(self, values: Floats) -> Contributions:
        by_feature = np.zeros((1, len(values)))
        by_feature[0, -len(_FEATURES)] = (
            node_log_odds(np.log(values[-len(_FEATURES) :]))[self.node] - self.centre
        )
        return Contributions(np.array([self.centre]), by_feature)


@dataclass(frozen=True, eq=False, kw_only=True)
class _WaveformModel(Model):
    of_samples: Layers
    of_beats: Layers | None

    @property
    def features(self) -> list[Feature]:
        return super().features + _FEATURES

    def measure(self, strip: Strip) -> Floats:
        present = ~strip.signal.masked[::NETWORK_STEP]
        inputs = np.array([compress(strip.signal.samples[::NETWORK_STEP]), present], np.float32).T
        is_read = present[::_SAMPLES_A_FRAME]
        branches = [_pool(_run(self.of_samples, inputs)[is_read if is_read.any() else [0]])]
        if self.of_beats is not None:
            branches.append(_pool(_run(self.of_beats, _beat_inputs(strip))[: max(1, len(strip.kinds))]))
        return np.append(super().measure(strip), softmax(np.mean(branches, axis=0)))


def format_1_components() -> dict[str, Any]:
    """What builds a file's Node and Model in place of today's classes."""
    networks: list[tuple[float, _WaveformLearner]] = []

    def node(network_weight: float = 0.0, network_centre: float = 0.0, **fields: Any) -> Node:
        networks.append((network_weight, _WaveformLearner(len(networks), network_centre)))
        return Node(**fields)

    def model(
        network_arrays: Any = None,
        beat_network_arrays: Any = None,
        typical_network: Any = None,
        **fields: Any,
    ) -> Model:
        if network_arrays is None:
            return Model(**fields)
        nodes = [
            Node((*each.members, learner), (*each.weights, weight), each.intercept)
            for each, (weight, learner) in zip(fields["classifier"].nodes, networks, strict=True)
        ]
        typical = np.vstack([fields["typical"], np.column_stack([typical_network, np.full(4, 0.25)])])
        fields |= {"classifier": CascadeClassifier(tuple(nodes)), "typical": typical}
        return _WaveformModel(**fields, of_samples=network_arrays, of_beats=beat_network_arrays)

    return {"Node": node, "Model": model}


def _run(layers: Layers, values: Signal) -> Signal:
    """From (time, channel) to (time, output), with zeros beyond both ends."""
    for index, (stride, dilation, rectified, residual) in enumerate(layers["layout"].tolist()):
        weights = layers[f"weights{index}"]
        margin = len(weights) // 2 * dilation
        padded = np.pad(values, ((margin, margin), (0, 0)))
        taps = np.hstack([padded[tap * dilation :][: len(values) : stride] for tap in range(len(weights))])
        result = taps @ weights.reshape(taps.shape[1], -1) + layers[f"bias{index}"]
        values = (np.maximum(result, 0) if rectified else result) + (values if residual else 0)
    return values


def _pool(outputs: Signal) -> Floats:
    """A class's score is the mean over time of one output, plus the mean of the maxima of several more."""
    return np.asarray(
        outputs[:, :4].mean(0, np.float64) + outputs[:, 4:].max(0).reshape(4, -1).mean(1, np.float64)
    )


def _beat_inputs(strip: Strip) -> Signal:
    """The 42 columns that the beat branch was trained on, with their fixed shifts and scales."""
    beats, shapes, waves = strip.beats, strip.shapes, strip.waves
    count, rr_s = len(strip.kinds), median(strip.rr_s)
    around = np.full(count + 1, np.nan)
    around[1:-1] = 3 * np.log(strip.rr_s.clip(0.25, 3.0) / 0.85)
    columns: tuple[Any, ...] = (
        1,
        *beat_timing(strip.rr_s, count),
        *beat_shape(shapes),
        np.log((beats.ventricular + 0.01) / (1.01 - beats.ventricular)) / 2,
        2 * quantile(beats.ventricular, 0.3),
        np.minimum(10 * shapes.baseline_wander, 2.0),
        np.isnan(around[:-1]),
        around[:-1],
        around[1:],
        np.isnan(around[1:]),
        strip.unreadable[beats.positions],
        *(strip.kinds == kind for kind in (SUPRAVENTRICULAR, VENTRICULAR, UNKNOWN)),
        *(np.log(strip.kind_probabilities[1:] + 0.003) / 2 + 2),
        np.log(1.01 - beats.confidence) / 2 + 1.5,
        np.log(1.01 - shapes.twin_match) / 2 + 1.5,
        shapes.p_gain - 1,
        np.log(shapes.high_frequency_noise + 0.003) + 4,
        np.log(shapes.baseline_wander + 0.003) + 3,
        3 * np.log(rr_s / 0.85),
        *(np.tanh(15 * np.log(rr_s * limit_bpm / 60)) for limit_bpm in (50, 100)),
        (waves.pr_ms - 160) / 40,
        (waves.qrs_ms - 90) / 20,
        (waves.qt_ms - 380) / 60,
        waves.p_log_odds / 4,
        np.log1p(waves.p_onset_uncertainty_ms) - 2,
        np.log1p(waves.qrs_uncertainty_ms) - 1.5,
        2 * strip.usable_fraction - 1,
        strip.qrs_height - 1,
    )
    inputs = np.zeros((count + _EMPTY_BEATS, len(columns)), np.float32)
    for index, column in enumerate(columns):
        inputs[:count, index] = column
    return np.nan_to_num(inputs).clip(-5, 5)
