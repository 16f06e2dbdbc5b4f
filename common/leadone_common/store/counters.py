"""Counts that workers add to the store with each outcome, so that totals survive any process."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from itertools import accumulate

import orjson

BUCKET_BOUNDS_S = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
FAILURE_REASONS = ("crashed", "error", "refused", "lost", "disk_full")
DELIVERY_OUTCOMES = ("delivered", "retried", "failed", "expired")

_BUCKET_NAMES = (*(str(float(bound)) for bound in BUCKET_BOUNDS_S), "+Inf")
_SUM = "sum_us"
_SEPARATOR = "|"


class Counts:
    """Whole amounts, each under a name and its label values."""

    def __init__(self, amounts: Mapping[str, int] | None = None) -> None:
        self._amounts = dict(amounts or {})

    def add(self, name: str, *labels: str, amount: int = 1) -> None:
        key = _SEPARATOR.join((name, *labels))
        self._amounts[key] = self._amounts.get(key, 0) + amount

    def observe(self, name: str, label: str, duration_s: float) -> None:
        self.add(name, label, _BUCKET_NAMES[bisect_left(BUCKET_BOUNDS_S, duration_s)])
        self.add(name, label, _SUM, amount=round(duration_s * 1e6))

    def to_json(self) -> bytes:
        return orjson.dumps(self._amounts)

    def series(self, name: str) -> dict[tuple[str, ...], int]:
        split = ((key.split(_SEPARATOR), amount) for key, amount in sorted(self._amounts.items()))
        return {tuple(parts[1:]): amount for parts, amount in split if parts[0] == name}

    def histograms(self, name: str) -> Iterator[tuple[str, list[tuple[str, float]], float]]:
        """For each label: its cumulative buckets and its sum in seconds."""
        series = self.series(name)
        for label in sorted({label for label, _ in series}):
            totals = accumulate(series.get((label, bucket), 0) for bucket in _BUCKET_NAMES)
            yield label, list(zip(_BUCKET_NAMES, totals, strict=True)), series[label, _SUM] / 1e6
