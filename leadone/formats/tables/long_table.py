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
from leadone.formats.tables.columns import best_time, other_counters, pick_signal, with_timeline, without_time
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
    times = [clock.column, *other_counters(clock, candidates)] if clock else []
    parsers = [ClockParser() if column.is_clock else NumberParser() for column in times]
    timelines = [LongTimeline(is_counter=column.is_counter) for column in times]
    for batch in _batches(rows, chain([text[rows.start : -1]], pieces)):
        samples: Floats = numbers.parse(batch(index))
        if times:
            stamps = [
                parser.parse(batch(columns.index(each))) for parser, each in zip(parsers, times, strict=True)
            ]
            is_row = np.isfinite(stamps[0]) | np.isfinite(samples)
            for timeline, values in zip(timelines, stamps, strict=True):
                timeline.add(values[is_row])
            samples = samples[is_row]
        spool.add(samples.tobytes())
        if numbers.is_text:
            raise InputError(
                f"Column {index + 1} goes on with text that is not a number. Export the file again."
            )
    rows.unreadable_counts[index] = numbers.unreadable_count

    raw = replace(raw, samples=np.empty(0), source=_SpooledSamples(spool))
    if clock:
        whole, *counted = (timeline.finish() for timeline in timelines)
        raw = replace(raw, warnings=raw.warnings + timelines[0].warnings())
        raw = with_timeline(raw, clock._replace(timeline=whole or clock.timeline), counted, options)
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
