"""Fitbit and Pixel Watch readings, from Fitbit's Web API, Google's newer one and Google Takeout."""

import re

from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.json.values import JsonObject, as_number, as_samples
from leadone.formats.names import words_of
from leadone.formats.raw_signal import RawSignal, ReadOptions, damaged
from leadone.formats.tables.cells import parse_number_list
from leadone.formats.tables.splitting import split_line, split_long_rows

# A Takeout file states neither its rate nor its scale. The rate is the one that the Web API reports.
_TAKEOUT_RATE_HZ = 250.0
_TAKEOUT_HEADER = re.compile(r"(?im)^(?=.*reading[_ ]?(?:id|time))(?=.*waveform[_ ]?samples).*$")
_HEAD_CHARS = 4096


def is_reading(node: JsonObject) -> bool:
    return bool(node.get("waveformsamples"))


def read_reading(node: JsonObject, options: ReadOptions) -> RawSignal:
    pick_lead(["I"], options.lead)
    counts = as_samples(node["waveformsamples"])
    counts_per_mv = as_number(node.get("scalingfactor", node.get("millivoltsscalingfactor")))
    return RawSignal(
        format="fitbit_json",
        samples=counts / counts_per_mv if counts_per_mv else counts,
        rate_hz=as_number(node.get("samplingfrequencyhz", node.get("samplingfrequencyhertz"))),
        unit="mV" if counts_per_mv else None,
        lead="I",
    )


def is_takeout_csv(text: str) -> bool:
    return _TAKEOUT_HEADER.search(text, 0, _HEAD_CHARS) is not None


def read_takeout_csv(text: str, options: ReadOptions) -> RawSignal:
    """One reading a row, with its samples in one cell between brackets."""
    pick_lead(["I"], options.lead)
    header = _TAKEOUT_HEADER.search(text, 0, _HEAD_CHARS)
    assert header is not None
    separator = max(",;\t|", key=header[0].count)
    names = ["".join(words_of(cell)) for cell in split_line(header[0], separator)]
    rows = split_long_rows(text, separator, header.end() + 1, "Fitbit file")
    readings = [dict(zip(names, row, strict=False)).get("waveformsamples", "").strip() for row in rows]
    readings = [cell for cell in readings if re.search(r"\d", cell)]
    cell = readings[pick_recording([""] * len(readings), options.recording)]
    if cell.startswith("[") and not cell.endswith("]"):
        raise damaged("Fitbit file", "a list of samples has no end")
    return RawSignal(
        format="fitbit_csv",
        samples=parse_number_list(cell.strip("[] "), "," if "," in cell else " "),
        rate_hz=_TAKEOUT_RATE_HZ,
        lead="I",
    )
