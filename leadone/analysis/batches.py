"""A long recording as work to share out: batches of windows go out, and their marks come back as bytes."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from leadone.analysis.first_pass import WindowMarks, classify_window, mark_window
from leadone.analysis.gaps import gap_marks, lies_in_gap
from leadone.analysis.interpretation.interpret import ALL_TIME
from leadone.analysis.result_builder import Analysed, build_result
from leadone.analysis.second_pass import Annotator
from leadone.analysis.stopwatch import Stopwatch
from leadone.models.catalog import full_version
from leadone.models.storage import load_model
from leadone.recording import Description, Recording, describe
from leadone.result import Span
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import resampled_count
from leadone.signal.windows import Window, windows_of

WINDOWS_PER_BATCH = 90  # 39 minutes of signal, and under a second of work.


def batches_of(recording: Recording | Description, size: int = WINDOWS_PER_BATCH) -> Iterator[list[Window]]:
    windows = windows_of(resampled_count(recording))
    while batch := list(islice(windows, size)):
        yield batch


def analyze_batch(recording: Recording, windows: Iterable[Window], model: str) -> list[bytes]:
    """The first pass. Only the windows' samples, and a few seconds around them, are read."""
    loaded, bundle = load_model(model), shipped_bundle()

    def mark(window: Window) -> WindowMarks:
        if lies_in_gap(recording, window):
            return gap_marks(window, model)
        return mark_window(classify_window(recording, window, loaded, bundle, Stopwatch()), loaded, bundle)

    return [mark(window).to_bytes() for window in windows]


def add_batch(annotator: Annotator, batch: Iterable[bytes]) -> None:
    for packed in batch:
        annotator.add(WindowMarks.from_bytes(packed))


def finish(annotator: Annotator, recording: Recording, model: str, listed_s: Span = ALL_TIME) -> Analysed:
    """The second pass, over all that was added. It reads one window's samples again, for the evidence."""
    loaded, bundle = load_model(model), shipped_bundle()
    classify = partial(classify_window, recording, model=loaded, bundle=bundle, stopwatch=Stopwatch())
    version = full_version(loaded.version, bundle.version)
    return build_result(annotator, describe(recording), loaded, version, classify, listed_s)
