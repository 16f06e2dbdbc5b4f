"""Windows without a single sample. They are all alike, so one is read and its marks stand for the rest."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from leadone.analysis.first_pass import WindowMarks, classify_window, mark_window
from leadone.analysis.stopwatch import Stopwatch
from leadone.models.storage import load_model
from leadone.recording import Recording, read_samples
from leadone.signal.network import shipped_bundle
from leadone.signal.resample import RATE_HZ
from leadone.signal.windows import WINDOW_S, Window, windows_of

_MARGIN_S = 5  # More than resampling looks to either side of a window.
_EXAMPLE_SAMPLES = 4 * WINDOW_S * RATE_HZ
[_EXAMPLE] = islice(windows_of(_EXAMPLE_SAMPLES), 1, 2)


def lies_in_gap(recording: Recording, window: Window) -> bool:
    """False for the first and the last window, which have other lengths."""
    if Window(*(edge - window.start + _EXAMPLE.start for edge in window)) != _EXAMPLE:
        return False
    first = max(0, int((window.start / RATE_HZ - _MARGIN_S) * recording.sampling_rate_hz))
    last = int((window.end / RATE_HZ + _MARGIN_S) * recording.sampling_rate_hz)
    # One sample settles it for nearly every window.
    return all(np.isnan(read_samples(recording, first, end)).all() for end in (first + 1, last))


def gap_marks(window: Window, model: str) -> WindowMarks:
    example, shift = _example_marks(model), window.start - _EXAMPLE.start
    row = example.row.copy()
    row[list(Window._fields)] = window
    marks = {
        mark: [(start + shift, end + shift) for start, end in spans] for mark, spans in example.marks.items()
    }
    return replace(example, row=row, marks=marks)


@cache
def _example_marks(model: str) -> WindowMarks:
    loaded, bundle = load_model(model), shipped_bundle()
    nothing = Recording(np.full(_EXAMPLE_SAMPLES, np.nan), RATE_HZ)
    return mark_window(classify_window(nothing, _EXAMPLE, loaded, bundle, Stopwatch()), loaded, bundle)
