"""A table too long to hold. Its first megabyte says how to read it, and the rest is parsed once into a spool."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from leadone.errors import InputError
from leadone.formats.content.slices import Spool
from leadone.formats.content.text import decoded_pieces
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.sources import Floats
from leadone.formats.tables.cells import ClockParser, NumberParser
from leadone.formats.tables.columns import best_time, pick_signal, with_timeline, without_time
from leadone.formats.tables.long_timeline import LongTimeline
from leadone.formats.tables.rows import Rows
from leadone.formats.tables.splitting import Batch, split_rows
from leadone.formats.tables.table import columns_and_settings, with_cell_details

_HEAD_CHARS = 2**20


@dataclass(frozen=True, eq=False)
class _SpooledSamples:
    spool: Spool

    def __len__(self) -> int:
        return len(self.spool) // 8

    def read(self, first: int, last: int) -> Floats:
        return np.frombuffer(self.spool[8 * first : 8 * last], np.float64).copy()


def read_long_table(head: bytes, rest: Iterator[bytes], options: ReadOptions) -> RawSignal:
    pieces, text = decoded_pieces(head, rest), ""
    while len(text) < _HEAD_CHARS and (piece := next(pieces, None)) is not None:
        text += f"{piece}\n"
    rows = Rows(text)
    columns, stated = columns_and_settings(rows)
    raw, index, candidates = pick_signal(columns, stated, options)
    clock = best_time(raw.samples, candidates)
    if clock and clock.timeline.is_reversed:
        raise InputError("The table runs from the newest row to the oldest. One this long must run forwards.")

    spool, numbers = Spool(), NumberParser()
    timeline = LongTimeline(clock.timeline) if clock else None
    stamps = ClockParser() if clock and clock.column.is_clock else NumberParser()
    for batch in _batches(rows, chain([text[rows.start : -1]], pieces)):
        samples: Floats = numbers.parse(batch(index))
        if clock and timeline:
            times = stamps.parse(batch(columns.index(clock.column)))
            is_row = np.isfinite(times) | np.isfinite(samples)
            timeline.add(times[is_row])
            samples = samples[is_row]
        spool.add(samples.tobytes())
        if numbers.is_text:
            raise InputError(
                f"Column {index + 1} goes on with text that is not a number. Export the file again."
            )
    rows.unreadable_counts[index] = numbers.unreadable_count

    raw = replace(raw, samples=np.empty(0), source=_SpooledSamples(spool))
    if clock and timeline:
        whole, warnings = timeline.finish()
        rate_hz = clock.rate_hz and whole.rate_hz(clock.column.seconds_per_unit)
        raw = with_timeline(replace(raw, warnings=raw.warnings + warnings), whole, rate_hz, options)
    else:
        raw = without_time(raw, candidates, options)
    return with_cell_details(raw, rows, index)


def _batches(rows: Rows, pieces: Iterator[str]) -> Iterator[Batch]:
    """The last two pieces are taken together, so that a footer is seen whole."""
    held: list[str] = []
    for piece in pieces:
        if len(held) == 2:
            yield split_rows(held.pop(0), rows.separator)
        held.append(piece)
    yield split_rows(rows.without_footer("\n".join(held).rstrip(" \t\n,;|")), rows.separator)
