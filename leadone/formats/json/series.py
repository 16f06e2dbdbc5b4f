"""Finds an ECG in any JSON by its shape: one list, records with a time and a value, or stamped packets.

Numbers may be written as text. Packets whose `type`, `lead` or `channel` names another sensor or lead are kept
apart. Several long lists are several recordings, unless their stamps run on. The start is the first stamp, or a
key such as `startTime` or `recordedAt`. In JSON Lines, an unfinished last line is left out with a warning.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.dates import find_start_time
from leadone.formats.json.fields import Field, Fields, Path
from leadone.formats.json.values import as_number
from leadone.formats.names import (
    lead_label,
    names_ecg,
    names_other_measure,
    seconds_per_unit,
    standard_lead,
    voltage_unit,
    words_of,
)
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, check_sample_count
from leadone.formats.sources import Floats
from leadone.formats.tables.cells import ClockParser, NumberParser, is_clock, parse_number_list
from leadone.formats.tables.columns import Column, first_start_time, likely_signals, likely_times, with_time
from leadone.formats.tables.rates import (
    FILTER_WORDS,
    names_rate,
    names_sampling_rate,
    rate_of_interval,
    stated_rate_hz,
)
from leadone.formats.tables.timeline import RATE_TOLERANCE, find_timeline
from leadone.recording import MIN_DURATION_S, MIN_RATE_HZ

# Fewer values than this are settings.
_MIN_VALUES = 20
_MIN_RECORDING_SAMPLES = MIN_DURATION_S * MIN_RATE_HZ
_MAX_PACKET_SAMPLES = 2000
_MAX_STAMP_FIELDS = 5
_MAX_SETTINGS = 64
_NUMBER_LIST = re.compile(r"\[?\s*+(?:[-+]?\d[\d.eE+-]*+[,; ]\s*+){8}")
_UNIT_NAME = re.compile(r"(?:(?:e[ck]g|value|signal|voltage|amplitude) )?units?")
_INTERVAL_NAME = re.compile(r"(?:sampl(?:e|ing) ?(?:interval|period)|interval|period|dt) \w+")
_START_NAME = re.compile(
    r"(?:recording )?(?:start(?:ed)?|recorded)(?: ?(?:at|time|date))*|date|(?:date ?)?time(?: ?stamp)?"
)
_PLAIN_KEY = re.compile(r"(?i)data|samples?|values?|signal|points|raw|column \d+")


def read_series(document: Any, options: ReadOptions) -> RawSignal:
    fields = Fields(document)
    series = [each for each in map(_with_text_lists_split, fields.by_path.values()) if _is_series(each)]
    if not series:
        raise InputError(
            'The JSON holds no ECG samples. Send {"samples": [...], "sampling_rate_hz": ...}, or any export '
            "with the waveform as a list, as records or as packets.",
            "samples",
        )
    check_channel_count(len(series))
    units = _named(fields, _names_unit)
    rates = _named(fields, lambda key: names_rate(key) or _names_interval(key))
    columns = [_column(each, _unit_text(_nearest_first(units, each.path))) for each in series]
    likely = likely_signals(columns)
    # A packet's counter or signal strength is far shorter than its samples.
    longest = max((len(series[index].values) for index in likely), default=0)
    likely = [index for index in likely if 4 * len(series[index].values) > longest]
    index = pick_lead([column.name for column in columns], options.lead, likely)
    signal, column = series[index], columns[index]
    check_sample_count(len(signal.values))
    samples, unreadable_count = _numbers(signal.values)
    rates = _nearest_first(rates, signal.path)
    raw = RawSignal(
        format="json",
        samples=samples,
        rate_hz=_stated_rate_hz(fields, rates),
        unit=column.unit,
        lead=standard_lead(column.name) or (lead_label(column.name) if len(likely) > 1 else None),
        warnings=(f"{unreadable_count:,} values are not numbers and were read as missing.",)
        * (unreadable_count > 0),
    )
    others = [each for each in fields.by_path.values() if each is not signal and len(each.values) > 1]
    times = likely_times(_stamp_columns(fields, signal, others))
    # A sample's own stamp outranks its packet's, which is often the receiving phone's.
    times.sort(key=lambda time: (time.is_counter, -len(time.values)))
    starts = _nearest_first(_named(fields, _names_start), signal.path)
    if _are_recordings(signal, raw, times):
        edges = [*signal.starts, len(samples)]
        run = pick_recording([f"{count:,} samples" for count in np.diff(edges)], options.recording)
        span = slice(edges[run], edges[run + 1])
        raw = replace(raw, samples=samples[span], rate_hz=_stated_rate_hz(fields, rates, signal.owners[run]))
        times = [
            replace(time, read=partial(_first, time.read(None)[span]), first_time=None) for time in times
        ]
        times = [time for time in times if len(time.values) > 1]
        options = replace(options, recording=None)
        start_texts = [each.values[run] for each in starts if len(each.values) == len(signal.starts)]
    else:
        start_texts = [each.values[0] for each in starts]
    start_time = first_start_time(times) or next(filter(None, map(find_start_time, start_texts)), None)
    return with_time(replace(raw, start_time=start_time), times, options)


def _with_text_lists_split(field: Field) -> Field:
    """`"1,2,3"` is a list too."""
    if not all(isinstance(value, str) and _NUMBER_LIST.match(value) for value in field.values[:1]):
        return field
    split = Field(field.path)
    for owner, text in zip(field.owners, field.values, strict=False):
        text = str(text).strip("[] ")
        split.starts.append(len(split.values))
        split.owners.append(owner)
        split.values += parse_number_list(text, next((mark for mark in ";," if mark in text), " ")).tolist()
        check_sample_count(len(split.values))
    return split


def _is_series(field: Field) -> bool:
    preview = [value for value in field.values[:: len(field.values) // 200 + 1] if value is not None]
    numbers = np.isfinite(_numbers(preview)[0])
    return len(field.values) >= _MIN_VALUES and 2 * int(numbers.sum()) > len(preview)


def _numbers(values: list[Any]) -> tuple[Floats, int]:
    """NaN for null and for what is no number, and how many there were of those."""
    if set(map(type, values)) <= {int, float, type(None)}:
        return np.array(values, np.float64), 0
    parser = NumberParser()
    cells = ["" if value is None else str(value)[:64].replace("\n", " ") for value in values]
    return parser.parse(cells), parser.unreadable_count


def _first(values: Floats, limit: int | None) -> Floats:
    return values[:limit]


def _name(path: Path) -> str:
    """The key, after the nearest one above it that says what is measured."""
    key = path[-1] if path else ""
    for above in reversed(path[:-1]):
        is_channel = _PLAIN_KEY.fullmatch(key) and not _PLAIN_KEY.fullmatch(above) and lead_label(above)
        if names_ecg(above) or names_other_measure(above) or is_channel or above.startswith("channel "):
            return (
                f"lead {lead}"
                if (lead := standard_lead(above)) and _PLAIN_KEY.fullmatch(key)
                else f"{above} {key}"
            )
    return key


def _column(field: Field, unit_text: str) -> Column:
    return Column(_name(field.path), lambda limit: _numbers(field.values[:limit])[0], unit_text)


def _named(fields: Fields, is_wanted: Callable[[str], bool]) -> list[Field]:
    return [field for path, field in fields.by_path.items() if path and is_wanted(path[-1])][:_MAX_SETTINGS]


def _names_unit(key: str) -> bool:
    return _UNIT_NAME.fullmatch(" ".join(words_of(key))) is not None


def _names_start(key: str) -> bool:
    return _START_NAME.fullmatch(" ".join(words_of(key))) is not None


def _names_interval(key: str) -> bool:
    return _INTERVAL_NAME.fullmatch(" ".join(words_of(key))) is not None


def _nearest_first(settings: list[Field], signal: Path) -> list[Field]:
    """The settings that may describe the signal: none of another sensor, lead or filter."""
    found: list[tuple[int, int, int, Field]] = []
    for field in settings:
        shared = next((i for i, (a, b) in enumerate(zip(field.path, signal, strict=False)) if a != b), None)
        if shared is None:
            continue
        apart = field.path[shared:-1]
        is_foreign = (
            FILTER_WORDS.search(" ".join(words_of(key))) or names_other_measure(key) or standard_lead(key)
            for key in apart
        )
        if not any(is_foreign) and not any(key.startswith("channel ") for key in apart):
            found.append((-shared, len(apart), len(found), field))
    return [entry[-1] for entry in sorted(found)]


def _unit_text(settings: list[Field]) -> str:
    texts = {str(value)[:20] for field in settings[:1] for value in field.values[:1000]}
    units = {voltage_unit(text) or text for text in texts if not seconds_per_unit(text)}
    return units.pop() if len(units) == 1 else ""


def _stated_rate_hz(fields: Fields, settings: list[Field], owner: int | None = None) -> float | None:
    """With an `owner`, the rate of that object's samples, where each recording states its own."""
    for read_rate in (_as_sampling_rate, _as_interval, _as_frequency):
        for field in settings:
            if read_rate(field.path[-1], field.values[0]) is None:
                continue
            values = field.values
            if owner is not None:
                around = zip(field.owners, field.starts, strict=True)
                values = [
                    values[start] for other, start in around if other <= owner < fields.ends[other]
                ] or values
            distinct = set(map(str, values))
            if len(distinct) == 1:
                return read_rate(field.path[-1], values[0])
    return None


