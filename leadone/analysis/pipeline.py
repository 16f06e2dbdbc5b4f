"""From a Recording to a Result: a first pass over each window, and a second over all their beats."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from numbers import Integral

from numpy.typing import ArrayLike

from leadone.analysis.batches import add_batch, batches_of, finish
from leadone.analysis.first_pass import ClassifiedWindow, classify_window, mark_window
from leadone.analysis.parallel import analyze_batches, usable_cores
from leadone.analysis.result_builder import Analysed, build_result
from leadone.analysis.second_pass import Annotator
from leadone.analysis.stopwatch import Stopwatch
from leadone.errors import InputError
from leadone.models.catalog import DEFAULT_MODEL, full_version
from leadone.models.model import Model
from leadone.models.storage import load_model
from leadone.ranges import SamplesOf, range_of
from leadone.recording import MAX_UNBATCHED_DURATION_S, Recording, describe, recording_of
from leadone.result import Result
from leadone.signal.network import Bundle, shipped_bundle
from leadone.signal.resample import resampled_count
from leadone.signal.windows import Window, windows_of

_DEFAULT_CORES = 2  # A library should not take the whole machine unasked.


def analyze(
    samples: ArrayLike | Recording,
    sampling_rate_hz: float | None = None,
    *,
    unit: str | None = None,
    model: str = DEFAULT_MODEL,
    start_s: float | None = None,
    duration_s: float | None = None,
    cores: int | None = None,
    on_progress: Callable[[float], object] | None = None,
) -> Result:
    """Classifies 8 s to 14 days of single-lead ECG as normal, AF, other or noisy.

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
    start_s, duration_s
        A part to analyse. The result's times count from its start.
    cores
        The most processes that a recording of hours may keep busy, this one included. The default is two
        where there are two cores; with 1, no subprocess is started.
    on_progress
        Past an hour, it is called on this thread with the share that is done, from 0 to 1.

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
            known = describe(samples)
            rate_hz = known.sampling_rate_hz if sampling_rate_hz is None else sampling_rate_hz
            corrected = replace(known, sampling_rate_hz=rate_hz, unit=known.unit if unit is None else unit)
            recording = recording_of(SamplesOf(samples), corrected)
    elif sampling_rate_hz is None:
        message = "Pass sampling_rate_hz with the samples, or open a file with leadone.read first."
        raise InputError(message, "sampling_rate_hz")
    else:
        recording = Recording(samples, sampling_rate_hz, unit=unit)
    recording = range_of(recording, start_s, duration_s)
    if cores is not None and (isinstance(cores, bool) or not isinstance(cores, Integral) or cores < 1):
        raise InputError("cores must be a whole number, 1 or more.", "cores")
    if recording.duration_s <= MAX_UNBATCHED_DURATION_S:
        return Result.model_validate(analyze_timed(recording, model)[0].fields)
    cores = int(cores or min(_DEFAULT_CORES, os.process_cpu_count() or 1))
    return Result.model_validate(_analyze_in_batches(recording, model, cores, on_progress or float).fields)


def _analyze_in_batches(
    recording: Recording, model: str, cores: int, on_progress: Callable[[float], object]
) -> Analysed:
    load_model(model)  # A wrong name is refused before any subprocess starts.
    annotator, window_count = Annotator(), sum(map(len, batches_of(recording)))
    with closing(analyze_batches(recording, model, usable_cores(recording, cores))) as batches:
        for batch in batches:
            add_batch(annotator, batch)
            on_progress(annotator.window_count / window_count)
    return finish(annotator, recording, model)


def analyze_timed(recording: Recording, model: str) -> tuple[Analysed, dict[str, float]]:
    """For a worker, which only passes the result on. With it come the seconds spent in each stage."""
    loaded, stopwatch = load_model(model), Stopwatch()
    return _analyze(recording, loaded, shipped_bundle(), stopwatch), stopwatch.seconds


def analyze_with(recording: Recording, model: Model, bundle: Bundle) -> Result:
    """Evaluation passes networks that never saw the recording's patient."""
    return Result.model_validate(annotate_with(recording, model, bundle).fields)


def annotate_with(recording: Recording, model: Model, bundle: Bundle) -> Analysed:
    """The same with its annotation, for evaluating corrections."""
    return _analyze(recording, model, bundle, Stopwatch())


def _analyze(recording: Recording, model: Model, bundle: Bundle, stopwatch: Stopwatch) -> Analysed:
    latest: ClassifiedWindow | None = None

    def classify(window: Window) -> ClassifiedWindow:
        """A strip's one window is needed twice, and read once."""
        nonlocal latest
        if latest is None or latest.window != window:
            latest = classify_window(recording, window, model, bundle, stopwatch)
        return latest

    annotator = Annotator()
    for window in windows_of(resampled_count(recording)):
        annotator.add(mark_window(classify(window), model, bundle))
        stopwatch.lap("beats")
    version = full_version(model.version, bundle.version)
    analysed = build_result(annotator, describe(recording), model, version, classify)
    stopwatch.lap("explain")
    return analysed
