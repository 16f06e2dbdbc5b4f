"""FHIR Observations with SampledData, alone or in a Bundle (R4 and R5).

Components with one code are joined in order, and `E`, `L` and `U` are missing samples. A `period` under 0.05 is
taken as seconds, which is what HealthKit-on-FHIR wrote. The start is `effectiveDateTime`, `effectiveInstant` or
the start of `effectivePeriod`.
"""

from dataclasses import dataclass

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.dates import find_start_time, listed_start
from leadone.formats.json.values import JsonObject, as_list, as_number, as_scale, with_plain_keys
from leadone.formats.names import names_ecg, seconds_per_unit, standard_lead, voltage_unit
from leadone.formats.raw_signal import RawSignal, ReadOptions, check_channel_count, check_sample_count
from leadone.formats.sources import Floats
from leadone.formats.tables.cells import parse_number_list

_MDC_CODES = {
    "131328": "ECG", "131329": "I", "131330": "II", "131389": "III", "131390": "aVR", "131391": "aVL",
    "131392": "aVF", "131331": "V1", "131332": "V2", "131333": "V3", "131334": "V4", "131335": "V5",
    "131336": "V6", "131393": "-aVR",
}  # fmt: skip
# As milliseconds this would be over 20 kHz, so the writer meant seconds, as HealthKit-on-FHIR did.
_LONGEST_PERIOD_IN_SECONDS = 0.05
_MAX_WAVEFORMS = 10_000


@dataclass
class _FhirLead:
    """One lead, which may be split over several components."""

    name: str
    waveforms: list[JsonObject]
    dimension: int = 0


def is_observation(node: JsonObject) -> bool:
    """An Observation that has a waveform."""
    return str(node.get("resourcetype", "Observation")).lower() == "observation" and bool(
        _sampled_nodes(node)
    )


def read_observations(observations: list[JsonObject], options: ReadOptions) -> RawSignal:
    if sum(len(_sampled_nodes(observation)) for observation in observations) > _MAX_WAVEFORMS:
        raise InputError(f"The FHIR resource has more than {_MAX_WAVEFORMS:,} waveforms. Send one recording.")
    recordings = _recordings(observations)
    start, channels = recordings[
        pick_recording([listed_start(text) for text, _ in recordings], options.recording)
    ]
    index = pick_lead([channel.name for channel in channels], options.lead)
    channel = channels[index]
    rate_hz, unit = _rate_hz(channel.waveforms[0]), _unit(channel.waveforms[0])
    if any((_rate_hz(waveform), _unit(waveform)) != (rate_hz, unit) for waveform in channel.waveforms):
        raise InputError("The FHIR components of one lead differ in period or unit. Send one of them.")
    pieces = [_samples(waveform, channel.dimension) for waveform in channel.waveforms]
    check_sample_count(sum(map(len, pieces)))
    return RawSignal(
        format="fhir",
        samples=np.concatenate(pieces),
        rate_hz=rate_hz,
        unit=unit,
        lead=standard_lead(channel.name) or (f"channel {index + 1}" if len(channels) > 1 else None),
        start_time=find_start_time(start),
    )


def _sampled_nodes(observation: JsonObject) -> list[JsonObject]:
    """The observation and those of its components that have samples."""
    nodes = [observation, *map(with_plain_keys, as_list(observation.get("component")))]
    return [
        node for node in nodes if isinstance(with_plain_keys(node.get("valuesampleddata")).get("data"), str)
    ]


def _recordings(observations: list[JsonObject]) -> list[tuple[str, list[_FhirLead]]]:
    """Each recording's start and channels. Observations of different leads at one time are one recording."""
    found = [(observation, _channels(observation)) for observation in observations]
    ecgs = [
        (observation, channels)
        for observation, channels in found
        if names_ecg(_name(observation)) or any(names_ecg(channel.name) for channel in channels)
    ]
    recordings: list[tuple[str, list[_FhirLead]]] = []
    for observation, channels in ecgs or found:
        period = with_plain_keys(observation.get("effectiveperiod"))
        start = str(
            observation.get("effectivedatetime") or observation.get("effectiveinstant") or period.get("start")
        )
        if recordings and listed_start(recordings[-1][0]) == listed_start(start):
            leads = [standard_lead(channel.name) for channel in recordings[-1][1] + channels]
            if None not in leads and len(set(leads)) == len(leads):
                recordings[-1][1].extend(channels)
                continue
        recordings.append((start, channels))
    return recordings


def _channels(observation: JsonObject) -> list[_FhirLead]:
    waveforms_by_code: dict[str, tuple[str, list[JsonObject]]] = {}
    for node in _sampled_nodes(observation):
        _, waveforms = waveforms_by_code.setdefault(repr(_codes_and_texts(node)), (_name(node), []))
        waveforms.append(with_plain_keys(node["valuesampleddata"]))
    channels = []
    for name, waveforms in waveforms_by_code.values():
        dimensions = _dimensions(waveforms[0])
        channels += [
            _FhirLead(name if dimensions == 1 else "", waveforms, index) for index in range(dimensions)
        ]
        check_channel_count(len(channels))
    return channels


def _codes_and_texts(node: JsonObject) -> tuple[list[str], list[str]]:
    concept = with_plain_keys(node.get("code"))
    codings = [with_plain_keys(coding) for coding in as_list(concept.get("coding"))[:10]]
    texts = [coding.get("display") for coding in codings] + [concept.get("text")]
    return [str(coding.get("code")) for coding in codings], [text for text in texts if isinstance(text, str)]


def _name(node: JsonObject) -> str:
    codes, texts = _codes_and_texts(node)
    names = [_MDC_CODES[code] for code in codes if code in _MDC_CODES] + texts
    leads = [lead for name in names if (lead := standard_lead(name))]
    return next(iter(leads + [name for name in names if names_ecg(name)] + names), "")


def _dimensions(sampled: JsonObject) -> int:
    dimensions = max(int(as_number(sampled.get("dimensions")) or 1), 1)
    check_channel_count(dimensions)
    return dimensions


def _rate_hz(sampled: JsonObject) -> float | None:
    period = as_number(sampled.get("period", sampled.get("interval")))
    if not period or period < 1e-9:
        return None
    scale_s = seconds_per_unit(str(sampled.get("intervalunit", "")))
    return round(1 / period / (scale_s or (1.0 if period < _LONGEST_PERIOD_IN_SECONDS else 1e-3)), 6)


def _unit(sampled: JsonObject) -> str | None:
    origin = with_plain_keys(sampled.get("origin"))
    return voltage_unit(str(origin.get("code", ""))) or voltage_unit(str(origin.get("unit", "")))


def _samples(sampled: JsonObject, dimension: int) -> Floats:
    text = sampled["data"] + " "
    # E is an error; L and U are beyond the limits of detection. None of them has a value.
    for code in "ELU":
        text = text.replace(f"{code} ", "? ")
    values = parse_number_list(text, " ")
    origin = as_number(with_plain_keys(sampled.get("origin")).get("value")) or 0.0
    return (
        origin
        + (as_scale(sampled.get("factor"), "factor") or 1.0) * values[dimension :: _dimensions(sampled)]
    )