def _as_sampling_rate(key: str, value: object) -> float | None:
    return _hertz(value) if names_sampling_rate(key) else None


def _as_frequency(key: str, value: object) -> float | None:
    rate_hz = _hertz(value) if names_rate(key) else None
    return None if rate_hz in (50, 60) else rate_hz


def _hertz(value: object) -> float | None:
    return as_number(value) or (stated_rate_hz([f"fs={value}"]) if isinstance(value, str) else None)


def _as_interval(key: str, value: object) -> float | None:
    unit_s, interval = seconds_per_unit(key), as_number(value)
    if not (unit_s and interval and 1e-9 < interval < 1e12 and _names_interval(key)):
        return None
    return rate_of_interval(repr(interval), unit_s)


def _stamp_columns(fields: Fields, signal: Field, others: list[Field]) -> list[Column]:
    """What could be the samples' times, the finest first, with NaN for a sample that has no stamp."""
    columns = []
    for field in sorted(others, key=lambda field: -len(field.values)):
        has_clock = isinstance(field.values[0], str) and is_clock(field.values[0])
        key = field.path[-1] if field.path else ""
        is_beside = field.path[:-1] == signal.path[:-1] and len(field.values) == len(signal.values)
        probe = Column(
            "" if key.startswith("column ") else key, partial(_first, np.empty(0)), is_clock=has_clock
        )
        # Only beside the samples is a rising number of any name taken for the time.
        if not (probe.is_named_time or probe.is_named_counter or is_beside) or re.search(
            r"(?i)interval|period|duration|^dt", key
        ):
            continue
        texts = (value if isinstance(value, str) else "" for value in field.values)
        stamps = ClockParser().parse(list(texts)) if has_clock else _numbers(field.values)[0]
        spread = (
            stamps
            if len(stamps) == len(signal.values) and is_beside
            else _spread(fields, signal, field, stamps)
        )
        if np.count_nonzero(np.isfinite(spread)) > 1:
            columns.append(
                replace(probe, read=partial(_first, spread), first_time=find_start_time(field.values[0]))
            )
            if len(columns) == _MAX_STAMP_FIELDS:
                break
    return columns


