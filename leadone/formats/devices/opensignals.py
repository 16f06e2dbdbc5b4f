"""OpenSignals text files from BITalino and biosignalsplux. Device addresses are never kept."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.json.values import as_list, as_number, parse_json
from leadone.formats.names import lead_label
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, damaged
from leadone.formats.sources import Floats
from leadone.formats.tables.rows import Rows
from leadone.formats.tables.table import unreadable_warnings
from leadone.formats.tables.timeline import fill_gaps

_HEAD_CHARS = 2**16
# The supply voltage over the ECG sensor's gain in thousands.
_BITALINO_RANGE_MV = 3.3 / 1.1
_BIOSIGNALSPLUX_RANGE_MV = 3.0 / 1.019
_UNNAMED_SENSORS = ("RAW", "CUSTOM")


@dataclass(frozen=True)
class _SensorChannel:
    sensor: str
    label: str
    column: int
    counter_column: int | None
    bits: float | None
    device: dict[str, Any]


def is_opensignals(text: str) -> bool:
    return re.search(r'(?m)^"?# *\{.*"sampling rate"', text[:4096]) is not None


def read_opensignals(text: str, options: ReadOptions) -> RawSignal:
    pick_recording([""], options.recording)
    channels = _channels(_devices(text))
    likely = [index for index, channel in enumerate(channels) if channel.sensor.startswith("ECG")] or [
        index for index, channel in enumerate(channels) if channel.sensor.startswith(_UNNAMED_SENSORS)
    ]
    labels = [channel.label for channel in channels]
    names_sensor = options.lead is not None and options.lead.upper() == "ECG"
    index = pick_lead(labels, None if names_sensor else options.lead, likely)
    channel = channels[index]
    rows = Rows(text)
    if channel.column not in rows.value_columns:
        raise damaged("OpenSignals file", "the rows lack a column that the header names")
    samples, unit = _in_millivolts(rows.read_column(channel.column), channel)
    warnings = unreadable_warnings(rows, channel.column)
    if channel.counter_column is not None:
        filled = _with_lost_samples(samples, rows.read_column(channel.counter_column))
        if len(filled) > len(samples):
            warnings += (f"The sample counter skips {len(filled) - len(samples):,}, read as missing signal.",)
        samples = filled
    return RawSignal(
        format="opensignals",
        samples=samples,
        rate_hz=as_number(channel.device.get("sampling rate")),
        unit=unit,
        lead=lead_label(channel.label, f"channel {index + 1}"),
        warnings=warnings,
    )


def _devices(text: str) -> list[dict[str, Any]]:
    """The header's devices, in the order of their columns."""
    match = re.search(r'(?m)^("?)# *(\{.*\})', text[:_HEAD_CHARS])
    try:
        # A spreadsheet quotes the line and doubles the quotes inside it.
        header = parse_json(match[2].replace('""', '"') if match[1] else match[2]) if match else {}
    except InputError:
        raise damaged("OpenSignals file", "its header is not valid JSON") from None
    devices = [device for device in header.values() if isinstance(device, dict)]
    return sorted(devices, key=lambda device: as_number(device.get("position")) or 0)


def _channels(devices: list[dict[str, Any]]) -> list[_SensorChannel]:
    channels: list[_SensorChannel] = []
    first_column = 0
    for device in devices:
        columns, labels, sensors, resolutions = (
            as_list(device.get(key)) for key in ("column", "label", "sensor", "resolution")
        )
        check_channel_count(first_column + max(len(columns), len(labels)))
        counter_column = first_column + columns.index("nSeq") if "nSeq" in columns else None
        for number, (label, sensor) in enumerate(zip(labels, sensors, strict=False)):
            # The analogue channels are the last columns, which finds one whose label was changed.
            column = columns.index(label) if label in columns else len(columns) - len(labels) + number
            # BITalino lists a resolution for each column, biosignalsplux for each channel.
            entry = column if len(resolutions) == len(columns) else number
            bits = as_number(resolutions[entry]) if 0 <= entry < len(resolutions) else None
            channels.append(
                _SensorChannel(
                    str(sensor).upper(), str(label), first_column + column, counter_column, bits, device
                )
            )
        first_column += len(columns)
    if not channels:
        raise damaged("OpenSignals file", "its header names no channel")
    return channels


def _in_millivolts(values: Floats, channel: _SensorChannel) -> tuple[Floats, str | None]:
    if not channel.sensor.startswith("ECG"):
        return values, None
    # OpenSignals can also save values that it has converted itself.
    if channel.device.get("convertedValues") in (1, "1"):
        return values, "mV"
    if np.any(values % 1 > 0) or not channel.bits or not 1 <= channel.bits <= 32:
        return values, None
    is_bitalino = "bitalino" in str(channel.device.get("device")).lower() or "BIT" in channel.sensor
    return (values / 2**channel.bits - 0.5) * (
        _BITALINO_RANGE_MV if is_bitalino else _BIOSIGNALSPLUX_RANGE_MV
    ), "mV"


def _with_lost_samples(samples: Floats, counter: Floats) -> Floats:
    """The counter goes up by one a sample and wraps at a power of two."""
    if len(counter) < 2 or not np.all((counter >= 0) & (counter < 2**32)):
        return samples
    steps = np.diff(counter).astype(np.intp)
    period = 1 << int(counter.max()).bit_length()
    # A long counter that goes back was restarted, which says nothing about lost samples.
    steps = steps % period if period <= 256 else steps
    if np.mean(steps == 1) < 0.9:
        return samples
    skips = np.flatnonzero(steps > 1)
    return fill_gaps(samples, skips + 1, steps[skips] - 1)
