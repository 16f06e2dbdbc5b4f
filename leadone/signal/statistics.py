"""The small statistics that kernels share. NaN means "not measurable" throughout.

Numba's own sort, median and percentile take seconds to compile.
"""

import numpy as np

from leadone.signal.arrays import Floats, Signal
from leadone.signal.kernels import kernel, kernel_or


@kernel
def divide(numerator: float, denominator: float) -> float:
    """NaN or infinite for a zero denominator, where an uncompiled `/` would raise."""
    return float(np.float64(numerator) / denominator)


@kernel
def without_nan(values: Floats) -> Floats:
    """Always a copy."""
    return values[~np.isnan(values)]


@kernel_or(lambda values: np.sort(values[~np.isnan(values)]).astype(np.float64))
def sorted_known(values: Floats) -> Floats:
    """The values that are not NaN, ascending. Shell sort: the lists hold about one value a beat."""
    ordered = without_nan(values)
    for gap in (301, 57, 10, 1):
        for i in range(gap, len(ordered)):
            value = ordered[i]
            j = i
            while j >= gap and ordered[j - gap] > value:
                ordered[j] = ordered[j - gap]
                j -= gap
            ordered[j] = value
    return ordered


@kernel
def quantile_of_sorted(ordered: Floats, share: float) -> float:
    if len(ordered) == 0:
        return np.nan
    position = share * (len(ordered) - 1)
    below = int(position)
    above = min(below + 1, len(ordered) - 1)
    return float(ordered[below] + (position - below) * (ordered[above] - ordered[below]))


@kernel
def quantile(values: Floats, share: float) -> float:
    """Ignores NaN; NaN when nothing is left."""
    return quantile_of_sorted(sorted_known(values), share)


@kernel
def median(values: Floats) -> float:
    return quantile(values, 0.5)


@kernel_or(lambda samples: samples.sum(dtype=np.float64) / len(samples))
def mean(samples: Signal) -> float:
    total = 0.0
    for k in range(len(samples)):
        total += np.float64(samples[k])
    return total / len(samples)


@kernel
def mean_and_deviation(values: Floats) -> tuple[float, float]:
    """Ignores NaN; NaN when nothing is left."""
    count = total = squares = 0.0
    for value in values:
        if not np.isnan(value):
            count += 1
            total += value
            squares += value * value
    centre = divide(total, count)
    return centre, np.sqrt(abs(divide(squares, count) - centre * centre))


@kernel
def correlation(first: Signal, second: Signal) -> float:
    """Pearson's r; 0 when either side is flat."""
    count = len(first)
    sum_a = sum_b = sum_aa = sum_bb = sum_ab = 0.0
    for i in range(count):
        a, b = np.float64(first[i]), np.float64(second[i])
        sum_a += a
        sum_b += b
        sum_aa += a * a
        sum_bb += b * b
        sum_ab += a * b
    spread = (sum_aa - sum_a * sum_a / count) * (sum_bb - sum_b * sum_b / count)
    return float((sum_ab - sum_a * sum_b / count) / np.sqrt(spread)) if spread > 1e-14 else 0.0
