"""A batch's progress on standard error: a bar on a terminal, a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LOG_EVERY_S = 5.0


class Progress:
    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._logged_at_s = time.monotonic()
        self._bar = None
        if total > 1 and sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # Its monitor is a thread, and workers are forked after this.
            self._bar = tqdm(total=total, unit="file", leave=False)

    @contextmanager
    def step(self) -> Iterator[None]:
        """Counts one file, and keeps the bar out of the way of what is printed meanwhile."""
        self._done += 1
        if self._bar is not None:
            self._bar.update()
            self._bar.clear()
        yield
        if self._bar is not None:
            self._bar.refresh()
        elif self._done < self._total and time.monotonic() - self._logged_at_s >= _LOG_EVERY_S:
            self._logged_at_s = time.monotonic()
            print(f"Done {self._done}/{self._total}", file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
