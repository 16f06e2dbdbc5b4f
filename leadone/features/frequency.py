"""The spectrum of the signal itself."""

from itertools import pairwise

import numpy as np

from leadone.features.registry import Feature, measures
from leadone.features.spectra import BIN_HZ, spectrogram
from leadone.signal.arrays import Floats
from leadone.signal.kernels import kernel
from leadone.signal.statistics import mean_and_deviation, median
from leadone.signal.strip import Strip

_EDGES_HZ = (0, 2, 4, 7, 10, 15, 20, 36)


@measures(
    *(
        Feature(f"power_{low}_to_{high}_hz", f"Share of the signal's power at {low} to {high} Hz", "fraction")
        for low, high in pairwise(_EDGES_HZ)
    ),
    Feature("centroid_hz", "Centre of the spectrum", "Hz"),
    Feature("centroid_sd_hz", "How much the centre of the spectrum wanders", "Hz"),
    Feature("roll_off_hz", "Frequency below which 85% of the power lies", "Hz"),
    Feature("flux", "How much the spectrum changes from second to second", "fraction"),
)
def _spectrum(strip: Strip) -> Floats:
    return _summarise(spectrogram(strip.signal.samples, strip.signal.masked))


@kernel
def _summarise(power: Floats) -> Floats:
    windows, bins = len(power), int(_EDGES_HZ[-1] / BIN_HZ)
    values, shares = np.zeros(11), np.zeros(bins)
    centroids, roll_offs, fluxes = np.zeros(windows), np.zeros(windows), np.zeros(windows)
    for window in range(windows):
        total, below, band = power[window, :bins].sum() + 1e-12, 0.0, 0
        for k in range(bins):
            share = power[window, k] / total
            band += k * BIN_HZ >= _EDGES_HZ[band + 1]
            values[band] += share / windows
            centroids[window] += share * k * BIN_HZ
            roll_offs[window] += BIN_HZ * (below < 0.85)
            fluxes[window] += abs(share - shares[k]) / 2
            below += share
            shares[k] = share
    values[7], values[8] = mean_and_deviation(centroids)
    values[9], values[10] = median(roll_offs), median(fluxes[1:])
    return values
