"""MIT-BIH cut into single-rhythm segments, with Batista's (2014) three feature sets."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import firwin

from leadone.features.wavelets import decompose, sub_band_densities, total_powers, welch_density
from leadone.signal.arrays import Floats
from leadone.training.data.records import Record

_LEAD = "MLII"


class Segments(NamedTuple):
    """A row a segment; `features` has a table for each of the sets A, B and C."""

    rhythms: NDArray[np.str_]
    patients: NDArray[np.str_]
    features: dict[str, Floats]


def cut_segments(records: Iterable[Record], length_s: float, rhythms: Collection[str]) -> Segments:
    """Back to back from the start of each annotated rhythm. RR comes from the annotated beats."""
    rows = []
    for record in records:
        if record.recording.lead != _LEAD:
            continue
        rate_hz = record.recording.sampling_rate_hz
        samples = _filtered(record.recording.samples, rate_hz)
        beats_s = record.annotations.times_s[record.annotations.is_beat]
        for rhythm, start_s, end_s in record.rhythms():
            count = int((end_s - start_s) // length_s) if rhythm in rhythms else 0
            for from_s in start_s + length_s * np.arange(count):
                part = samples[round(from_s * rate_hz) :][: round(length_s * rate_hz)]
                rr_s = np.diff(beats_s[(from_s <= beats_s) & (beats_s < from_s + length_s)])
                spectra = welch_density(decompose(part), rate_hz)
                sets = sub_band_densities(*spectra), total_powers(*spectra), (rr_s.mean(), rr_s.std())
                rows.append((rhythm, record.patient, *sets))
    names, patients, *tables = (np.array(column) for column in zip(*rows, strict=True))
    return Segments(names, patients, dict(zip("ABC", tables, strict=True)))


def _filtered(samples: Floats, rate_hz: float) -> Floats:
    """Less a baseline from two median filters, then a 40 Hz low-pass and a 28 ms moving average."""
    baseline = samples
    for window_s in (0.2, 0.3):
        baseline = median_filter(baseline, round(window_s * rate_hz) | 1)
    smooth = np.convolve(samples - baseline, firwin(round(0.3 * rate_hz) | 1, 40, fs=rate_hz), "same")
    return np.asarray(uniform_filter1d(smooth, round(0.028 * rate_hz)))