def _spread(fields: Fields, signal: Field, field: Field, stamps: Floats) -> Floats:
    """Gives each stamp to the first sample inside the stamp's object."""
    spread = np.full(len(signal.values), np.nan)
    if len(stamps) != len(field.owners):
        return stamps if len(stamps) == len(spread) else spread
    holders, owners = np.array(field.owners), np.array(signal.owners)
    order = np.argsort(owners, kind="stable")
    runs = order[np.minimum(np.searchsorted(owners[order], holders), len(owners) - 1)]
    is_inside = (owners[runs] >= holders) & (owners[runs] < np.array(fields.ends)[holders])
    spread[np.array(signal.starts)[runs[is_inside]]] = stamps[is_inside]
    return spread


def _are_recordings(signal: Field, raw: RawSignal, times: list[Column]) -> bool:
    """Long lists are recordings of their own, unless their stamps show that each takes up from the last."""
    lengths = np.diff([*signal.starts, len(signal.values)])
    if len(lengths) == 1 or lengths.max() < _MIN_RECORDING_SAMPLES:
        return False
    if raw.rate_hz and lengths.max() < MIN_DURATION_S * raw.rate_hz:
        return False
    for time in times:
        timeline = None if time.is_counter else find_timeline(time.read(None))
        rate_hz = timeline.rate_hz(time.seconds_per_unit) if timeline else None
        if rate_hz and abs(rate_hz / (raw.rate_hz or rate_hz) - 1) < RATE_TOLERANCE:
            return not raw.rate_hz and bool(lengths.max() > _MAX_PACKET_SAMPLES)
    return True
