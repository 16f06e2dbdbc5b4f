"""Windows in a gap are not read, and are marked as if they had been."""

import numpy as np
import pytest

from leadone import Recording
from leadone.analysis import batches
from leadone.analysis.gaps import lies_in_gap
from leadone.models.catalog import DEFAULT_MODEL
from leadone.synthetic import example


@pytest.mark.parametrize(("rate_hz", "unit"), [(300, "mV"), (128.5, None), (1000, "uV")])
def test_the_shortcut_changes_no_mark(rate_hz, unit, monkeypatch):
    ecg, gap = example("normal", duration_s=20).samples, np.full(int(100 * rate_hz), np.nan)
    ecg = np.interp(np.arange(20 * rate_hz) * 300 / rate_hz, np.arange(len(ecg)), ecg)
    recording = Recording(np.concatenate([gap, ecg, gap, [0.5], gap]), rate_hz, unit=unit)
    [windows] = batches.batches_of(recording)
    assert [number for number, window in enumerate(windows) if lies_in_gap(recording, window)] == [
        1,
        2,
        5,
        6,
        7,
        9,
        10,
    ]
    quick = batches.analyze_batch(recording, windows, DEFAULT_MODEL)
    monkeypatch.setattr(batches, "lies_in_gap", lambda *_: False)
    assert quick == batches.analyze_batch(recording, windows, DEFAULT_MODEL)
