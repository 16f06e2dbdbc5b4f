"""Finds the recordings in a JSON document and hands the chosen one to its layout's reader."""

import re
from dataclasses import replace
from typing import Any

from leadone.errors import InputError, TooLargeError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.clinical import fhir
from leadone.formats.content.text import date_and_time
from leadone.formats.devices import fitbit, health_auto_export, kardia, withings
from leadone.formats.json.series import read_series
from leadone.formats.json.values import (
    JsonObject,
    as_list,
    as_number,
    as_samples,
    find_objects,
    parse_json,
    with_plain_keys,
)
from leadone.formats.raw_signal import RawSignal, ReadOptions
from leadone.recording import checked_rate_hz, checked_unit

_LAYOUTS = [
    (kardia.is_api_recording, kardia.read_api_recording),
    (withings.is_api_recording, withings.read_api_recording),
    (fitbit.is_reading, fitbit.read_reading),
    (health_auto_export.is_recording, health_auto_export.read_recording),
]
# An opening bracket alone is not enough: tables start with `[Header]` or `[12:00:00.000]` too.
_OPENING = re.compile(
    r'\s*+(?:\{\s*+(?:["}]|$)|\[\s*+(?:[\[{"\]]|$|(?:null|NaN|-?[\d.eE+-]++)\s*+(?:,|\]\s*+$)))'
)
_SECOND_LINE = re.compile(r"[}\]],?[ \t]*+\n\s*+[{\[]")
_LINE_END = re.compile(r"([}\]])(?=[ \t]*+\n\s*+[{\[])")
_START_KEYS = ("starttime", "start", "recordedat", "date")


def is_json(text: str) -> bool:
    comment = re.match(r"//.*\n", text)
    return _OPENING.match(text, comment.end() if comment else 0) is not None


def read_json(text: str, options: ReadOptions) -> RawSignal:
    document, warnings = _parse(text)
    raw = _read_document(document, options)
    return replace(raw, warnings=warnings + raw.warnings)


def _parse(text: str) -> tuple[Any, tuple[str, ...]]:
    """One document, or JSON Lines as the list of its lines."""
    try:
        return parse_json(text), ()
    except TooLargeError:
        raise
    except InputError:
        if not _SECOND_LINE.search(text):
            raise
    # Commas go at the ends of the lines, so that an error still names the right one.
    listed = _LINE_END.sub(r"\1,", text.rstrip().removesuffix(","))
    whole, _, last = listed.rpartition("\n")
    try:
        parse_json(last)
    except InputError:
        # A logger that is stopped leaves half a line.
        return parse_json(f"[{whole.rstrip().removesuffix(',')}]"), (
            "The last line is cut short and was left out.",
        )
    return parse_json(f"[{listed}]"), ()


def _read_document(document: Any, options: ReadOptions) -> RawSignal:
    if isinstance(document, list) and not (document and isinstance(document[0], dict | list)):
        document = {"samples": document}
    top = with_plain_keys(document)
    if _is_request(top):
        return _read_request(top, options)
    found = find_objects(
        document, lambda node: fhir.is_observation(node) or any(test(node) for test, _ in _LAYOUTS)
    )
    if observations := [node for node in found if fhir.is_observation(node)]:
        return fhir.read_observations(observations, options)
    if not found:
        return read_series(document, options)
    node = found[pick_recording([_start_of(node) for node in found], options.recording)]
    read_layout = next(read for is_layout, read in _LAYOUTS if is_layout(node))
    return read_layout(node, replace(options, recording=None))


def _start_of(node: JsonObject) -> str:
    starts = (node[key] for key in _START_KEYS if isinstance(node.get(key), str))
    return date_and_time(next(starts, ""))


def _is_request(top: JsonObject) -> bool:
    if "samples" not in top or kardia.is_api_recording(top):
        return False
    first = next(iter(as_list(top["samples"])), None)
    is_flat = not isinstance(first, dict) and len(as_list(first)) < 2
    is_bare = top.keys() <= {"samples", "unit"}
    return is_flat and not isinstance(top["samples"], str) and (is_bare or "samplingratehz" in top)


def _read_request(body: JsonObject, options: ReadOptions) -> RawSignal:
    pick_lead([""], options.lead)
    pick_recording([""], options.recording)
    rate_hz = options.sampling_rate_hz or body.get("samplingratehz")
    return RawSignal(
        format="json",
        samples=as_samples(body["samples"]),
        rate_hz=None if rate_hz is None else checked_rate_hz(as_number(rate_hz) or rate_hz),
        unit=options.unit or checked_unit(body.get("unit")),
    )
