"""Plain tables, with or without a time column. Polar, Movesense, Shimmer and Arduino logs are such tables."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np

from leadone.errors import InputError
from leadone.formats.names import names_ecg, voltage_unit
from leadone.formats.raw_signal import MAX_CHANNELS, RawSignal, ReadOptions, check_channel_count
from leadone.formats.sources import Floats
from leadone.formats.tables.arrays import read_arrays
from leadone.formats.tables.cells import MISSING, is_number, parse_number_list
from leadone.formats.tables.columns import Column, pick_signal, with_time
from leadone.formats.tables.heading import read_heading
from leadone.formats.tables.rows import Rows
from leadone.formats.tables.splitting import ONE_COLUMN

_MAX_SIDEWAYS_LINES = 1000
_MAX_STACKED_LEADS = 12
_DATED_STAMP = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d")


def read_table(text: str, options: ReadOptions) -> RawSignal:
    if text.count("\n", 0, 2**20) < _MAX_SIDEWAYS_LINES and (raw := _read_sideways(text, options)):
        return raw
    rows = Rows(text)
    raw, index, time_columns = pick_signal(*columns_and_settings(rows), options)
    return with_cell_details(with_time(raw, time_columns, options), rows, index)


def columns_and_settings(rows: Rows) -> tuple[list[Column], RawSignal]:
    """The columns, and what the file says outside them."""
    heading = read_heading(rows.preamble, rows.separator, rows.width, rows.value_columns)
    names = heading.names[:1] if rows.separator == ONE_COLUMN else heading.names
    check_channel_count(len(names))
    columns = [
        Column(name, partial(rows.read_column, index), unit, rows.is_clock(index), rows.is_text(index))
        for index, (name, unit) in enumerate(zip(names, heading.units, strict=False))
    ]
    _refuse_stacked_leads(columns, rows)
    if not any(names):
        _refuse_split_decimals(rows)
    is_polar = any("sensor timestamp" in column.words for column in columns)
    stated = RawSignal(
        format="polar_csv" if is_polar else "table",
        rate_hz=heading.rate_hz,
        unit=heading.unit,
        lead=heading.lead,
        start_time=_start_time(rows),
    )
    return columns, stated


def _start_time(rows: Rows) -> datetime | None:
    """Only from a stamp with a date that starts with the year: a bare clock may be counting elapsed time."""
    if stamp := _DATED_STAMP.search(" ".join(rows.first_row())):
        with suppress(ValueError):
            return datetime.fromisoformat(stamp[0])
    return None


def with_cell_details(raw: RawSignal, rows: Rows, index: int) -> RawSignal:
    """What the signal's cells said beside their numbers."""
    unit = raw.unit or next((voltage_unit(row[index]) for row in rows.sample if index < len(row)), None)
    return replace(raw, unit=unit, warnings=raw.warnings + unreadable_warnings(rows, index))


def _refuse_stacked_leads(columns: list[Column], rows: Rows) -> None:
    for index, column in enumerate(columns):
        if column.words in ("lead", "channel") and len(columns) > 1:
            labels = {row[index].strip() for row in rows.sample if index < len(row)}
            if 1 < len(labels) <= _MAX_STACKED_LEADS and (column.is_text or len(columns) > 2):
                raise InputError(
                    "The table has several leads under one another. Give each lead its own column."
                )


def _refuse_split_decimals(rows: Rows) -> None:
    """`0,004,0,523` under `time,ecg` is two numbers, and neither half of one may pass for the signal."""
    cells = [cell.strip() for row in rows.sample for cell in row if cell.strip()]
    if rows.separator != "," or rows.width < 3 or not all(re.fullmatch(r"-?\d+", cell) for cell in cells):
        return
    names = rows.preamble[-1].split(",") if rows.preamble else []
    has_fewer_names = 2 <= len(names) < rows.width and any(
        names_ecg(name) or voltage_unit(name) for name in names
    )
    if has_fewer_names or any(re.fullmatch(r"-0|0\d+", cell) for cell in cells):
        raise InputError(
            "Commas seem both to separate the columns and to mark decimals. Save the table with semicolons."
        )


def unreadable_warnings(rows: Rows, index: int) -> tuple[str, ...]:
    count = rows.unreadable_counts[index]
    cells = "One cell is not a number and was" if count == 1 else f"{count:,} cells are not numbers and were"
    return (f"{cells} read as missing.",) if count else ()


def _read_sideways(text: str, options: ReadOptions) -> RawSignal | None:
    """Samples along a line, one line a signal; None if the text is not like that."""
    preamble = []
    signals: dict[str, Floats] = {}
    for line in text.split("\n", _MAX_SIDEWAYS_LINES)[:_MAX_SIDEWAYS_LINES]:
        start = line[: 100 * MAX_CHANNELS]
        is_spaced = start.count(" ") > MAX_CHANNELS and ", " not in start
        separator = next(
            (mark for mark in ";\t" if start.count(mark) > MAX_CHANNELS), " " if is_spaced else ","
        )
        if start.count(separator) <= MAX_CHANNELS or not _is_mostly_numbers(start):
            preamble.append(line)
            continue
        name, _, rest = line.strip(' "[]').partition(separator)
        is_named = bool(re.search(r"[^\W\d]", name)) and not is_number(name) and not MISSING.fullmatch(name)
        name = name.strip('"') if is_named and name not in signals else " " * len(signals)
        signals[name] = parse_number_list(rest if is_named else line.strip(' "[]'), separator)
        check_channel_count(len(signals))
    if not signals or len(preamble) > _MAX_SIDEWAYS_LINES // 2:
        return None
    heading = read_heading(preamble, ONE_COLUMN, 1, [0])
    length = max(map(len, signals.values()))
    if any(len(values) < 0.9 * length for values in signals.values()):
        raise InputError(
            "The lines of samples differ in length. Put all on one line, or one sample in a row."
        )
    arrays = {
        name: np.pad(values, (0, length - len(values)), constant_values=np.nan)
        for name, values in signals.items()
    }
    raw = read_arrays(arrays, "table", options)
    return replace(raw, rate_hz=raw.rate_hz or heading.rate_hz, unit=raw.unit or heading.unit)


def _is_mostly_numbers(text: str) -> bool:
    """As against a sentence, or a short row padded with separators."""
    return len(re.findall(r"(?i)\d+|!|nan", text)) > max(
        MAX_CHANNELS // 2, len(re.findall(r"[^\W\d]{4,}", text))
    )
