"""Puts the overview of a recording into the words and fields of a Result."""

from math import isnan

from leadone.analysis.abridging import abridged_episodes, abridged_noise
from leadone.analysis.evidence import FeatureValues, class_evidence, node_decisions
from leadone.analysis.findings import find, highest_priority
from leadone.analysis.holter import summarise_holter
from leadone.analysis.measurements import measure, median_beat, trusted_boundaries
from leadone.analysis.overview import Overview
from leadone.analysis.plausibility import rate_warnings, unit_warnings
from leadone.analysis.signs import read_signs
from leadone.analysis.summary import summarise
from leadone.analysis.times import in_seconds
from leadone.analysis.window_result import BeatSeries
from leadone.models.model import Model
from leadone.recording import Description
from leadone.result import BEAT_KINDS, LABELS, Beats, Result
from leadone.signal.display import beat_height_mv
from leadone.signal.resample import RATE_HZ


def build_result(recording: Description, overview: Overview, model: Model, version: str) -> Result:
    telling, label = overview.telling, LABELS[overview.label]
    prediction = telling.prediction or model.predict(telling.values, telling.rules)
    normal, af, other, noisy = probabilities = [max(each, 1e-12) for each in overview.probabilities.tolist()]
    confident = probabilities[overview.label] >= model.confident_from and not overview.is_contested
    boundaries = trusted_boundaries(overview)
    measurements = measure(overview, boundaries)
    findings = find(overview, measurements)
    priority = highest_priority(overview, findings)
    features = FeatureValues(model, telling.values)
    signs = read_signs(model, prediction, overview, features)
    rate_bpm = (
        overview.heart_rate_bpm
        if isnan(overview.rate_at_other_speed_bpm)
        else overview.rate_at_other_speed_bpm
    )
    # One validation of plain data is several times faster than building each part as a model.
    return Result.model_validate(
        {
            "label": label,
            "probabilities": dict(zip(LABELS, probabilities, strict=True)),
            "confident": confident,
            "summary": summarise(overview, findings, signs.phrases, confident),
            "priority": priority,
            "signs": signs.by_class,
            "sign_baselines": signs.baselines,
            "feature_values": signs.feature_values,
            "evidence": class_evidence(prediction, features),
            "cascade": {
                "af_or_noisy": min(af + noisy, 1.0),
                "other_given_normal_or_other": other / (normal + other),
                "noisy_given_af_or_noisy": noisy / (af + noisy),
            },
            "decisions": node_decisions(model, prediction),
            "findings": [each.as_reported() for each in findings],
            "measurements": measurements,
            "beats": _beats(overview.beats),
            "median_beat": median_beat(
                telling.median_beat, boundaries, beat_height_mv(telling.gain, recording.unit)
            ),
            "quality": {
                "usable_fraction": round(overview.usable_fraction, 3),
                "noisy_spans_s": in_seconds(abridged_noise(overview.unreadable, overview.sample_count)),
                "inverted": overview.inverted,
            },
            "episodes": abridged_episodes(overview.episodes),
            "af_burden": overview.af_burden,
            "holter": summarise_holter(overview, findings, recording) if overview.episodes else None,
            "evidence_span_s": (
                round(telling.window.start / RATE_HZ, 2),
                round(min(telling.window.end / RATE_HZ, recording.duration_s), 2),
            ),
            "recording": {
                "format": recording.format,
                "sampling_rate_hz": recording.sampling_rate_hz,
                "duration_s": round(recording.duration_s, 3),
                "unit": recording.unit,
                "lead": recording.lead,
                "start_s": recording.start_s,
            },
            "warnings": [
                *recording.warnings,
                *unit_warnings(recording, telling),
                *rate_warnings(recording, rate_bpm),
            ],
            "model": {"name": model.name, "version": version},
        }
    )


def _beats(beats: BeatSeries) -> Beats:
    """Not validated, which would copy the million beats of a fortnight once more."""
    return Beats.model_construct(
        kind=[BEAT_KINDS[kind] for kind in beats.kinds.tolist()],
        time_s=(beats.positions / RATE_HZ).round(3).tolist(),
    )
