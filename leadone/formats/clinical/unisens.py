"""Unisens, from movisens and others: `unisens.xml` describes signals that lie in files beside it.

Lead I is read, or else the first channel of the default ECG entry, with a warning. `lead` numbers the channels of
all ECG entries, and `recording` picks an entry. A value is (raw - `baseline`) * `lsbValue`. If that gives swings
outside 0.02 to 20 mV in the stated unit, the scale is unknown, with a warning.
"""

import re
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.content.slices import Content, ReadSibling, sibling
from leadone.formats.content.text import decode
from leadone.formats.dates import find_start_time
from leadone.formats.names import VOLTS_PER_UNIT, lead_label, names_ecg, standard_lead, voltage_unit
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, checked_scale, damaged
from leadone.formats.sources import Floats, InMemory, Scaled, blocks_of
from leadone.formats.tables.rows import Rows
from leadone.recording import MAX_FILE_BYTES, SampleSource

HEADER_NAME = "unisens.xml"

_KIND = "Unisens record"
_MAX_HEADER_BYTES = 2**20
_ROOT = re.compile(rb"(?s)\W{0,100}(?:<[?!].{0,1000}?>\s*){0,5}<(?:\w+:)?unisens\b")
_DATA_TYPES = {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"} | {
    f"{name}{8 * size}": f"{name[0]}{size}" for name in ("int", "uint") for size in (1, 2, 4, 8)
}
# From the lowest sample of a few seconds to the highest. A wrong unit is a thousandfold wrong.
_ECG_SWINGS_MV = (0.02, 20.0)
_PROBE_COUNT = 15
_PROBE_SAMPLES = 1000

Element = ElementTree.Element


@dataclass(frozen=True, eq=False)
class _Interleaved:
    """One of `width` channels, less its baseline."""

    content: Content
    dtype: np.dtype[Any]
    width: int
    index: int
    baseline: float

    def __len__(self) -> int:
        return len(self.content) // (self.width * self.dtype.itemsize)

    def read(self, first: int, last: int) -> Floats:
        frame_bytes, samples = self.width * self.dtype.itemsize, np.empty(last - first)
        for start, stop in blocks_of(first, last, frame_bytes):
            frames = np.frombuffer(self.content[start * frame_bytes : stop * frame_bytes], self.dtype)
            samples[start - first : stop - first] = frames[self.index :: self.width]
        return samples - self.baseline


def is_header(data: bytes) -> bool:
    return _ROOT.match(data[:8192].replace(b"\0", b"")) is not None


def file_names(header: bytes) -> set[str]:
    """The files that belong to the record, of whatever kind."""
    return set(re.findall(r"""\bid=["']([^"']+)""", header.decode(errors="replace")))


def read_record(header: bytes, read_sibling: ReadSibling, options: ReadOptions, only: str = "") -> RawSignal:
    """`only` is the signal file that the caller named, if any. Each ECG entry counts as a recording."""
    root = _parse(header)
    entries = _ecg_entries(root, only)
    if options.recording is not None:
        entries = [entries[pick_recording([""] * len(entries), options.recording)]]
    channels = [(entry, *channel) for entry in entries for channel in enumerate(_channel_names(entry))]
    check_channel_count(len(channels))
    names = [name for _, _, name in channels]
    # The channels are mostly named after their electrodes, in any words, so none can be told to be the best.
    default = next((index for index, name in enumerate(names) if standard_lead(name) == "I"), None)
    number = (default or 0) if options.lead is None else pick_lead(names, options.lead, range(len(names)))
    entry, index, name = channels[number]
    raw = _read_channel(entry, index, read_sibling)
    if options.lead is None and default is None and len(names) > 1:
        warning = f"The record has {len(names)} ECG channels, and the first was read. Pass lead for another."
        raw = replace(raw, warnings=(*raw.warnings, warning))
    lead = lead_label(name, f"channel {number + 1}" if len(names) > 1 else None)
    return replace(raw, lead=lead, start_time=find_start_time(root.get("timestampStart")))


