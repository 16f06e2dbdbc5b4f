"""Arithmetic on interval series in which NaN marks a break."""

import numpy as np

from leadone.signal.arrays import Floats
from leadone.signal.kernels import kernel
from leadone.signal.statistics import divide, median, without_nan


@kernel
def relative_steps(rr_s: Floats, lag: int) -> Floats:
    """How much each interval differs from the one `lag` before it, as a share of their mean."""
    steps: Floats = 2 * np.abs(rr_s[lag:] - rr_s[:-lag]) / (rr_s[lag:] + rr_s[:-lag])
    return steps


@kernel
def share_above(values: Floats, threshold: float) -> float:
    return divide(float((values > threshold).sum()), len(without_nan(values)))


@kernel
def moving_sums(values: Floats, span: int) -> Floats:
    return np.array([values[start : start + span].sum() for start in range(len(values) - span + 1)])


@kernel
def autocorrelation(values: Floats, lag: int) -> float:
    centre = median(values)
    products = squares = 0.0
    for i in range(lag, len(values)):
        a, b = values[i] - centre, values[i - lag] - centre
        if not (np.isnan(a) or np.isnan(b)):
            products += a * b
            squares += (a * a + b * b) / 2
    return divide(products, squares)


@kernel
def sample_entropy(values: Floats, length: int, tolerance: float) -> float:
    """Richman and Moorman's measure, with half a match added so that short series stay finite."""
    shorter = longer = 0.0
    for i in range(len(values) - length):
        for j in range(i + 1, len(values) - length):
            alike = 0
            while alike <= length and abs(values[i + alike] - values[j + alike]) <= tolerance:
                alike += 1
            if not np.isnan(values[i + length] + values[j + length]):
                shorter += alike >= length
                longer += alike > length
    return float(np.log((shorter + 1) / (longer + 0.5)))


@kernel
def longest_run_under(values: Floats, limit: float) -> float:
    run = longest = 0.0
    for value in values:
        run = run + 1 if value < limit else 0.0
        longest = max(longest, run)
    return longest
