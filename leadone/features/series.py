"""Arithmetic on interval series in which NaN marks a break."""

import numpy as np

from leadone.signal.arrays import Floats
from leadone.signal.kernels import kernel
from leadone.signal.statistics import divide, median


@kernel
def relative_steps(rr_s: Floats, lag: int) -> Floats:
    """How much each interval differs from the one `lag` before it, as a share of their mean."""
    steps = np.empty(max(0, len(rr_s) - lag))
    for i in range(len(steps)):
        steps[i] = 2 * abs(rr_s[i + lag] - rr_s[i]) / (rr_s[i + lag] + rr_s[i])
    return steps


@kernel
def share_above(values: Floats, threshold: float) -> float:
    above = known = 0.0
    for value in values:
        above += value > threshold
        known += not np.isnan(value)
    return divide(above, known)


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
