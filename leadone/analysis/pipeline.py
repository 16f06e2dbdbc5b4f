"""The one pass from a Recording to a Result."""

from time import perf_counter

from numpy.typing import ArrayLike

from leadone.analysis.episodes import long_reading
from leadone.analysis.evidence import class_evidence, node_decisions
from leadone.analysis.findings import find
from leadone.analysis.measurements import measure, median_beat, trusted_boundaries
from leadone.analysis.plausibility import doubts
from leadone.analysis.reading import Reading, short_reading
from leadone.analysis.summary import summarise
from leadone.errors import InputError
from leadone.models.catalog import DEFAULT_MODEL
from leadone.models.model import Model
from leadone.models.storage import load_model
from leadone.recording import Recording
from leadone.result import BEAT_KINDS, LABELS, Result
from leadone.signal.clean import clean
from leadone.signal.display import beat_height_mv
from leadone.signal.kernels import runs
from leadone.signal.resample import RATE_HZ, Resampled, resample
from leadone.signal.strip import SignalNetworks, read_strip
from leadone.signal.windows import lay_out_windows

STAGES = ("preprocess", "beats", "features", "network", "classify", "explain")


def analyze(
    samples: ArrayLike | Recording,
    sampling_rate_hz: float | None = None,
    *,
    unit: str | None = None,
    model: str = DEFAULT_MODEL,
) -> Result:
    """Classifies 8 s to 60 min of single-lead ECG, sampled at 90 to 10,000 Hz.

    `samples` is a list or array, with None or NaN for a missing sample, or a Recording, whose rate and unit
    the other arguments then override. `unit` is "V", "mV" or "uV"; None means that the scale is unknown.
    Raises InputError for input that cannot be used. A noisy recording is no error: its label is "noisy".
    """
    if isinstance(samples, Recording):
        recording = samples
        if sampling_rate_hz is not None or unit is not None:
            recording = Recording(
                samples.samples,
                samples.sampling_rate_hz if sampling_rate_hz is None else sampling_rate_hz,
                unit=samples.unit if unit is None else unit,
                format=samples.format,
                lead=samples.lead,
                warnings=samples.warnings,
            )
    elif sampling_rate_hz is None:
        message = "Pass sampling_rate_hz with the samples, or open a file with leadone.read first."
        raise InputError(message, "sampling_rate_hz")
    else:
        recording = Recording(samples, sampling_rate_hz, unit=unit)
    return analyze_timed(recording, model)[0]


def analyze_timed(recording: Recording, model: str) -> tuple[Result, dict[str, float]]:
    """The result, and the seconds spent in each of STAGES."""
    analysis = Analysis(load_model(model))
    return analysis.run(recording), analysis.seconds


class Analysis:
    """One run. Evaluation passes `networks` that never saw the recording; otherwise the shipped ones are used."""

    def __init__(self, model: Model, networks: SignalNetworks | None = None) -> None:
        self._model, self._networks = model, networks
        self.seconds = dict.fromkeys(STAGES, 0.0)
        self._lap_start = perf_counter()

    def run(self, recording: Recording) -> Result:
        resampled = resample(recording)
        windows = lay_out_windows(len(resampled.samples))
        reading = self._read(resampled) if len(windows) == 1 else long_reading(resampled, windows, self._read)
        result = _put_into_words(recording, resampled, reading, self._model)
        self._lap("explain")
        return result

    def _read(self, resampled: Resampled) -> Reading:
        signal = clean(resampled)
        self._lap("preprocess")
        strip = read_strip(signal, self._networks)
        self._lap("beats")
        values = self._model.extractor(strip)
        self._lap("features")
        waveform = self._model.score_waveform(strip)
        self._lap("network")
        verdict = self._model.decide(strip, values, waveform)
        self._lap("classify")
        return short_reading(strip, verdict)

    def _lap(self, stage: str) -> None:
        now = perf_counter()
        self.seconds[stage] += now - self._lap_start
        self._lap_start = now


def _put_into_words(recording: Recording, resampled: Resampled, reading: Reading, model: Model) -> Result:
    strip, label = reading.strip, LABELS[reading.label]
    start_s = reading.strip_start / RATE_HZ
    end_s = min(start_s + strip.duration_s, recording.duration_s)
    normal, af, other, noisy = chances = [max(chance, 1e-12) for chance in reading.probabilities.tolist()]
    confident = chances[reading.label] >= model.confident_from
    boundaries = trusted_boundaries(strip, reading.label)
    measurements = measure(reading, boundaries)
    findings = find(reading, measurements)
    evidence = class_evidence(model, reading.verdict, start_s, end_s)
    # One validation of plain data is several times faster than building each part as a model.
    return Result.model_validate(
        {
            "label": label,
            "probabilities": dict(zip(LABELS, chances, strict=True)),
            "confident": confident,
            "summary": summarise(reading, findings, evidence[label], confident),
            "evidence": evidence,
            "cascade": {
                "af_or_noisy": min(af + noisy, 1.0),
                "other_given_normal_or_other": other / (normal + other),
                "noisy_given_af_or_noisy": noisy / (af + noisy),
            },
            "decisions": node_decisions(model, reading.verdict),
            "findings": [{"code": each.code, "description": each.description} for each in findings],
            "measurements": measurements,
            "beats": {
                "time_s": (reading.positions / RATE_HZ).round(3).tolist(),
                "kind": [BEAT_KINDS[kind] for kind in reading.kinds.tolist()],
            },
            "median_beat": median_beat(strip, boundaries, beat_height_mv(strip.signal.gain, recording.unit)),
            "quality": {
                "usable_fraction": round(reading.usable_fraction, 3),
                "noisy_spans_s": [
                    (round(start / RATE_HZ, 2), round(end / RATE_HZ, 2))
                    for start, end in runs(reading.unreadable)
                ],
                "inverted": reading.inverted,
            },
            "episodes": reading.episodes,
            "af_burden": reading.af_burden,
            "evidence_span_s": (round(start_s, 2), round(end_s, 2)),
            "recording": {
                "format": recording.format,
                "sampling_rate_hz": recording.sampling_rate_hz,
                "duration_s": round(recording.duration_s, 3),
                "unit": recording.unit,
                "lead": recording.lead,
            },
            "warnings": [*recording.warnings, *doubts(recording, resampled, reading)],
            "model": {"name": model.name, "version": model.version},
        }
    )
