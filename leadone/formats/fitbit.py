"""Fitbit and Pixel Watch readings, from Fitbit's Web API and from Google's newer one."""

from leadone.formats.choices import pick_lead
from leadone.formats.json_values import JsonObject, as_number, as_samples
from leadone.formats.raw_signal import RawSignal, ReadOptions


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
