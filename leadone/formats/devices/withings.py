"""Withings: the account export's `signal.csv`, with one recording a row, and the API's JSON.

Samples are in microvolts from a watch and in millivolts from a blood-pressure monitor, as `wearposition` says.
"""

import re

from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.dates import find_start_time, listed_start
from leadone.formats.json.values import JsonObject, as_number, as_samples
from leadone.formats.names import words_of
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.tables.cells import parse_number_list
from leadone.formats.tables.rates import names_rate
from leadone.formats.tables.splitting import split_line, split_long_rows

_HEAD_CHARS = 4096
_COLUMNS = ["date", "type", "frequency", "duration", "wearposition", "signal"]
# A watch on either wrist writes microvolts; a blood-pressure monitor on either arm, millivolts.
_UNITS_BY_POSITION = {0.0: "uV", 1.0: "uV", 2.0: "mV", 3.0: "mV"}
_LONG_LIST = re.compile(r'(?:^|["\t;])\[?[-+\d.eE, ]{200}', re.MULTILINE)
_TRANSLATED_EXPORT = re.compile(r'\n"?\d{4}-\d\d-\d\d[^,\n]{0,30}(?:,[^,\n]{0,40}){4},"[-\d., ]{200}')


def is_api_recording(node: JsonObject) -> bool:
    has_signal = isinstance(node.get("signal"), list) and bool(node["signal"])
    return has_signal and ("samplingfrequency" in node or "wearposition" in node)


def read_api_recording(node: JsonObject, options: ReadOptions) -> RawSignal:
    pick_lead(["I"], options.lead)
    return RawSignal(
        format="withings_json",
        samples=as_samples(node["signal"]),
        rate_hz=as_number(node.get("samplingfrequency")),
        unit="uV",
        lead="I",
    )


def _find_header(text: str) -> tuple[list[str], str, int] | None:
    """The columns' names, the separator, and where the rows start."""
    start = 0
    for line in text[:_HEAD_CHARS].split("\n")[:20]:
        start += len(line) + 1
        if "signal" not in line.lower():
            continue
        separator = max(",;\t", key=line.count)
        names = ["".join(words_of(cell)) for cell in split_line(line, separator)]
        has_signal_field = _LONG_LIST.search(text, start, start + _HEAD_CHARS) is not None
        if "signal" in names and ("wearposition" in names or has_signal_field):
            return names, separator, start
    match = _TRANSLATED_EXPORT.search(text, 0, _HEAD_CHARS)
    return (_COLUMNS, ",", match.start() + 1) if match else None


def is_signal_csv(text: str) -> bool:
    return _find_header(text) is not None


def read_signal_csv(text: str, options: ReadOptions) -> RawSignal:
    pick_lead(["I"], options.lead)
    header = _find_header(text)
    assert header is not None
    names, separator, start = header
    rows = [
        dict(zip(names, row, strict=False))
        for row in split_long_rows(text, separator, start, "Withings file")
    ]
    recordings = [cells for cells in rows if re.search(r"\d[, ]", cells.get("signal", ""))]
    dates = [listed_start(cells.get("date", "")) for cells in recordings]
    cells = recordings[pick_recording(dates, options.recording)]
    samples = cells["signal"]
    rates_hz = (as_number(cell.replace(",", ".")) for name, cell in cells.items() if names_rate(name))
    position = as_number(cells.get("wearposition"))
    return RawSignal(
        format="withings_csv",
        samples=parse_number_list(samples.strip("[] "), "," if "," in samples else " "),
        rate_hz=next(rates_hz, None),
        unit=None if position is None else _UNITS_BY_POSITION.get(position),
        lead="I",
        start_time=find_start_time(cells.get("date")),
    )
