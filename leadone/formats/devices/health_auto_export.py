"""Apple Watch recordings as the Health Auto Export app writes them in JSON."""

from dataclasses import replace

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead
from leadone.formats.json.values import JsonObject, as_number, as_samples
from leadone.formats.names import voltage_unit
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.formats.sources import Floats
from leadone.formats.tables.cells import ClockParser
from leadone.formats.tables.timeline import fill_time_gaps, find_timeline


def is_recording(node: JsonObject) -> bool:
    return isinstance(node.get("voltagemeasurements"), list) and bool(node["voltagemeasurements"])


def read_recording(node: JsonObject, options: ReadOptions) -> RawSignal:
    pick_lead(["I"], options.lead)
    points = [
        point if isinstance(point, dict) else {"voltage": point} for point in node["voltagemeasurements"]
    ]
    if not any("voltage" in point for point in points):
        raise InputError("The entries of voltageMeasurements have no voltage. Export the ECG again as JSON.")
    spellings = {str(point["units"]) for point in points if point.get("units")}
    if len(spellings) > 10 or len(units := {voltage_unit(spelling) for spelling in spellings}) > 1:
        raise InputError("The entries of voltageMeasurements have different units. Export the ECG again.")
    raw = RawSignal(
        format="health_auto_export_json",
        samples=as_samples([point.get("voltage") for point in points]),
        rate_hz=as_number(node.get("samplingfrequency")),
        unit=next(iter(units), None),
        lead="I",
    )
    timeline = find_timeline(_stamps([point.get("date") for point in points]))
    if timeline is None:
        return raw
    return fill_time_gaps(replace(raw, rate_hz=raw.rate_hz or timeline.rate_hz(1.0)), timeline, options)


def _stamps(dates: list[object]) -> Floats:
    if isinstance(dates[0], str) and ":" in dates[0]:
        return ClockParser().parse([date if isinstance(date, str) else "" for date in dates])
    return np.array([as_number(date) for date in dates], dtype=np.float64)
