"""A long recording as work to share out: batches of windows go out, and their results come back as bytes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from leadone.analysis.merge import Merger
from leadone.analysis.result_builder import build_result
from leadone.analysis.stopwatch import Stopwatch
from leadone.analysis.warmup import use_best_kernels
from leadone.analysis.window import analyze_window
from leadone.analysis.window_result import WindowResult
from leadone.models.catalog import full_version
from leadone.models.model import Model
from leadone.models.storage import load_model
from leadone.recording import Description, Recording
from leadone.result import Result
from leadone.signal.network import Bundle, shipped_bundle, shipped_version
from leadone.signal.resample import resample, resampled_count
from leadone.signal.windows import Window, windows_of

WINDOWS_PER_BATCH = 90  # Half an hour of signal, and under a second of work.


def batches_of(recording: Recording | Description, size: int = WINDOWS_PER_BATCH) -> Iterator[list[Window]]:
    windows = windows_of(resampled_count(recording))
    while batch := list(islice(windows, size)):
        yield batch


def analyze_windows(
    recording: Recording,
    windows: Iterable[Window],
    model: Model,
    bundle: Bundle,
    stopwatch: Stopwatch | None = None,
) -> Iterator[WindowResult]:
    for window in windows:
        use_best_kernels()
        yield analyze_window(resample(recording, window.start, window.end), window, model, bundle, stopwatch)


def analyze_batch(
    recording: Recording, windows: Sequence[Window], model: str, stopwatch: Stopwatch | None = None
) -> list[bytes]:
    """A serialised WindowResult for each window. Only their samples, and a few seconds around them, are read."""
    results = analyze_windows(recording, windows, load_model(model), shipped_bundle(), stopwatch)
    return [result.to_json() for result in results]


def merge_batch(merger: Merger, batch: Iterable[bytes]) -> None:
    for serialised in batch:
        merger.merge(WindowResult.from_json(serialised))


def finish(merger: Merger, description: Description, model: str) -> Result:
    """The result of all that was merged, which `description` describes. The merger can go on afterwards."""
    loaded = load_model(model)
    use_best_kernels()
    return build_result(
        description, merger.overview(), loaded, full_version(loaded.version, shipped_version())
    )
