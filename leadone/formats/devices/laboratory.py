"""Text exports of Biopac (AcqKnowledge, Student Lab) and ADInstruments LabChart.

Both describe their channels in lines of their own, and may or may not have a column of times.

Each block of a LabChart export is a recording.
"""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

import numpy as np

from leadone.errors import TooLargeError
from leadone.formats.choices import pick_channel, pick_recording
from leadone.formats.dates import find_start_time, plausible_start
from leadone.formats.names import lead_label, voltage_unit
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, damaged
from leadone.formats.sources import Floats
from leadone.formats.tables.columns import Column, with_time
from leadone.formats.tables.rates import stated_rate_hz
from leadone.formats.tables.rows import Rows
from leadone.formats.tables.splitting import ONE_COLUMN, filled_width, split_line
from leadone.formats.tables.table import unreadable_warnings

_HEAD_CHARS = 2**16
_PADDING = ' \t,;"'
_BIOPAC_START = re.compile(
    r'(?im)^[ \t,;"]{0,9}(\d[\d.,e-]{0,20} ?[mμµu]?sec/sample)[\s,;"]{1,600}(\d{1,4}) channels?[ \t,;"]*$'
)
_BIOPAC_RECORDED = re.compile(r"(?i)recording on:(.*)")
_BIOPAC_CHANNEL = re.compile(r"(?i)ch ?\d+")
_LABCHART_BLOCK = re.compile(r'(?im)^[ \t,;"]{0,9}Interval="?([\t,; ])')
_LABCHART_CHANNELS = re.compile(r'(?im)^[ \t,;"]{0,9}(?:ChannelTitle|Range)=')
_LABCHART_SETTING = re.compile(r'[ \t,;"]*([A-Za-z]+)="?(.*)')
_LABCHART_COMMENT = re.compile(r'(?m)(?<=[\d"N])[\t,; ]"?#[*\d].*$')
_EXCEL_EPOCH = datetime(1899, 12, 30)
_MAX_BLOCKS = 1000
_MAX_SETTING_LINES = 60


def is_biopac(text: str) -> bool:
    return _BIOPAC_START.search(text, 0, 4096) is not None


def read_biopac(text: str, options: ReadOptions) -> RawSignal:
    """The time column is passed over: it may be in minutes, with too few digits to tell samples apart."""
    pick_recording([""], options.recording)
    start = _BIOPAC_START.search(text, 0, 4096)
    assert start is not None
    count = int(start[2])
    check_channel_count(count)
    names, units, header, body = _biopac_channels(text[start.end() + 1 :], count)
    index = pick_channel(names, units, options.lead)
    rows = Rows(body)
    cells = split_line(header, rows.separator)
    headed = [column for column, cell in enumerate(cells) if _BIOPAC_CHANNEL.fullmatch(cell.strip())]
    is_headed = len(headed) == count and filled_width(cells) >= rows.usual_width
    column = headed[index] if is_headed else _first_channel_column(rows, count, "Biopac file") + index
    return RawSignal(
        format="biopac",
        samples=_channel_samples(rows, column, "Biopac file"),
        rate_hz=stated_rate_hz([start[1].replace("µ", "μ")]),
        unit=voltage_unit(units[index]),
        lead=lead_label(names[index], f"channel {index + 1}"),
        warnings=unreadable_warnings(rows, column),
        start_time=find_start_time(recorded[1])
        if (recorded := _BIOPAC_RECORDED.search(text, 0, 4096))
        else None,
    )


def _biopac_channels(text: str, count: int) -> tuple[list[str], list[str], str, str]:
    """Names, units, the line `CH1 CH2` and the rows. Each channel has two lines above it, and its length below."""
    lines = text[:_HEAD_CHARS].split("\n")
    cells = [re.split(r"[\t,; ]+", line.strip(_PADDING)) for line in lines[: 4 * count + 10]]
    headers = [
        number
        for number, row in enumerate(cells)
        if sum(bool(_BIOPAC_CHANNEL.fullmatch(cell.strip('"'))) for cell in row) == count
    ]
    end = headers[-1] if headers else 2 * count
    header = lines[end] if headers else ""
    described = [line.strip(_PADDING) for line in lines[:end]]
    if len(described) != 2 * count:
        described = list(filter(None, described))
    if not count or len(described) != 2 * count:
        raise damaged("Biopac file", "its header does not describe every channel")
    if headers:
        end = next((number for number in range(end + 1, len(cells)) if cells[number] != [""]), end + 1)
        lengths = [cell.strip('"') for row in cells[end : end + 1] for cell in row if "sample" not in cell]
        # Older versions have no such line, and a first row of samples is not all large whole numbers.
        end += len(lengths) == count and all(re.fullmatch(r"[1-9]\d{2,}", cell) for cell in lengths)
    return described[0::2], described[1::2], header, text[sum(map(len, lines[:end])) + end :]


