"""AliveCor Kardia: the `.atc` file and the API's JSON.

Of the JSON, `data.raw` is read.
"""

import struct
from dataclasses import replace

import numpy as np

from leadone.errors import InputError
from leadone.formats.choices import pick_lead, pick_recording
from leadone.formats.dates import find_start_time
from leadone.formats.json.values import JsonObject, as_number, as_samples, as_scale
from leadone.formats.names import lead_label
from leadone.formats.raw_signal import (
    RawSignal,
    ReadOptions,
    check_channel_count,
    check_sample_count,
    damaged,
)
from leadone.formats.sources import Floats

_ATC_MAGIC = b"ALIVE\0\0\0"
_LEADS = {b"ecg ": "I", b"ecg2": "II", b"ecg3": "III", b"ecg4": "aVR", b"ecg5": "aVL", b"ecg6": "aVF"}
_FIRST_BLOCK = len(_ATC_MAGIC) + 4
_BLOCK_HEAD = struct.Struct("<4sI")
_CHECKSUM_BYTES = 4
_FORMAT = struct.Struct("<BHH")
_DATE_BYTES = 32
_MAX_BLOCKS = 1000
_NANOVOLTS_PER_MILLIVOLT = 1e6


def is_atc(data: bytes) -> bool:
    return data.startswith(_ATC_MAGIC)


def read_atc(data: bytes, options: ReadOptions) -> RawSignal:
    pick_recording([""], options.recording)
    blocks = _blocks(data)
    lead_ids = [block_id for block_id in _LEADS if block_id in blocks]
    if b"fmt " not in blocks or not lead_ids:
        raise damaged("Kardia file", "it has no format block or no ECG block")
    format_block = _payload(blocks[b"fmt "])
    if len(format_block) < _FORMAT.size:
        raise damaged("Kardia file", "its format block is too short")
    sample_format, rate_hz, nanovolts = _FORMAT.unpack_from(format_block)
    if sample_format != 1:
        raise InputError(f"The Kardia file has sample format {sample_format}; only 1 (16-bit) can be read.")
    lead_id = lead_ids[pick_lead([_LEADS[block_id] for block_id in lead_ids], options.lead)]
    payload = _payload(blocks[lead_id])
    check_sample_count(len(payload) // 2)
    counts = np.frombuffer(payload, "<i2", len(payload) // 2).astype(np.float64)
    # The rest of this block identifies the phone.
    date_text = bytes(blocks.get(b"info", b"")[_BLOCK_HEAD.size :][:_DATE_BYTES]).decode("latin-1")
    raw = RawSignal(
        format="kardia_atc",
        rate_hz=rate_hz or None,
        lead=_LEADS[lead_id],
        start_time=find_start_time(date_text),
    )
    return _scaled(raw, counts, nanovolts)


def _scaled(raw: RawSignal, counts: Floats, nanovolts: float | None) -> RawSignal:
    samples = counts * nanovolts / _NANOVOLTS_PER_MILLIVOLT if nanovolts else counts
    return replace(raw, samples=samples, unit="mV" if nanovolts else None)


def _blocks(data: bytes) -> dict[bytes, memoryview]:
    """Each whole block, from its id to its checksum."""
    blocks: dict[bytes, memoryview] = {}
    start = _FIRST_BLOCK
    for _ in range(_MAX_BLOCKS):
        if start + _BLOCK_HEAD.size > len(data):
            break
        block_id, length = _BLOCK_HEAD.unpack_from(data, start)
        end = start + _BLOCK_HEAD.size + length + _CHECKSUM_BYTES
        if end > len(data):
            if block_id in _LEADS or block_id == b"fmt ":
                raise damaged("Kardia file", "a block claims more bytes than the file has")
            break
        blocks.setdefault(block_id, memoryview(data)[start:end])
        start = end
    return blocks


def _payload(block: memoryview) -> memoryview:
    summed = block[:-_CHECKSUM_BYTES]
    # The vendor's own files sum the bytes as signed or as unsigned.
    sums = {int(np.frombuffer(summed, kind).sum(dtype=np.int64)) % 2**32 for kind in (np.uint8, np.int8)}
    if int.from_bytes(block[-_CHECKSUM_BYTES:], "little") not in sums:
        raise damaged("Kardia file", "a block's checksum is wrong")
    return summed[_BLOCK_HEAD.size :]


def is_api_recording(node: JsonObject) -> bool:
    return isinstance(node.get("samples"), dict) or ("samples" in node and "amplituderesolution" in node)


def read_api_recording(node: JsonObject, options: ReadOptions) -> RawSignal:
    leads = node["samples"] if isinstance(node["samples"], dict) else {"I": node["samples"]}
    check_channel_count(len(leads))
    names = [name for name, samples in leads.items() if isinstance(samples, list) and samples]
    if not names:
        raise InputError("samples must hold a list of numbers, or one such list for each lead.", "samples")
    index = pick_lead(names, options.lead)
    lead = lead_label(names[index], f"channel {index + 1}")
    raw = RawSignal(format="kardia_json", rate_hz=as_number(node.get("frequency")), lead=lead)
    return _scaled(
        raw, as_samples(leads[names[index]]), as_scale(node.get("amplituderesolution"), "amplitudeResolution")
    )
