"""Times the stages of an analysis, for the metrics and the benchmark."""

from time import perf_counter

STAGES = ("preprocess", "network", "beats", "features", "classify", "explain")


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = dict.fromkeys(STAGES, 0.0)
        self._lap_start = perf_counter()

    def lap(self, stage: str) -> None:
        """Adds the time since the last lap to the stage."""
        now = perf_counter()
        self.seconds[stage] += now - self._lap_start
        self._lap_start = now