def _first_channel_column(rows: Rows, count: int, kind: str) -> int:
    """The channels are the last columns, after any of dates and times."""
    width = 1 if rows.separator == ONE_COLUMN else max(rows.value_columns[-1] + 1, rows.usual_width)
    if width < count:
        raise damaged(kind, "the rows lack a channel that the header names")
    return width - count


def _channel_samples(rows: Rows, column: int, kind: str) -> Floats:
    """Refuses what a table that was edited may have in the channel's place: nothing, or the times."""
    samples = rows.read_column(column)
    if not np.isfinite(samples).any() or Column("", partial(rows.read_column, column)).is_rising:
        raise damaged(kind, "its columns are not the channels that the header names")
    return samples


def is_labchart(text: str) -> bool:
    return bool(_LABCHART_BLOCK.search(text, 0, 4096) and _LABCHART_CHANNELS.search(text, 0, _HEAD_CHARS))


def read_labchart(text: str, options: ReadOptions) -> RawSignal:
    """Each block, from one press of Start to the next Stop, has its own header and is one recording."""
    block, separator, options = _labchart_block(text, options)
    settings, body = _labchart_settings(block, separator)
    ranges = settings.get("range", [])
    names = settings.get("channeltitle") or [""] * len(ranges)
    check_channel_count(len(names))
    # A channel that was converted has a unit of its own; the others, marked `*`, have their range's.
    converted, ranges = (
        (cells + [""] * len(names))[: len(names)] for cells in (settings.get("unitname", []), ranges)
    )
    units = [
        own if own.strip("*") else re.sub(r"^[\d.,\s]+", "", span)
        for own, span in zip(converted, ranges, strict=True)
    ]
    index = pick_channel(names, units, options.lead)
    rows = Rows(_LABCHART_COMMENT.sub("", body) if "#" in body else body)
    first = _first_channel_column(rows, len(names), "LabChart file")
    raw = RawSignal(
        format="labchart",
        samples=_channel_samples(rows, first + index, "LabChart file"),
        rate_hz=stated_rate_hz([f"interval={'.'.join(settings.get('interval', [])).replace('µ', 'μ')}"]),
        unit=voltage_unit(units[index]),
        lead=lead_label(names[index], f"channel {index + 1}"),
        warnings=unreadable_warnings(rows, first + index),
        start_time=_labchart_start(settings),
    )
    times = [
        Column("time", partial(rows.read_column, column), "s", rows.is_clock(column))
        for column in rows.value_columns
        if column < first
    ]
    return with_time(raw, times, options)


def _labchart_start(settings: dict[str, list[str]]) -> datetime | None:
    """A spreadsheet's count of days, which needs no guess at the order of day and month."""
    with suppress(LookupError, ValueError, OverflowError):
        days = float(settings["exceldatetime"][0].replace(",", "."))
        return plausible_start(_EXCEL_EPOCH + timedelta(milliseconds=round(days * 86_400_000)))
    return None


def _labchart_block(text: str, options: ReadOptions) -> tuple[str, str, ReadOptions]:
    starts = []
    for match in _LABCHART_BLOCK.finditer(text):
        starts.append(match)
        if len(starts) > _MAX_BLOCKS:
            raise TooLargeError(f"The LabChart file has over {_MAX_BLOCKS:,} blocks. Export one of them.")
    if len(starts) == 1:
        return text[starts[0].start() :], starts[0][1], options
    edges = [*(match.start() for match in starts), len(text)]
    counts = [text.count("\n", start, end) for start, end in pairwise(edges)]
    index = pick_recording([f"{count:,} lines" for count in counts], options.recording)
    return text[edges[index] : edges[index + 1]], starts[index][1], replace(options, recording=None)


def _labchart_settings(block: str, separator: str) -> tuple[dict[str, list[str]], str]:
    """The cells of each `Key=` line by its key in lower case, and the text below them."""
    settings, end = {}, 0
    for line in block[:_HEAD_CHARS].split("\n")[:_MAX_SETTING_LINES]:
        if match := _LABCHART_SETTING.fullmatch(line):
            cells = (
                re.split(r"\t| {2,}", match[2]) if separator == " " else split_line(match[2], separator)[1:]
            )
            while cells and not cells[-1].strip():
                cells.pop()
            settings[match[1].lower()] = [cell.strip() for cell in cells]
        elif line.strip(_PADDING):
            break
        end += len(line) + 1
    return settings, block[end:]
