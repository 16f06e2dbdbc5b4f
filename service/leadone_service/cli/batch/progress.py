"""Progress on standard error, through a batch and within a long file: a bar on a terminal, else a line now and then."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_LOG_EVERY_S = 5.0
_FILE_BAR = "Analysing {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def _bar(**options: Any) -> Any:
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # Its monitor is a thread, and workers are forked after this.
    return tqdm(leave=False, **options)


class Progress:
    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._logged_at_s = time.monotonic()
        self._bar = _bar(total=total, unit="file") if total > 1 and sys.stderr.isatty() else None
        self._file_bar: Any = None
        self._is_file_logged = False

    def within_file(self, share: float) -> None:
        if sys.stderr.isatty():
            if self._file_bar is None:
                self._file_bar = _bar(total=1000, bar_format=_FILE_BAR)
            self._file_bar.update(round(1000 * share) - self._file_bar.n)
        elif not self._is_file_logged or time.monotonic() - self._logged_at_s >= _LOG_EVERY_S:
            self._is_file_logged = True
            self._log(f"Analysing: {share:.0%}")

    @contextmanager
    def step(self) -> Iterator[None]:
        """Counts one file, and keeps the bar out of the way of what is printed meanwhile."""
        self._done += 1
        self._end_file()
        if self._bar is not None:
            self._bar.update()
            self._bar.clear()
        yield
        if self._bar is not None:
            self._bar.refresh()
        elif self._done < self._total and time.monotonic() - self._logged_at_s >= _LOG_EVERY_S:
            self._log(f"Done {self._done}/{self._total}")

    def close(self) -> None:
        self._end_file()
        if self._bar is not None:
            self._bar.close()

    def _log(self, line: str) -> None:
        self._logged_at_s = time.monotonic()
        print(line, file=sys.stderr, flush=True)

    def _end_file(self) -> None:
        if self._file_bar is not None:
            self._file_bar.close()
        self._file_bar, self._is_file_logged = None, False
