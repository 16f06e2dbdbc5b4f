"""From a Recording to a Result: each window is analysed alone, and the results are merged."""

from numpy.typing import ArrayLike

from leadone.analysis.merge import Merger
from leadone.analysis.result_builder import build_result
from leadone.analysis.stopwatch import Stopwatch
from leadone.analysis.warmup import use_best_kernels
from leadone.analysis.window import analyze_window
from leadone.errors import InputError
from leadone.models.catalog import DEFAULT_MODEL, full_version
from leadone.models.model import Model
from leadone.models.storage import load_model
from leadone.recording import Recording, describe
from leadone.result import Result
from leadone.signal.network import Bundle, shipped_bundle
from leadone.signal.resample import resample, resampled_count
from leadone.signal.windows import windows_of


def analyze(
    samples: ArrayLike | Recording,
    sampling_rate_hz: float | None = None,
    *,
    unit: str | None = None,
    model: str = DEFAULT_MODEL,
) -> Result:
    """Classifies 8 s to 60 min of single-lead ECG as normal, AF, other or noisy.

    Parameters
    ----------
    samples
        A list or array, with None or NaN for a missing sample; or a Recording, whose rate and unit the next
        two arguments then override.
    sampling_rate_hz
        From 90 to 10,000. Needed unless `samples` is a Recording.
    unit
        "V", "mV" or "uV". None means that the scale is unknown; the label does not depend on it.
    model
        One of the names in docs/methods.md.

    Returns
    -------
    Result
        The label with its probabilities, evidence, findings and measurements.

    Raises
    ------
    InputError
        For input that cannot be used. A noisy recording is no error: its label is "noisy".

    Examples
    --------
    >>> result = leadone.analyze(leadone.read("ecg.csv"))
    >>> result.label, result.measurements.heart_rate_bpm
    ('normal', 68)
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
    """The result, and the seconds spent in each stage."""
    loaded, stopwatch = load_model(model), Stopwatch()
    return analyze_with(recording, loaded, shipped_bundle(), stopwatch), stopwatch.seconds


def analyze_with(
    recording: Recording, model: Model, bundle: Bundle, stopwatch: Stopwatch | None = None
) -> Result:
    """Evaluation passes networks that never saw the recording's patient."""
    merger, stopwatch = Merger(), stopwatch or Stopwatch()
    for window in windows_of(resampled_count(recording)):
        use_best_kernels()
        merger.merge(
            analyze_window(resample(recording, window.start, window.end), window, model, bundle, stopwatch)
        )
    result = build_result(
        describe(recording), merger.overview(), model, full_version(model.version, bundle.version)
    )
    stopwatch.lap("explain")
    return result