def _parse(header: bytes) -> Element:
    # Entities could make a small header grow without bound, and no writer uses them.
    if len(header) > _MAX_HEADER_BYTES or "<!ENTITY" in (text := decode(header)):
        raise damaged(_KIND, "its unisens.xml is too large or defines entities")
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError:
        raise damaged(_KIND, "its unisens.xml is not valid XML") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _ecg_entries(root: Element, only: str) -> list[Element]:
    """The record's default ECG comes first."""
    signals = root.findall("signalEntry")
    entries = [entry for entry in signals if names_ecg(entry.get("contentClass", ""))] or [
        entry for entry in signals if any(map(names_ecg, [entry.get("id", ""), *_channel_names(entry)]))
    ]
    if not entries:
        raise InputError("The Unisens record has no signal entry whose contentClass is ECG.")
    defaults = {each.get("ref") for each in root.findall("group[@id='default_ecg']/groupEntry")}
    named = [entry for entry in entries if entry.get("id") == only]
    return named or sorted(entries, key=lambda entry: entry.get("id") not in defaults)


def _channel_names(entry: Element) -> list[str]:
    return [channel.get("name", "") for channel in entry.findall("channel")] or [""]


def _number(entry: Element, key: str) -> float | None:
    try:
        return float(text.replace(",", ".")) if (text := entry.get(key)) else None
    except ValueError:
        raise damaged(_KIND, f"its {key} is not a number") from None


def _read_channel(entry: Element, index: int, read_sibling: ReadSibling) -> RawSignal:
    content = sibling(read_sibling, entry.get("id", ""))
    if content is None:
        raise InputError(
            "The ECG's signal file is not beside unisens.xml. Keep the record's files in one folder, or send the "
            "folder as one zip."
        )
    data_type = _DATA_TYPES.get(entry.get("dataType", "").lower())
    scale = checked_scale(_number(entry, "lsbValue"), "lsbValue")
    source = Scaled(_raw_values(entry, content, data_type, index), scale or 1.0)
    raw = RawSignal(format="unisens", source=source, rate_hz=_number(entry, "sampleRate"))
    unit = voltage_unit(entry.get("unit", ""))
    if unit is None or _could_be_ecg(source, unit):
        return replace(raw, unit=unit)
    return replace(
        raw, warnings=(f"No ECG has this size in the stated unit, {unit}, so the scale is unknown.",)
    )


def _raw_values(entry: Element, content: Content, data_type: str | None, index: int) -> SampleSource:
    baseline = _number(entry, "baseline") or 0.0
    if (csv_format := entry.find("csvFileFormat")) is not None:
        if len(content) > MAX_FILE_BYTES:
            raise InputError("The Unisens record has its ECG as text of over 32 MiB. Export it as binary.")
        separator = csv_format.get("separator", ";")
        is_divided = len(_channel_names(entry)) > 1 and separator in (",", ";", "\t", " ", "|")
        return InMemory(
            Rows(decode(content[:]), separator if is_divided else None).read_column(index) - baseline
        )
    if data_type is None or entry.find("xmlFileFormat") is not None:
        raise InputError("The Unisens record's ECG has a data type or a file format that cannot be read.")
    orders = (each.get("endianess", "").upper() for each in entry.findall("binFileFormat"))
    dtype = np.dtype((">" if "BIG" in orders else "<") + data_type)
    return _Interleaved(content, dtype, len(_channel_names(entry)), index, baseline)


def _could_be_ecg(source: SampleSource, unit: str) -> bool:
    """Writers state mV for bare counts. Stretches with the leads off say nothing, so the median swing decides."""
    starts = np.linspace(0, max(len(source) - _PROBE_SAMPLES, 0), _PROBE_COUNT, dtype=int).tolist()
    probes = (source.read(start, min(start + _PROBE_SAMPLES, len(source))) for start in starts)
    swings = [swing for probe in probes if len(probe) and (swing := np.ptp(probe)) > 0]
    return not swings or bool(
        _ECG_SWINGS_MV[0] < np.median(swings) * 1000 * VOLTS_PER_UNIT[unit] < _ECG_SWINGS_MV[1]
    )
